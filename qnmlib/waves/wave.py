"""A wave equation with its two ends, each recognised from how the equation behaves beside it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from flint import acb, arb, ctx, fmpq

from qnmlib.errors import InputError
from qnmlib.formulas.evaluation import Program, accurately
from qnmlib.formulas.features import Points, exponentials
from qnmlib.formulas.tree import Tree, nodes
from qnmlib.numerics.taylor import log_size
from qnmlib.waves.detour import level_line
from qnmlib.waves.legs import End, Landscape
from qnmlib.waves.ode import Entry, Ode
from qnmlib.waves.rays import TURNS, Chart, Open
from qnmlib.waves.regular import Horizon, Throat
from qnmlib.waves.walls import Wall

NEAR, NEARER = 1000, 1010
"""An end is looked at from two distances, 2^∓ these."""
LOGARITHM = 0.004
"""A logarithm looks from there like a power below this."""
TINY = 1e-12
DEEP, BESIDE_PEAK = 5, 1.5
"""A straight ray loses two digits at a −Im w of so many surface gravities. A detour serves from so
many times the barrier's frequency, as the turning points then lie inside it."""


@dataclass(frozen=True, eq=False)
class Wave:
    """The wave equation between its ``near`` end, at the lower r, and its ``far`` end."""

    ode: Ode
    near: End
    far: End

    @staticmethod
    def of(
        speed: Tree, V: Mapping[Entry, Tree], inner: fmpq | None, outer: fmpq | None, unit: fmpq
    ) -> Wave:
        """From dr/dr* and V, between two radii. None stands for infinity."""
        ode = Ode.of(speed, V, inner or fmpq(0), unit)
        with np.errstate(all="ignore"):
            return Wave(ode, _end(ode, inner, -1), _end(ode, outer, 1))

    @property
    def ends(self) -> tuple[End, End]:
        return self.near, self.far

    @cached_property
    def land(self) -> Landscape:
        return Landscape(self.ode, self.near.z, self.far.z)

    def detour(self, depth: float) -> Points | None:
        """The way round the horizon, if there is one, and waves so damped need it."""
        _, _, height, _, peak = self.land.profile
        is_deep = depth > max(DEEP * self.near.gravity, BESIDE_PEAK * height[peak])
        return self._detour if is_deep and self.near.gravity else None

    @cached_property
    def _detour(self) -> Points | None:
        far = self.far
        plain = isinstance(far, Open) and far.chart.power == 1 and not far.chart.tails(self.land)
        plain |= isinstance(far, Horizon) and not exponentials(self.ode.trees)
        return level_line(self.land, TURNS[0]) if plain else None

    @property
    def is_mirrored(self) -> bool:
        """Whether −w* is a mode with every w."""
        return all(entry.power % 2 == entry.imaginary for entry in self.ode.entries)

    @property
    def is_self_adjoint(self) -> bool:
        """Whether it is one field in a real potential, whose growing modes are its bound states."""
        return set(self.ode.entries) <= {Entry(0, 0, 0), Entry(2, 0, 0)}


class Limit(NamedTuple):
    """The equation very near an end. An order is a power of the distance, or of r at infinity."""

    order: float  # of dr/dr*
    slope: float  # |d(dr/dr*)/dz|
    V: Points  # V − w² as [power of w, N, N], with what tends to zero made zero
    growth: Points  # the orders of V's entries
    against: Points  # V times the square of the tortoise distance to the end, or from the middle


def _limit(ode: Ode, radius: fmpq | None, side: int, place: str) -> Limit:
    with ctx.workprec(2 * NEARER):
        if radius is None:
            x, centre = np.array([acb(side * 2**k) for k in (NEAR, NEARER)]), acb(0)
        else:
            x = np.array([acb(fmpq(-side, 2**k)) for k in (NEAR, NEARER)])
            centre = acb((radius - ode.origin) / ode.unit).mid()
        z = x + centre
    with ctx.workprec(100):
        speed, P, Q = ode.in_balls(z)
        V = Q * (speed * speed)[:, None, None]
        real = [*speed, *(() if any(e.imaginary for e in ode.entries) else V.flat)]
        if not all(v.is_finite() for v in V.flat) or any(abs(v.imag) > abs(v) * TINY for v in real):
            raise InputError(f"a formula is not real and finite {place}")
        run = np.diff(log_size(x))[0]
        order = float(np.nan_to_num(np.diff(log_size(speed))[0] / run, nan=99).clip(-99, 99))
        growth = np.nan_to_num(np.diff(log_size(V), axis=1)[:, 0] / abs(run), nan=-9, neginf=-9)
        against = (Q[:, 1] * x[1] ** 2).astype(complex) / max(abs(order - 1), LOGARITHM) ** 2
        slope = float(abs(P[1] * speed[1]))
        V = np.where(growth < -LOGARITHM, 0, V[:, 1].astype(complex))
    return Limit(round(order, 6), slope, V, growth, against)


