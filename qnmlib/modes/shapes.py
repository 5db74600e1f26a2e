"""The wave functions of modes: Ψ in x, and the physical wave in r."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any, NoReturn, Protocol, Self

import numpy as np
from flint import acb, arb, ctx, fmpq_poly
from numpy.typing import ArrayLike, NDArray

from qnmlib.black_holes.coefficients import Coefficients
from qnmlib.black_holes.spacetime import Spacetime
from qnmlib.equation import Equation
from qnmlib.errors import ConvergenceError, InputError
from qnmlib.modes.polish import secant
from qnmlib.modes.region import Points
from qnmlib.modes.results import Values, Wave
from qnmlib.modes.routes.base import Route
from qnmlib.modes.routes.collocation import Collocated
from qnmlib.modes.routes.recurrence import Recurrence
from qnmlib.modes.routes.wronskian import Wronskian
from qnmlib.numerics.arrays import reals
from qnmlib.numerics.null_vectors import settled
from qnmlib.waves import shape
from qnmlib.waves.legs import NoPath

WITHIN = 1e-7  # of its largest value, to which two attempts at a wave function must agree
DIGITS, BITS, MORE_BITS = 14, 160, 64  # of the first attempt, and more for each of the next
GROWTH = 6  # the N-th term of a series magnifies an error in w by less than this times √|wN| bits
ATTEMPTS = 7
SHORT = 3000  # terms, up to which a series gives Ψ sooner than the general route
AT_ONCE = 1000  # points on the general route
SCALED_AT = 2 / 3  # the x at which a radial wave is 1, where no formula fixes its scale
NEGLIGIBLE = 1e-6  # a Ψ that is so small at the horizon vanishes there

Reals = NDArray[np.float64]


class Shaped(Route, Protocol):
    """A route that also gives Ψ."""

    def psi(self, w: acb) -> Callable[[acb], Any]:
        """Ψ(x) at a zero; a list for coupled fields."""

    def with_bits(self, bits: int) -> Self: ...


def of(equation: Equation, w: acb, special: bool, radial: bool) -> Wave:
    """A mode's Ψ, or its radial wave."""
    if special and equation.horizon == 0:
        return no_wavefunction
    return partial(_radial if radial else _psi, equation, w)


def no_wavefunction(x: ArrayLike) -> NoReturn:
    """Outside the horizon, the series for Ψ is singular at the algebraically special frequency."""
    raise InputError(
        "the algebraically special mode has no wave function here: "
        "at its frequency, regularity at the horizon does not single out one solution"
    )


def wavefunction(route: Shaped, w: acb, horizon: int, x: ArrayLike) -> Values:
    """Ψ at x, from ever finer levels until two agree."""

    def attempts() -> Iterator[Callable[[Sequence[float]], Any]]:
        level: Shaped | None = route.with_bits(BITS).fitted(np.array([complex(w) or 1]), DIGITS)
        bits = BITS
        while level is not None:
            more = int(GROWTH * (abs(complex(w)) * level.size) ** 0.5)
            yield partial(_on_level, level.with_bits(bits + more), w, horizon)
            level, bits = level.finer(), bits + MORE_BITS

    with np.errstate(all="ignore"):
        return settled(x, islice(attempts(), ATTEMPTS), WITHIN)


