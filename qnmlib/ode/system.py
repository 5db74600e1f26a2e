"""Equations on [0, 1] that come without a potential, and of which only the coefficients are known.

Their boundary condition is regularity at both ends, as in the paper's eq. 2.7.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np
from flint import acb, arb, ctx, fmpq, fmpq_poly
from numpy.typing import NDArray

from qnmlib.equation import Alphas, Equation, not_implemented
from qnmlib.formulas.along import BallsAlong
from qnmlib.formulas.binding import ZERO, formula
from qnmlib.formulas.evaluation import Program, Symbols, accurately, as_ratio
from qnmlib.formulas.features import Axis, singular_points
from qnmlib.formulas.tree import Tree, nodes
from qnmlib.numerics.arrays import Points
from qnmlib.numerics.taylor import mid
from qnmlib.ode.asymptotics import Singularity, singularity_at
from qnmlib.ode.linear import LinearODE


class System(LinearODE):
    """A linear ODE in x, which runs from 0 to 1 as the user's variable runs over ``interval``."""

    interval = fmpq(0), fmpq(1)
    has_potential = False

    @cached_property
    def ends(self) -> tuple[Singularity, Singularity]:
        return singularity_at(self, 0), singularity_at(self, 1)


@dataclass(frozen=True, eq=False)
class SampledSystem(System):
    """An :class:`~qnmlib.equation.Equation` whose coefficients can only be evaluated."""

    equation: Equation
    terms = 3

    def rows(self, x: NDArray[Any]) -> NDArray[Any]:
        alphas = np.array([self.equation.at(point) for point in x.tolist()]).transpose(1, 2, 0)
        from_s_to_w = np.array([acb(1), acb(-1j), acb(-1)])[:, None, None]
        return mid(alphas * from_s_to_w)[..., None, None]

    def singular_points(self) -> Points:
        return np.empty(0, dtype=complex)  # none is known


class Term(NamedTuple):
    """A term of one equation: a power of ω, perhaps times i, times a derivative of one unknown."""

    power: int
    order: int
    row: int
    column: int
    imaginary: bool


@dataclass(frozen=True, eq=False)
class TypedSystem(System):
    """A system whose coefficients are formulas in x."""

    formulas: Mapping[Term, Tree]
    interval: tuple[fmpq, fmpq]

    @cached_property
    def size(self) -> int:
        return 1 + max(term.row for term in self.formulas)

    @cached_property
    def terms(self) -> int:
        return 1 + max(term.power for term in self.formulas)

    def singular_points(self) -> Points:
        leading = (tree for term, tree in self.formulas.items() if term[:2] == (0, 2))
        trees = [*self.formulas.values(), *(("/", tree, tree) for tree in leading)]
        return singular_points(trees, Axis(fmpq(0), fmpq(1), fmpq(1)))

    @cached_property
    def _program(self) -> Program:
        return Program(*self.formulas.values())

    def rows(self, x: NDArray[Any]) -> NDArray[Any]:
        rows = np.full((self.terms, 3, len(x), self.size, self.size), acb(0))
        with ctx.workprec(2 * ctx.prec + 64):  # a formula may cancel near an end
            for term, values in zip(self.formulas, self._program(x, BallsAlong()), strict=True):
                rows[term.power, term.order, :, term.row, term.column] += (
                    values * 1j**term.imaginary
                )
            return mid(rows)

    @cached_property
    def _obstacle(self) -> str:
        """What keeps the system from the form of eq. 2.7 that the paper's methods take, if any."""
        if self.size > 1:
            return "a system of equations"
        if self.terms > 3:
            return "powers of ω above the second"
        if len({(term.power + term.imaginary) % 2 for term in self.formulas}) > 1:
            return "coefficients that are not real in s = −iω"
        return ""

    @cached_property
    def alpha_formulas(self) -> list[Tree]:
        """The nine α's of eq. 2.7, by powers of s. As ω = is, a common factor i is dropped."""
        if self._obstacle:
            raise not_implemented(self._obstacle)
        alphas = [ZERO] * 9
        for term, tree in self.formulas.items():
            sign = (-1) ** ((term.power + term.imaginary) // 2)
            alphas[3 * term.power + term.order] = formula(f"{sign}*a", a=tree)
        return alphas

    def polynomials(self) -> dict[str, Any] | None:
        """Return the fields of an Equation, if clearing denominators makes the α's polynomials."""
        if self._obstacle or not all(
            ratios := [as_ratio(a, inverse=False) for a in self.alpha_formulas]
        ):
            return None
        tops, bottoms = zip(*((g.top, g.bottom) for g in ratios if g), strict=True)
        denominator = reduce(lambda a, b: a * b // a.gcd(b), bottoms)
        cleared = [top * (denominator // bottom) for top, bottom in zip(tops, bottoms, strict=True)]
        common_factor = reduce(fmpq_poly.gcd, cleared)
        return {
            "polynomials": _by_power([p // common_factor for p in cleared]),
            "exact": all(node[0] != "rounded" for node in nodes(*self.formulas.values())),
        }

    @cached_property
    def _scaled(self) -> Program:
        """The α's, times the powers of x and 1 − x that leave them finite and not all zero."""
        program, powers = Program(*self.alpha_formulas), []
        for end in (0, 1):
            samples = (accurately(program, abs(end - fmpq(1, 2**k)), 40, 400) for k in (200, 210))
            near, nearer = (max(abs(a).upper() for a in alphas) for alphas in samples)
            powers.append(round(float((nearer / near).log() / arb(2**10).log())))
        scaled = f"a*r^({powers[0]})*(1 - r)^({powers[1]})"
        return Program(*(formula(scaled, a=alpha) for alpha in self.alpha_formulas))

    def alphas(self, x: acb) -> Alphas:
        """Return the α's at a point. At an end they are limits."""
        bits, program = ctx.prec, self._scaled
        with ctx.workprec(4 * bits + 200):
            tiny = arb(2) ** (-bits - 20)
            inside = (x + tiny if abs(x) < tiny else x - tiny if abs(1 - x) < tiny else x).mid()
            values = [acb(a) for a in program(inside)]
        return _by_power([+a for a in values])

    def symbolic(self, x: Any) -> Alphas:
        """Return the α's for a sympy x."""
        return _by_power(self._scaled(x, Symbols()))


def _by_power(alphas: list[Any]) -> Alphas:
    return [alphas[j : j + 3] for j in (0, 3, 6)]