def _end(ode: Ode, radius: fmpq | None, side: int) -> End:
    """The end at a radius, or at infinity, on one side of the range."""
    where = "at large r" if radius is None else f"at r = {float(arb(radius)):.6g}"
    limit = _limit(ode, radius, side, where if radius is None else "at the horizon")
    if radius is None:
        _check_no_oscillation(ode, side)
        if limit.order > 1 + LOGARITHM and limit.order < 50:
            return _wall(limit, side)
        if not -50 < limit.order < 1 - LOGARITHM:
            raise InputError(
                "this behaviour at large r is not supported: dr/dr* = √(fh) must go as a power "
                f"of r other than the first, and here it goes about as r^{limit.order:.3g}"
            )
        power = 1 if abs(limit.order) < LOGARITHM else 1 - limit.order
        return _open(limit, side * np.inf, Chart(-side if ode.origin else 0, side, power), where)
    centre = (radius - ode.origin) / ode.unit
    if limit.order == 0.5 and side < 0:
        return Throat(centre, 1)
    if limit.order < 1 or 1 < limit.order < 1 + LOGARITHM:
        raise InputError(f"f and h do not vanish together {where}, so it is no horizon")
    index, shift, squares = _dispersion(limit, f"at the horizon, {where[3:]}")
    if abs(squares).max() > TINY * abs(shift) ** 2:
        raise InputError(
            f"the potential must vanish like f at the horizon, {where[3:]}; it is the V of "
            "d²Φ/dr*² + (ω² − V)Φ = 0, so is a factor f missing?"
        )
    if limit.order == 1:
        if not 1e-200 < limit.slope < 1e200:
            raise InputError("the metric or the potential is vastly large or small at the horizon")
        return Horizon(centre, -side, limit.slope / (2 * index), shift.real, index)
    z = float(arb(centre))
    return _open(limit, z, Chart(z, -side, 1 - limit.order), "at the extremal horizon")


def _dispersion(limit: Limit, where: str) -> tuple[float, complex, Points]:
    """w² − V at an end as index²·((w − centre)² − mass²), with a mass² for each field."""
    V, unit = limit.V, np.eye(limit.V.shape[-1])
    if limit.growth.max() > LOGARITHM or (abs(limit.growth[limit.V != 0]) > 1e-7).any():
        if "horizon" in where:
            return 1, 0, np.ones(1, dtype=complex)
        raise InputError(f"the potential must tend to a constant {where}, and this one does not")
    linear, square = V[1, 0, 0], -V[2, 0, 0]
    alike = np.allclose(V[1:3], np.array([linear * unit, -square * unit]), TINY, 0)
    if V[3:].any() or not alike or not abs(np.angle(square)) < TINY < abs(square):
        raise InputError(
            f"{where}, ω² − V must tend to (ω − c)² − μ², times a positive number, with the same c "
            "for all fields; master_equation takes other equations"
        )
    centre = linear / (2 * square)
    return float(np.sqrt(square.real)), centre, np.linalg.eigvals(V[0] / square) + centre**2


def _open(limit: Limit, z: float, chart: Chart, where: str) -> Open:
    index, centre, squares = _dispersion(limit, where)
    size = TINY * max(abs(squares).max(), abs(centre) ** 2)
    if max(abs(squares.imag).max(), -squares.real.min(), abs(centre.imag) ** 2) > size:
        raise InputError(
            f"the potential tends to a negative or complex constant {where}, so empty space itself "
            "is unstable, and there are no modes"
        )
    masses = np.sqrt(np.where(squares.real > size, squares.real, 0))
    if not masses.any() and limit.growth[1].max() < -8 and _least(limit.against[0]) < -0.25 - 1e-9:
        raise InputError(
            f"a potential below −1/(4r*²) {where} is not supported: it binds infinitely "
            "many growing modes, which crowd towards ω = 0"
        )
    return Open(z, chart, index, float(centre.real), tuple(sorted({*masses.round(14).tolist()})))


def _wall(limit: Limit, side: int) -> Wall:
    steepest = 2 * limit.order - 2
    if limit.growth[0].max() > steepest + LOGARITHM:
        raise InputError("a potential that grows faster than r² at large r is not supported")
    if limit.growth[1:].max() > steepest - LOGARITHM:
        raise InputError("the potential's terms in ω must grow more slowly than r² at large r")
    if _least(limit.against[0]) < -0.25 - TINY:
        raise InputError(
            "the potential, or the field's mass, is below the Breitenlohner–Freedman bound at the "
            "anti-de Sitter boundary, where no boundary condition then gives a stable problem"
        )
    return Wall(side * np.inf)


def _least(matrix: Points) -> float:
    return float(np.linalg.eigvals(np.nan_to_num(matrix, posinf=1e99, neginf=-1e99)).real.min())


def _check_no_oscillation(ode: Ode, side: int) -> None:
    if angles := [node[1] for node in nodes(*ode.trees) if node[0] in ("sin", "cos", "tan")]:
        values = accurately(Program(*angles), ode.unit * side * 2**NEAR, 20)
        if not all(abs(value) < 50 for value in values):
            raise InputError(
                "a term that oscillates for ever at large r is not supported: it scatters waves "
                "at every distance"
            )
