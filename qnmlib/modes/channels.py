"""The channels of a massive field, and which zeros are its quasi-bound states.

A channel is closed at a frequency that lies between its thresholds. A zero on the physical sheet is
a quasi-bound state if its quality factor is above 1, and it lies mostly in closed channels. With
coupled fields of unequal mass, the others are quasinormal modes of the open channels.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from qnmlib.modes.results import Family
from qnmlib.ode.boundary import Sheet
from qnmlib.ode.jost import closed_fraction
from qnmlib.zeros.refinement import Zero

if TYPE_CHECKING:
    from qnmlib.modes.potential import PotentialProblem

REMOTE = 1e7
"""A Coulomb tail is sought at this many times the size of the potential. It dominates all faster
terms there, and is still far above the rounding of μ²."""


def coulomb_charges(problem: PotentialProblem, threshold: float) -> list[float]:
    """Return the Z of each channel that has this threshold, and an attractive tail k² = 2Z/r."""
    wave, (_, mass), charges = problem.wave, problem.thresholds, []
    distance = REMOTE * wave.domain.extent
    for end in (end for end in wave.ends if end.point is None):
        sample = wave.ode.in_floats(np.array([end.side * distance + 0j]), abs(threshold), 1e-14)
        k_squared = np.linalg.eigvals(sample.k_squared(np.array([threshold]))[0, 0]).real
        is_coulomb = (k_squared > 10 * (mass / REMOTE) ** 2) & (k_squared < 0.01 * mass**2)
        charges += (k_squared[is_coulomb] * distance / 2).tolist()
    return charges


def _closed(problem: PotentialProblem, w: complex) -> list[bool]:
    """Return, for each distinct mass, whether its channel is closed at this frequency."""
    masses = max((cut.half_widths for cut in problem.branch_cuts), key=sum)
    return [mass > abs(w.real - problem.thresholds[0]) for mass in masses]


def family_on_physical_sheet(problem: PotentialProblem, zero: Zero) -> Family:
    """Return "bound" for a quasi-bound state, and otherwise the family of a quasinormal mode."""
    w, (centre, _) = complex(zero.w), problem.thresholds
    closed = _closed(problem, w)
    is_bound = any(closed) and max(2 * abs(w.imag), 10 * float(zero.error)) < abs(w.real - centre)
    if is_bound and not all(closed):
        F = replace(problem.wronskian(), sheet=Sheet(w.real, True)).adapted(np.array([w]), 10)
        is_bound = closed_fraction(F.contour, w) > 1 / 2
    return "bound" if is_bound else problem.family_of(zero)


def is_bound_in_strip(problem: PotentialProblem, zero: Zero) -> bool:
    """Return True if a zero of a strip is left to the search for quasi-bound states.

    Where all channels are closed, a strip is on the physical sheet only above the real axis. Where
    some are open, there is no other search for a growing zero, so that it must be listed.
    """
    w = complex(zero.w)
    is_left = w.imag > 0 if all(_closed(problem, w)) else w.imag < 0 and problem.has_unequal_masses
    return is_left and family_on_physical_sheet(problem, zero) == "bound"
