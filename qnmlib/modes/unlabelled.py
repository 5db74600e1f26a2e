"""The modes of a rotating black hole that its list leaves out, although they are less damped.

A mode has no label if it lies on another Riemann sheet at a = 0. It may also be a high overtone
that the spin has made long-lived. So the zeros above the list are counted at the given spin.
"""

from collections.abc import Sequence

import numpy as np
from flint import arb

from qnmlib.black_holes.rotating import RotatingBlackHole
from qnmlib.determinants.wronskian import Wronskian
from qnmlib.modes import static
from qnmlib.modes.evidence import Exclusion, Rectangle
from qnmlib.modes.results import Mode
from qnmlib.modes.selection import LEAST_DIGITS
from qnmlib.modes.strips import PEAK_MARGIN
from qnmlib.ode.separated import SeparationConstant
from qnmlib.zeros.failures import Budget, Failure
from qnmlib.zeros.finder import count_zeros, estimate_zeros
from qnmlib.zeros.refinement import refine_in_floats
from qnmlib.zeros.regions import SearchRegion

SHARE = 0.05
"""The fraction of a search's budget that this check may spend, which is about a second."""
OVERTONES = 2
"""The check goes down to so many of the listed modes. Further down, A(w) has branch points."""
MARGIN = 0.02
"""The region stays clear of the last of them, and of Re w = 0, by this fraction of its damping."""


def unlabelled(
    hole: RotatingBlackHole, listed: Sequence[Mode], budget: float, is_suspect: bool
) -> list[Exclusion]:
    """Return the least damped of them. A failure matters only where some are suspected."""
    unit, (first, *_) = float(arb(hole.unit)), listed
    w = np.array([mode.omega for mode in listed]) * unit
    if not (bottom := w[:OVERTONES].imag.min() * (1 - MARGIN)) < 0:
        return []
    assert first.A is not None
    constant = SeparationConstant.near(hole.equations, hole.spin, w[0], first.A)
    wave = hole.equations.wave(constant, abs(hole.s))
    F = Wronskian(problem=wave, budget=Budget(static.allowance(SHARE * budget, 1, LEAST_DIGITS)))
    try:
        right = PEAK_MARGIN * float(wave.domain.profile.height.max())
        left = -right if hole.metric.static.matter["q"] else -MARGIN * bottom
        region = SearchRegion(left, right, bottom, 0, -bottom, has_upper_zeros=False)
        found = [
            refine_in_floats(subdomain.determinant, [estimate], LEAST_DIGITS)[0].w
            for estimate, subdomain in estimate_zeros(F, region, count_zeros(F, region))[0]
            if abs(estimate.w - w).min() > estimate.separation / 4
        ]
    except Failure:
        reason = (
            "it could not be checked at this spin whether a mode without a label is less damped"
        )
        return [Exclusion(reason, matters=is_suspect)]
    if not found:
        return []
    others = f", as are {len(found) - 1} more" * (len(found) > 1)
    reason = (
        f"this mode is missing from the list{others}: it is less damped than listed ones, but "
        "has a higher n at a = 0, or no counterpart there"
    )
    return [Exclusion(reason, Rectangle.about(max(found, key=np.imag) / unit), matters=True)]