def _on_level(level: Shaped, w: acb, horizon: int, points: Sequence[float]) -> Points:
    with ctx.workprec(level.bits):
        zero = secant(level.value, w, arb(1e-12), arb(2) ** (-2 * level.bits // 3), 1e-3)
        psi = level.psi(w if zero is None else zero)
        values = np.array([psi(acb(x)) for x in (horizon, *points)])
        return _scaled(
            (values / max(values.flat, key=lambda z: abs(z).mid()).mid()).astype(complex)
        )


def _scaled(values: Points) -> Points:
    """All but the first value, over the largest part of that; or over the last, if it vanishes."""
    first = (
        values[0] if abs(values[0]).max() > NEGLIGIBLE**2 * abs(values[-1]).max() else values[-1]
    )
    return values[1:] / np.ravel(first)[abs(np.ravel(first)).argmax()]


def _psi(equation: Equation, w: acb, x: ArrayLike) -> Values:
    source = equation.source
    if isinstance(source, Coefficients):
        return wavefunction(Collocated.of(source), w, equation.horizon, x)
    if equation.polynomials:
        route = Recurrence.of(equation)
        if (
            source is None
            or source.kind == "barrier"
            or route.fitted(np.array([complex(w) or 1]), DIGITS, True).size < SHORT
        ):
            return wavefunction(route, w, equation.horizon, x)

    def attempt(level: int, points: Sequence[float]) -> Points:
        psi, _ = _on_axis(source, complex(w), slope, level, source.z(np.array([0, *points])))
        if source.wave.near.reflects and abs(psi[0]).max() < NEGLIGIBLE * abs(psi[-1]).max():
            psi[0] = 0
        return _scaled(psi if psi.shape[1] > 1 else psi[:, 0])

    with np.errstate(all="ignore"):
        slope = _slope(source, complex(w))
        return settled(x, (partial(attempt, level) for level in range(3)), 10 * WITHIN)


def _slope(source: Spacetime, w: complex) -> shape.Slope:
    """That of the factor of eq. 2.7, if the equation has that form."""
    try:
        factor = source.reduction.factor
    except InputError:
        return partial(shape.usual_slope, source.wave, w, source.x)
    k, power = float(arb(source.region.k)), factor.z.degree() - 1
    G = [float(arb(c)) for c in reversed(factor.G(fmpq_poly([1, -1])).coeffs())]

    def slope(z: Reals) -> Points:
        x, t = source.x(z), (1 if k == 1 else k - (1 - k) * z) / (k * (1 + z))
        by_x = -1j * w * np.polyval(G, t) / (x * t**power) - float(arb(factor.delta)) / t
        return (by_x / (k * (1 + z) ** 2)).astype(complex)

    return slope


def _on_axis(
    source: Spacetime, w: complex, slope: shape.Slope, level: int, z: Reals
) -> tuple[Points, Points]:
    route = Wronskian(source.wave, level=level, at_rest=not w).fitted(np.array([w]), DIGITS + level)
    try:
        lots = np.array_split(z, 1 + len(z) // AT_ONCE)
        parts = [shape.on_axis(source.wave, route.path, w, slope, lot) for lot in lots]
    except NoPath as error:
        raise ConvergenceError(f"this wave function cannot be given: {error}") from None
    return np.vstack([psi for psi, _ in parts]), np.hstack([log for _, log in parts])


def _radial(equation: Equation, w: acb, r: ArrayLike) -> Values:
    source, points, at = equation.source, reals(r), complex(w)
    if isinstance(source, Coefficients):
        low, high = (float(arb(end)) for end in source.domain)
        if not ((points >= low) & (points <= high)).all():
            raise InputError(f"the variable must be from {low:g} to {high:g}; got {r!r}")
        return _psi(equation, w, (points - low) / (high - low))
    wave, unit = source.wave, float(arb(source.radius))
    z = (points - float(arb(wave.ode.origin))) / unit
    inside = (z > wave.near.z) | (wave.near.reflects & (z == wave.near.z))
    if not (inside & (z < wave.far.z) & (abs(z) < 1e8)).all():
        low, high = (float(arb(wave.ode.origin)) + unit * end.z for end in wave.ends)
        raise InputError(f"r must be real, and lie between {low:.6g} and {high:.6g}; got {r!r}")
    with np.errstate(all="ignore"):
        if equation.name == "Schwarzschild" and equation.polynomials:
            log = 1j * at * (2 * np.log(points) - np.log(points - unit) + points / unit)
            return np.exp(log) * _psi(equation, w, source.x(z))
        slope = partial(shape.usual_slope, wave, at, source.x)

        def attempt(level: int, _: Sequence[float]) -> Points:
            scale = source.z(np.array([SCALED_AT]))
            psi, log = _on_axis(source, at, slope, level, np.append(z, scale))
            logs.append(log[:-1] - log[-1])
            return psi / psi[-1, abs(psi[-1]).argmax()]

        logs: list[Points] = []
        one, other = (attempt(level, ()) for level in (0, 1))
        if not abs(one - other).max() < 10 * WITHIN * abs(other).max():
            raise ConvergenceError("this wave function does not settle, so it cannot be given")
        values = (other[:-1] * np.exp(logs[-1])[:, None]).reshape(*points.shape, -1)
    return (values if values.shape[-1] > 1 else values[..., 0])[()]
