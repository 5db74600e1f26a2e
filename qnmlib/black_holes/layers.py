"""The layers of a spacetime between the radii at which its formulas switch, and their junctions.

Each layer has ordinary formulas. At a junction, the potential may hold a delta. It is typed, or
comes from a thin shell: where dR/dr* jumps, the term (d²R/dr*²)/R of a scalar field has one.

Source: Israel, Nuovo Cimento B 44, 1 (1966), for the thin shell and the continuity of g_tt and R.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from flint import arb, ctx, fmpq

from qnmlib.black_holes.regularity import check_analytic, check_positive, vanishes
from qnmlib.errors import InputError, notice
from qnmlib.formulas.binding import ZERO, formula
from qnmlib.formulas.deltas import DELTA, Meeting, is_ambiguous
from qnmlib.formulas.evaluation import Program
from qnmlib.formulas.expansion import NotPolynomial, expanded
from qnmlib.formulas.pieces import Interval, Piece, divided, has_gap
from qnmlib.formulas.tree import Tree, nodes
from qnmlib.ode.piecewise import PiecewiseEquation
from qnmlib.ode.wave import Entry, WaveEquation

MAX_POWER = 8
"""The highest power of ω in a potential. Each power adds a matrix to every panel."""
LABELS = {"f": "f", "h": "h", "R": "areal_radius", "phi": "electric_potential"}

Matrix = Sequence[Sequence[Tree]]
Terms = dict[Entry, Tree]


class Layer(NamedTuple):
    """An interval, with f, h, R, phi and s = dr/dr* on it, and the potential by powers of ω."""

    interval: Interval
    functions: Mapping[str, Tree]
    V: Terms


@dataclass(frozen=True, eq=False)
class Layering:
    """The bound formulas of a problem, which may switch, on its range of r.

    Attributes:
        tolerance: The relative size below which a jump is an error of the data.
    """

    functions: Mapping[str, Tree]
    potential: Matrix
    interval: Interval
    tolerance: float

    @cached_property
    def pieces(self) -> list[Piece]:
        if any(node[0] == "delta" for node in nodes(*self.functions.values())):
            raise InputError("only a potential may hold a delta; a thin shell is a jump in h")
        entries = (tree for row in self.potential for tree in row)
        return divided([*self.functions.values(), *entries], self.interval)

    def _layer(self, piece: Piece) -> Layer:
        functions = {key: piece.form(tree) for key, tree in self.functions.items()}
        rows = [[piece.form(tree) for tree in row] for row in self.potential]
        labelled = [(LABELS[key], functions[key]) for key in LABELS]
        for label, tree in [*labelled, *(("the potential", tree) for row in rows for tree in row)]:
            if has_gap(tree):
                raise gap_in(label, piece.interval)
        return Layer(piece.interval, functions, _by_powers(rows))

    def _deltas(self, meeting: Meeting) -> Terms:
        """Return, for each entry of V, the coefficient of its delta with respect to r*."""
        if meeting.jump(self.functions["R"]):
            where = f"r = {float(arb(meeting.r)):.6g}"
            raise InputError(f"the areal radius must be continuous, and it jumps at {where}")
        strengths = _by_powers([list(map(meeting.smoothed, row)) for row in self.potential], True)
        speed = meeting.smoothed(self.functions["s"]) if strengths else ZERO
        return {entry: formula("c/s", c=tree, s=speed) for entry, tree in strengths.items()}

    @cached_property
    def _joined(self) -> tuple[list[Layer], list[Meeting], list[Terms]]:
        """The layers, and the meetings and deltas between them. Equal neighbours are merged."""
        layers, meetings, deltas = [self._layer(self.pieces[0])], list[Meeting](), list[Terms]()
        for left, right in pairwise(self.pieces):
            layer, meeting = self._layer(right), Meeting(left, right, self.tolerance)
            if (delta := self._deltas(meeting)) or not _coincide(layers[-1], layer):
                layers, meetings, deltas = [*layers, layer], [*meetings, meeting], [*deltas, delta]
            else:
                low = layers[-1].interval.low
                layers[-1] = layers[-1]._replace(interval=Interval(low, layer.interval.high))
        return layers, meetings, deltas

    @property
    def layers(self) -> list[Layer]:
        return self._joined[0]

    @property
    def terms(self) -> list[tuple[Entry, Tree]]:
        """Every term of the potential that does not vanish, the deltas included."""
        groups = [*(layer.V for layer in self.layers), *self._joined[2]]
        return [(entry, tree) for V in groups for entry, tree in V.items() if tree != ZERO]

    def at(self, r: arb) -> Layer:
        """Return the layer that holds a radius, or else the nearest one."""
        inner = (one for one in self.layers[:-1] if not r.mid() > (one.interval.high or 0))
        return next(inner, self.layers[-1])

    def check(self, regular_at: Sequence[fmpq], needs_spheres: bool) -> None:
        """Refuse formulas that are singular within a layer, at a junction, or at these radii."""
        layers, meetings, deltas = self._joined
        closed = [*regular_at, *(meeting.r for meeting in meetings)]
        for interval, functions, V in layers:
            if needs_spheres:
                check_positive(functions["R"], interval)
            potential = (("the potential", tree) for tree in V.values())
            formulas = [*((LABELS[key], functions[key]) for key in "fhR"), *potential]
            check_analytic(
                formulas, interval, [r for r in interval if r in closed and r is not None]
            )
        self._check_deltas_at_ends()
        for meeting, delta in zip(meetings, deltas, strict=True):
            self._check_junction(meeting, delta)

    def _check_deltas_at_ends(self) -> None:
        deltas = [node for row in self.potential for node in nodes(*row) if node[0] == "delta"]
        for piece, r in zip((self.pieces[0], self.pieces[-1]), self.interval, strict=True):
            if r is not None and any(vanishes(piece.form(node[2]), r) for node in deltas):
                raise InputError(
                    f"a delta lies at r = {float(arb(r)):.6g}, where the range of r ends, and has "
                    "no meaning there; move it inside, or give a wormhole on the whole line"
                )

    def _check_junction(self, meeting: Meeting, deltas: Terms) -> None:
        where = f"r = {float(arb(meeting.r)):.6g}"
        if jump := meeting.jump(self.functions["f"]):
            notice(
                "jump in f",
                f"f = −g_tt jumps at {where}, by the fraction {jump:.2g}. The induced metric of a "
                "shell is continuous, so t would be another time on each side. Φ is matched at "
                "equal t all the same; to avoid that, multiply the inner f by a constant",
            )
        typed = (node for row in self.potential for node in nodes(*row) if node[0] == "delta")
        has_jump = any(is_ambiguous(tree, meeting.r) for tree in deltas.values())
        if has_jump and any(meeting.smoothed(n) != ZERO for n in typed):
            notice(
                "delta at a jump",
                f"at {where} a delta is multiplied or divided by a function that jumps there, such "
                "as dr/dr*. That is ambiguous, and the mean across the jump was taken",
            )

    def equation(self, unit: fmpq) -> WaveEquation:
        """Return the wave equation, in which every piece has the same entries."""
        layers, _, deltas = self._joined
        blank = dict.fromkeys(
            (entry for V in (*(x.V for x in layers), *deltas) for entry in V), ZERO
        )
        pieces = [
            WaveEquation.of(functions["s"], blank | V, *self.interval, unit)
            for _, functions, V in layers
        ]
        if not deltas:
            return pieces[0]
        pairs = zip(pieces, layers, strict=True)
        pieces = [replace(piece, within=layer.interval) for piece, layer in pairs]
        return PiecewiseEquation.of_pieces(pieces, deltas)


def gap_in(label: str, interval: Interval) -> InputError:
    return InputError(f"the pieces of {label} leave a gap: none of them holds for {interval}")


def _by_powers(rows: Matrix, of_delta: bool = False) -> Terms:
    """Expand a matrix in powers of ω, or else its coefficient of δ."""
    V = {} if of_delta else {Entry(0, len(rows) - 1, len(rows) - 1): ZERO}
    for i, j, tree in ((i, j, t) for i, row in enumerate(rows) for j, t in enumerate(row)):
        try:
            terms = expanded("the potential", tree)
        except NotPolynomial as fault:
            if DELTA[1] in fault.symbols:
                raise InputError(f"the potential has a delta in {fault.where}") from None
            name = "omega" if "omega" in fault.symbols else "i"
            raise InputError(
                f"the potential must be a polynomial in {name}, which stands in {fault.where}; "
                "multiply the whole equation through, and give it to master_equation"
            ) from None
        for key, term in terms.items():
            if key.count(DELTA[1]) > 1:
                raise InputError("the potential has the square of a delta, which has no meaning")
            if (DELTA[1] in key) == of_delta:
                V[Entry(key.count("omega"), i, j, "i" in key)] = term
    if any(entry.power > MAX_POWER for entry in V):
        raise InputError(f"the potential may hold ω to the power {MAX_POWER} at most")
    return V


def _coincide(one: Layer, other: Layer) -> bool:
    """Return True if two layers have the same analytic functions, as two generic points show."""
    if one.V.keys() != other.V.keys():
        return False
    pairs = [(one.functions[key], other.functions[key]) for key in one.functions]
    pairs += [(one.V[entry], other.V[entry]) for entry in one.V]
    with ctx.workprec(1000):
        for r in (arb(one.interval.probe), arb(other.interval.probe)):
            for a, b in (Program(*pair)(r) for pair in pairs):
                if not (a.is_finite() and b.is_finite() and 0 in a - b):
                    return False
    return True
