"""The iterations that move from an estimate to a nearby zero.

Source: Ostrowski, Solution of Equations in Euclidean and Banach Spaces (1973), for the square-root
iteration and the convergence of the secant method.
"""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import numpy as np
from flint import acb, arb, ctx

from qnmlib.numerics.arrays import Points, Reals
from qnmlib.zeros.counting import Logarithm

_CUBE_ROOTS = np.exp(2j * np.pi * np.arange(3) / 3)
_FOURIER = _CUBE_ROOTS ** -np.arange(3)[:, None]

MAX_STEPS = 20
"""A superlinear iteration that starts near its zero has thousands of digits after so many steps."""
STENCIL_RATIO = 30
"""A step over the radius of the next stencil, whose error then falls with the step."""


def ostrowski_steps(log: Logarithm, w: Points, radius: Reals, goal: Reals) -> Iterator[Points]:
    """Iterate from many estimates at once, and yield the simple zeros that are known so far.

    The step F/√(F′² − FF″) converges cubically, and is not affected by a factor exp(aw) in F. The
    derivatives come from three values on a circle of the given radius. A zero is known once its
    step is below ``goal``, and until then its entry is NaN.
    """
    zeros = np.full(len(w), np.nan, dtype=complex)
    yield zeros
    while np.count_nonzero(np.isfinite(w)):
        logs = log(w[:, None] + radius[:, None] * _CUBE_ROOTS).T
        f0, f1, f2 = _FOURIER @ np.exp(logs - logs[0].real)  # Taylor coefficients, in radii
        newton_step = f0 / f1
        convexity = 2 * newton_step * f2 / f1  # FF″/F′² is 0 at a simple zero, and ½ at a double
        step = radius * newton_step / np.sqrt(1 - convexity)
        w, length = w - step, abs(step)
        known = (length < goal) & (radius < STENCIL_RATIO * goal) & (abs(convexity) < 1 / 4)
        zeros[known], w[known] = w[known], np.nan
        yield zeros
        radius = np.fmin(radius, np.maximum(length / STENCIL_RATIO, goal))


def ostrowski(log: Logarithm, w: Points, radius: Reals, goal: Reals, steps: int = 4) -> Points:
    """Return the zeros that :func:`ostrowski_steps` knows after at most so many steps."""
    *_, zeros = islice(ostrowski_steps(log, w, radius, goal), steps + 1)
    return zeros


def secant_step(log: Logarithm, w: Points, width: Reals) -> Points:
    """Take one step of the secant method, which suffices from the zeros of a coarser resolution.

    It starts just beside w. At w itself, cancellation may make F exactly 0, and that step of length
    0 would pass for perfect agreement.
    """
    w = w + 1e-5j * width
    here, beside = log(w[:, None] + width[:, None] * np.array([0, 1])).T
    ratio = np.exp(here - beside)
    return w - width * ratio / (1 - ratio)


def secant(
    F: Callable[[acb], acb],
    w: acb,
    width: arb,
    goal: arb,
    scale: float,
    slope: tuple[acb, float] | None = None,
) -> acb | None:
    """Return the zero of F that lies about ``width`` from w, to within ``goal``, or None.

    F is linear over distances below ``scale``, so the error after a step is at most about the
    product of the last two steps divided by that scale. Pass 0 for a multiple zero, to which the
    iteration converges only linearly. A ``slope``, with its relative error, saves one value of F.
    """
    previous = w if slope else (w + width).mid()
    F_previous = F(previous)
    if slope:
        step = (F_previous / slope[0]).mid()
        w = (w - step).mid()
        if abs(step) * slope[1] < goal:
            return w
    for _ in range(MAX_STEPS if scale else 2 * ctx.prec):
        F_now = F(w)
        step = (F_now * (w - previous) / (F_now - F_previous).mid()).mid()
        if not step.is_finite():
            return None
        if abs(step) < goal or abs(step) * (abs(w - previous) + abs(step)) < goal * scale:
            return (w - step).mid()
        previous, F_previous, w = w, F_now, (w - step).mid()
    return None


def newton(correction: Callable[[Any], Any], z: Any, last_step: Any) -> Any:
    """Subtract the correction F/F′ from a ball or an array, until it is below ``last_step``."""
    for _ in range(MAX_STEPS):
        step = correction(z)
        z, length = (z - step, abs(step).max()) if np.ndim(z) else ((z - step).mid(), abs(step))
        if not length > last_step:
            break
    return z
