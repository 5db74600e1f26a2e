"""A radial and an angular equation that share a separation constant, as one linear ODE.

The angular equation gives A as an analytic function of w. Substituting it leaves a radial equation
whose weights depend on w alone, so that every determinant applies to it as it does to a static one.

Source: Leaver, Proc. R. Soc. A 402, 285 (1985), who solves the two equations simultaneously.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from flint import acb, ctx, fmpq

from qnmlib.equation import Alphas, Equation
from qnmlib.numerics.arrays import Points, Reals
from qnmlib.ode.boundary import Sheet
from qnmlib.ode.linear import FarField, PolynomialODE
from qnmlib.ode.spheroidal import AngularOperator, angular_operator, multipoles
from qnmlib.zeros.regions import BranchCut

if TYPE_CHECKING:
    from qnmlib.ode.problem import WaveProblem

GUARD_DIGITS = 8
"""The angular equation is truncated so many digits beyond the precision, to be safe without a check
of its own. Each further harmonic gives about two digits, so this costs little."""


@dataclass(frozen=True)
class SeparatedEquations(ABC):
    """The description of one field with the spin weight s, on a family of rotating spacetimes.

    The members of the family differ in their spin alone. An implementation satisfies this contract.

    1. At zero spin, the equations have the modes of :meth:`nonrotating`, at the same w.
    2. Every formula takes the numbers of :meth:`parameters`, as balls or as arrays of floats.
    3. The angular equation is the spin-weighted spheroidal one, unless :meth:`angular` is replaced.
    4. The radial equation has a :attr:`series`, or a :meth:`wave`, or both.
    """

    s: int
    l: int
    m: int

    @abstractmethod
    def nonrotating(self) -> Equation:
        """Return the static problem at zero spin, which gives the labels."""

    @property
    @abstractmethod
    def extremal_spin(self) -> float:
        """The spin at which the family ends."""

    @abstractmethod
    def parameters(self, spin: fmpq) -> Sequence[Any]:
        """Return the numbers that the formulas need of a spacetime, at the working precision."""

    @abstractmethod
    def spheroidicity(self, parameters: Sequence[Any], w: Any) -> Any:
        """Return the parameter c of the angular equation."""

    def thresholds(self, parameters: Sequence[Any]) -> Sequence[float]:
        """Return the branch points that a mode may approach, for the floats of one spin."""
        return ()

    def multipoles(self, spin: fmpq, c: float, digits: float) -> range:
        """Return enough spherical harmonics for A to have these digits, up to |c|."""
        return multipoles(self.s, self.l, self.m, c, digits)

    def angular(self, spin: fmpq, ks: range) -> AngularOperator:
        """Return the angular equation in the basis of these spherical harmonics."""
        return angular_operator(self.s, self.m, ks)

    @property
    def series(self) -> RadialSeries | None:
        """The radial equation in the form of eq. 2.7, if its coefficients are polynomials."""
        return None

    def wave(self, constant: SeparationConstant, s: int) -> WaveProblem:
        """Return the radial equation as a wave equation, for the first spin of the constant.

        Its spin weight s is the field's own, or the opposite one, which has the same modes.
        """
        raise NotImplementedError

    def radial_factor(self, spin: fmpq, r: Reals) -> Reals:
        """Return the unknown of that wave equation, divided by the radial function."""
        raise NotImplementedError

    @property
    def spherical_constant(self) -> complex:
        """The separation constant at c = 0."""
        return complex(self.l * (self.l + 1) - self.s * (self.s + 1))


class RadialSeries(ABC):
    """A radial equation whose rows are polynomials, and the same for every spin.

    Each method takes the parameters of the separated equations, and the Riemann sheet of w.
    """

    rows: ClassVar[Alphas]

    @abstractmethod
    def weights(self, parameters: Sequence[Any], w: Any, A: Any, sheet: Sheet) -> Sequence[Any]:
        """Return the weight of each row."""

    @abstractmethod
    def far_field(self, parameters: Sequence[Any], w: Points, sheet: Sheet) -> FarField:
        """Return the behaviour of the solutions at infinity."""

    @abstractmethod
    def factor(
        self, parameters: Sequence[float], w: complex, r: Reals, sheet: Sheet
    ) -> tuple[Reals, Points]:
        """Return x, and the logarithm of R/Ψ, at radii in the unit of the spin."""


@dataclass(frozen=True, eq=False)
class SeparationConstant:
    """One branch of the function A(w), for each of several spins.

    In floats, row i of an array of w belongs to spin i. Balls serve for the first spin alone.

    Attributes:
        w: A frequency for each spin.
        A: The approximate separation constant there, which selects the branch.
        slope: An estimate of dA/dc², which carries that choice to distant frequencies.
    """

    equations: SeparatedEquations
    spins: Sequence[fmpq]
    w: Points
    A: Points
    slope: float = 0
    _operators: dict[int, AngularOperator] = field(default_factory=dict, init=False)

    @staticmethod
    def near(
        equations: SeparatedEquations, spin: fmpq, w: complex, A: complex
    ) -> SeparationConstant:
        return SeparationConstant(equations, [spin], np.array([w], complex), np.array([A], complex))

    def selected(self, indices: Sequence[int]) -> SeparationConstant:
        if len(self.spins) in (1, len(indices)):
            return self
        spins, rows = [self.spins[i] for i in indices], np.asarray(indices)
        return replace(self, spins=spins, w=self.w[rows], A=self.A[rows])

    def __call__(self, w: Any) -> Any:
        """Return A at a ball, or for an array in which a NaN is passed through."""
        c = self.equations.spheroidicity(self.parameters(w), w)
        if isinstance(w, acb):
            guess = self.A[0] + self.slope * (complex(c) ** 2 - self.spheroidicities[0] ** 2)
            return self._angular(ctx.prec).eigenvalue_in_balls(c, acb(guess))
        finite, A, guess = np.isfinite(w), w.astype(complex), (self.A + 0 * w.T).T
        if self.slope:
            guess = guess + self.slope * (c.T**2 - self.spheroidicities**2).T
        if finite.any():
            A[finite] = self._angular(53).eigenvalue_in_floats(c[finite], guess[finite])
        return A

    def neighbours(self) -> Points:
        """Return the separation constants of l and of its neighbours, for the first spin."""
        return self._angular(53).eigenvalues(self.spheroidicities[0])

    def parameters(self, w: Any) -> Sequence[Any]:
        """Return those of the equations, in the arithmetic and the shape that suit w."""
        if isinstance(w, acb):
            return [acb(number) for number in self.equations.parameters(self.spins[0])]
        return list(self._floats.reshape(*self._floats.shape, *[1] * (w.ndim - 1)))

    @cached_property
    def _floats(self) -> Reals:
        with ctx.workprec(64):
            return np.array([list(map(float, self.equations.parameters(a))) for a in self.spins]).T

    @cached_property
    def spheroidicities(self) -> Points:
        return self.equations.spheroidicity(list(self._floats), self.w)

    def _angular(self, bits: int) -> AngularOperator:
        if bits not in self._operators:
            equations, spin = self.equations, self.spins[0]
            c = abs(self.spheroidicities).max()
            if self.slope:  # w may lie anywhere from there to 0
                c = max(c, abs(equations.spheroidicity(list(self._floats), 0 * self.w)).max())
            ks = equations.multipoles(spin, float(c), bits * math.log10(2) + GUARD_DIGITS)
            self._operators[bits] = equations.angular(spin, ks)
        return self._operators[bits]


@dataclass(frozen=True, eq=False)
class RadialODE(PolynomialODE):
    """The series form of the radial equations for several spins, with A(w) substituted."""

    constant: SeparationConstant
    sheet: Sheet = Sheet(np.inf)  # noqa: RUF009

    @cached_property
    def _series(self) -> RadialSeries:
        series = self.constant.equations.series
        assert series is not None
        return series

    def selected(self, indices: Sequence[int]) -> RadialODE:
        constant = self.constant.selected(indices)
        return self if constant is self.constant else replace(self, constant=constant)

    @property
    def polynomials(self) -> Alphas:
        return self._series.rows

    def singular_points(self) -> Points:
        return np.empty(0, dtype=complex)  # the inner horizon is at x = ∞

    @property
    def branch_cuts(self) -> Sequence[BranchCut]:
        return [BranchCut(0)]

    def far_field(self, w: Points) -> FarField:
        return self._series.far_field(self.constant.parameters(w), w, self.sheet)

    def weights(self, w: Any) -> Sequence[Any]:
        return self._series.weights(self.constant.parameters(w), w, self.constant(w), self.sheet)
