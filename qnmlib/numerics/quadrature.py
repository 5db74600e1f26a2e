"""The running integral of a sampled function that may be vast at both ends."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from qnmlib.numerics.arrays import Reals


def from_the_middle(u: Reals, slope: ArrayLike) -> Callable[[ArrayLike], Reals]:
    """The integral of a quintic spline, summed from u = 0 so that no large end blurs the middle."""
    from scipy.interpolate import make_interp_spline

    nodes, weights = np.polynomial.legendre.leggauss(3)
    half, middle = np.diff(u) / 2, int(abs(u).argmin())
    values = make_interp_spline(u, slope, k=5)((u[:-1] + half)[:, None] + half[:, None] * nodes)
    steps = half * (values @ weights)
    total = np.r_[-np.cumsum(steps[:middle][::-1])[::-1], 0, np.cumsum(steps[middle:])]
    return make_interp_spline(u, total, k=5)
