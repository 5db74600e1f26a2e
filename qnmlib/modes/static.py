"""The modes of a static black hole: the choice of route, the labels, and the wave functions."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any, NoReturn

import numpy as np
from flint import acb, arb, ctx
from numpy.typing import ArrayLike

from qnmlib.equation import Equation
from qnmlib.errors import ConvergenceError, InputError
from qnmlib.modes.polish import Polished, secant
from qnmlib.modes.region import spacing
from qnmlib.modes.results import Family, Mode
from qnmlib.modes.routes.base import Route, Searchable
from qnmlib.modes.routes.bridge import Bridge
from qnmlib.modes.routes.grid import Grid
from qnmlib.modes.routes.recurrence import Recurrence
from qnmlib.modes.search import ON_AXIS, OutOfReach, least_damped
from qnmlib.numerics.arithmetic import bits_for, upper_float
from qnmlib.numerics.null_vectors import settled
from qnmlib.roots import frequency_of

SHORT, LONGEST = 100, 30_000  # terms
BESIDE_AXIS = 5e-3
"""In flat space, a damped mode with Re w below this part of κ r_h is of the imaginary family."""


def route_for(equation: Equation, w: complex = 0) -> Searchable:
    """The quickest route near w. Without a w, it must serve the whole search."""
    if equation.polynomials is None:
        return Grid.of(equation)
    recurrence, near = Recurrence.of(equation), np.array([w or -1j])
    plan = recurrence.fitted(near, 6)  # for six digits
    if plan.size <= SHORT or plan.c.imag or not equation.far_end.endswith("Sitter"):
        return recurrence if plan.size < LONGEST else Grid.of(equation)
    # In a wide anti-de Sitter box, series lose their digits to singular points beside the axis.
    boxed = equation.far_end == "anti-de Sitter" and abs(recurrence.singular.imag).max() > 8
    return Grid.of(equation) if boxed else Bridge.beside(recurrence)


def modes(equation: Equation, count: int, digits: int, tick: Callable[[int], None]) -> list[Mode]:
    """The ``count`` least damped modes. A ConvergenceError holds the leading ones that converge."""
    route = route_for(equation)
    try:
        return labelled(equation, route, least_damped(equation, route, count, digits, tick), digits)
    except OutOfReach as failure:
        found, fewer = failure.found, count // 2
        while failure.unresolved and fewer and not found:  # a shallower search may yet succeed
            try:
                found = least_damped(equation, route_for(equation), fewer, digits, tick)
            except OutOfReach as again:
                found, fewer = again.found, fewer // 2 * again.unresolved
        raise ConvergenceError(str(failure), labelled(equation, route, found, digits)) from None


def labelled_as(equation: Equation, family: Family, n: int) -> Mode:
    """The mode with a given label, to a few digits."""
    # The cosmological horizon's imaginary modes may be too many to count on the way down.
    crowded = spacing(equation) < spacing(equation, of_event_horizon=True) / 30
    off_axis, count = crowded and family == "oscillating", n + 1
    route = route_for(equation, off_axis)
    while count <= 3 * n + 40:
        try:
            found = least_damped(equation, route, count, 10, lambda done: None, off_axis)
        except OutOfReach as failure:
            raise ConvergenceError(f"the {family} mode n = {n} was not found: {failure}") from None
        kin = [mode for mode in labelled(equation, route, found, 10) if mode.family == family]
        if len(kin) > n:
            return kin[n]
        count += max(n + 1 - len(kin), count // 2)
    raise ConvergenceError(f"the {len(found)} least damped modes hold no {family} one with n = {n}")


def labelled(
    equation: Equation, route: Route, found: Sequence[Polished], digits: int
) -> list[Mode]:
    """Modes from frequencies that are in order, with n counted within each family."""
    modes, step = [], spacing(equation)
    counts: Counter[str] = Counter()
    for result in found:
        family = family_of(equation, result, step)
        modes.append(mode_of(equation, route, result, digits, family, counts[family]))
        counts[family] += 1
    return modes


def family_of(equation: Equation, result: Polished, step: float) -> Family:
    """Whether a mode oscillates. ``step`` is the spacing of overtones.

    A branch cut pushes modes slightly off the imaginary axis, as near an extremal horizon. They
    count as imaginary all the same, so that they do not shift the labels of the overtones.
    """
    w, flat = complex(result.w), equation.far_end == "flat"
    if flat and _is_special(equation, result):
        return "oscillating"
    width = max(float(result.error), ON_AXIS * abs(w), flat * (w.imag < 0) * BESIDE_AXIS * step)
    return "imaginary" if abs(w.real) < width else "oscillating"


def _is_special(equation: Equation, result: Polished) -> bool:
    if equation.special is None:
        return False
    return bool(abs(acb(0, equation.special) - result.w) < result.error)


def mode_of(
    equation: Equation, route: Route, result: Polished, digits: int, family: Family, n: int
) -> Mode:
    """One mode, with Re w ≥ 0, and with what is zero but for its error made exactly zero."""
    w, error = result
    with ctx.workprec(bits_for(digits) + 32):
        special = _is_special(equation, result)
        error += abs(w) * arb(2) ** (3 - ctx.prec)  # w is stored at this precision
        if special:
            w = acb(0, equation.special)
        else:
            w = acb(*(part if abs(part) > error / 3 else 0 for part in (w.real, w.imag)))
        psi = partial(wavefunction, route, result.w, equation.horizon)
        return Mode(
            **frequency_of(acb(w.imag, -abs(w.real)), equation, ctx.prec),
            n=n,
            family=family,
            special=special,
            error=upper_float(error / equation.radius),
            _mass=None if equation.mass is None else float(equation.mass),
            _psi=no_wavefunction if special and equation.horizon == 0 else psi,
        )


def wavefunction(route: Route, w: acb, horizon: int, x: ArrayLike) -> Any:
    """Ψ at x, from ever finer levels until two agree."""

    def attempts() -> Iterator[Callable[[Sequence[float]], list[complex]]]:
        level: Route | None = route.with_bits(160).fitted(np.array([complex(w) or 1]), 14)
        bits = 160
        while level is not None:
            yield partial(_psi, level.with_bits(bits), w, horizon)
            level, bits = level.finer(), bits + 64

    with np.errstate(all="ignore"):
        return settled(x, islice(attempts(), 7), within=1e-7)


def no_wavefunction(x: ArrayLike) -> NoReturn:
    """Outside the horizon, the series for Ψ is singular at the algebraically special frequency."""
    raise InputError(
        "the algebraically special mode has no wave function here: "
        "at its frequency, regularity at the horizon does not single out one solution"
    )


def _psi(level: Route, w: acb, horizon: int, points: Sequence[float]) -> list[complex]:
    with ctx.workprec(level.bits):
        zero = secant(level.value, w, arb(1e-12), arb(2) ** (-2 * level.bits // 3), 1e-3)
        psi = level.psi(w if zero is None else zero)
        return [complex(psi(acb(x)).mid() / psi(acb(horizon)).mid()) for x in points]
