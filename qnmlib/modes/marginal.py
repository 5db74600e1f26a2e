"""A mode at the branch point w = 0, or so near to it that no count can resolve it.

Such a mode marks the threshold of an instability. It is found directly, from the mismatch of the
two static solutions.
"""

from dataclasses import replace

import numpy as np
from flint import acb, arb, ctx

from qnmlib.modes.potential import PotentialProblem
from qnmlib.modes.problem import uncertainty
from qnmlib.modes.ranking import Found
from qnmlib.modes.strips import Strip
from qnmlib.ode.jost import matching
from qnmlib.zeros.determinant import Subdomain
from qnmlib.zeros.failures import Unconverged
from qnmlib.zeros.finder import Located
from qnmlib.zeros.iteration import secant
from qnmlib.zeros.refinement import Estimate, Zero, refine


def marginal_mode(problem: PotentialProblem, strip: Strip, digits: int) -> Found | None:
    """Return that mode, or None if it lies on another Riemann sheet."""
    places = 2 * digits + 4  # F may go as w², so it must vanish to twice the digits
    static = replace(problem.wronskian(), static=True).adapted(np.zeros(1, complex), places + 6)
    with ctx.workprec(static.contour.bits):
        if (mismatch := matching(static.contour, acb(0))[0]) < arb(10) ** -places:
            return Found(Zero(acb(0), strip.spacing * arb(10) ** -digits / 20), "imaginary")
        # So near to w = 0, F is linear. With the static outer solution, it gives the scale.
        w, F = acb(0), static
        for _ in range(2):
            if (found := secant(F.value, w, mismatch, mismatch / 1000, 0)) is None:
                raise Unconverged
            w, F = found, problem.wronskian().adapted(np.array([complex(found)]), places + 6)
    located = Located(Estimate(complex(w), abs(complex(w))), Subdomain(strip.polygon, F))
    (zero,) = refine(F.with_bits(static.contour.bits), located.estimate, digits)
    if problem.is_on_other_sheet(complex(zero.w), uncertainty(zero), 1):
        return None
    return Found(zero, problem.family_of(zero), located)
