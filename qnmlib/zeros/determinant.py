"""The contract of a determinant: an analytic function F(w) that is known to a finite resolution."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from flint import acb, ctx
from numpy.typing import NDArray

from qnmlib.numerics.arrays import Points
from qnmlib.zeros.failures import Budget
from qnmlib.zeros.regions import BranchCut, Polygon, SearchRegion

FIRST_BITS = 128
"""The precision that is tried when double precision fails: two machine words."""
NOISE = 1e-6
"""The relative error of F that a count tolerates. The count takes a difference quotient over 3e-5
of an edge, so this error changes the phase along that edge by well under a radian."""
SEARCH_DIGITS = 4
"""The digits for which a count is first attempted. They separate the zeros of a usual spectrum."""


@dataclass(frozen=True, kw_only=True)
class Determinant(ABC):
    """A function F(w) at one resolution and precision, whose zeros converge as both are raised.

    An implementation must satisfy the following contract.

    1. It is immutable. Every method that changes the resolution or the precision returns a copy.
    2. :meth:`adapted` chooses a first resolution for given points and digits. F is then analytic
       near those points. Its normalisation is arbitrary, and may change with the resolution.
    3. :meth:`refined` raises the resolution. The result shares neither its truncation error nor
       its rounding error with the original, so the distance between their zeros bounds both. The
       number of correct digits grows at least as the square root of ``resolution``.
    4. :meth:`log_in_floats` evaluates log F in double precision, and :meth:`value` evaluates F at
       the working precision of python-flint. Both charge their work to ``budget`` beforehand.
       :meth:`value` may be another function with the same zeros, if :meth:`log_in_balls` gives F.
    5. :meth:`subdomains` covers a region with polygons in each of which F is analytic. Without
       branch cuts, the default serves. Whatever it leaves out is marked as a wedge or an omission.
    6. Where F cannot be evaluated, :class:`~qnmlib.zeros.failures.Unreachable` is raised.

    The rules that raise the precision are implemented here, once for all determinants.

    Attributes:
        bits: The precision with which :meth:`log` repeats an evaluation that rounding has spoilt,
            or 0 if double precision is trusted.
        gives_way: Whether a count that needs balls is left to another determinant.
        name: What the record of a search calls it.
        cancels_all_poles: Whether F has a factor for the poles of each end, and not of one alone.
    """

    budget: Budget = field(default_factory=Budget)
    resolution: int = 0
    bits: int = 0
    gives_way: bool = False
    first_bits: ClassVar[int] = FIRST_BITS
    max_bits: ClassVar[int] = FIRST_BITS
    name: ClassVar[str] = "a determinant"
    cancels_all_poles: ClassVar[bool] = False

    @abstractmethod
    def adapted(self, w: Points, digits: float) -> Self:
        """Return F at the resolution that is expected to give these digits at all these points."""

    @abstractmethod
    def refined(self, factor: float = 1.5) -> Self | None:
        """Return F with the resolution raised by about this factor, or None beyond its limit."""

    @abstractmethod
    def log_in_floats(self, w: Points) -> Points:
        """Return log F, on any branch, for an array of any shape. A NaN is passed through."""

    @abstractmethod
    def value(self, w: acb) -> acb:
        """Return F at the working precision."""

    @property
    def branch_cuts(self) -> Sequence[BranchCut]:
        """The branch cuts of the limit of F."""
        return ()

    @property
    def spacing(self) -> float:
        """The least distance that is expected between the overtones, or 0 if it is not known."""
        return 0

    def subdomains(self, region: SearchRegion) -> Sequence[Subdomain]:
        """Cover the region with polygons, each with a version of F that is analytic in it."""
        return [Subdomain(region.polygon, self.adapted(region.polygon.boundary, SEARCH_DIGITS))]

    def for_floats(self, w: Points, digits: float, compensated: bool) -> Self | None:
        """Return F adapted for the last digits of double precision, or None if that cannot work.

        A ``compensated`` version corrects the largest rounding errors, at some extra cost.
        """
        return None if self.bits or compensated else self.adapted(w, digits)

    def derivative(self, w: complex, radius: float) -> tuple[acb, float] | None:
        """Return the derivative of :meth:`value` at a zero, and its relative error, if floats give
        them. They come from a circle of this radius."""
        return None

    def expected_work(self, w: Points, digits: float) -> float:
        """Return the cost of one :meth:`value` for these digits, to compare determinants."""
        return 0

    def selected(self, indices: Sequence[int]) -> Self:
        """Return some members of a stack, in which row i of an array of w belongs to member i."""
        return self

    def eigenfunction(self, w: acb) -> Callable[[acb], Any]:
        """Return the null vector at a zero, as a function on [0, 1], if F has one."""
        raise NotImplementedError

    def with_bits(self, bits: int) -> Self:
        return self if bits == self.bits else replace(self, bits=bits)

    def log(self, w: Points) -> Points:
        """Return log F, with higher precision at those points where rounding shows."""
        log = self.log_in_floats(w)
        if self.bits:
            rounded_otherwise = self.log_in_floats(w * (1 + 1e-14))
            spoilt = np.isfinite(w) & differ(log, rounded_otherwise)
            log[spoilt] = self.log_in_balls(w[spoilt])
        return log

    def log_pair(self, refined: Self, w: Points) -> Points:
        """Return log F at this resolution and at a refined one, along a new first axis."""
        return np.array([self.log(w), refined.log(w)])

    def improved(self, trouble: Points) -> Self | None:
        """Raise the precision if rounding shows at these points, and otherwise the resolution."""
        if self.bits < self.max_bits:
            # Rounding is worst at the lowest points. They are displaced, as they may be zeros.
            probes = trouble[np.argsort(trouble.imag)[:2]] * (1 + 1e-4j)
            precise = self.with_bits(max(2 * self.bits, self.first_bits))
            if differ(self.log(probes), precise.log_in_balls(probes)).any():
                return None if self.gives_way else precise
        return self.refined_for_search()

    def refined_for_search(self) -> Self | None:
        """Refine F after a failed count, or return None where more resolution would not help."""
        return self.refined()

    def log_in_balls(self, w: Points) -> Points:
        """Return log F for a flat array, at the precision ``bits``."""
        with ctx.workprec(self.bits):
            return np.array([complex(self.value(acb(z)).log()) for z in w.tolist()], dtype=complex)


class Neighbourhood(NamedTuple):
    """A square about a real branch point, in which the F of a subdomain is not accurate.

    It is searched again on a smaller scale if F has a zero in it, or if it is ``suspect``. But if
    zeros accumulate at that point, it is left out instead, for the reason that ``omission`` gives.
    """

    point: float
    radius: float
    suspect: bool
    omission: Callable[[], str] = str


class Subdomain(NamedTuple):
    """A polygon, and a determinant that is analytic in it.

    Attributes:
        wedge: If the polygon stops short of a branch cut, the angle that it leaves out, in radians.
        omission: If the polygon cannot be searched after all, the reason.
        is_deferred: Whether it lies within its neighbourhoods, which are searched in its place.
            With an omission, it is a neighbourhood that needed such a search, and had none.
    """

    polygon: Polygon
    determinant: Determinant
    neighbourhoods: tuple[Neighbourhood, ...] = ()
    wedge: float = 0
    omission: str = ""
    is_deferred: bool = False


def where_finite(function: Callable[[Points], Points], w: Points) -> Points:
    """Apply a function of a flat array to the finite entries of w, and keep the NaNs."""
    values, finite = w.astype(complex), np.isfinite(w)
    if finite.any():
        values[finite] = function(w[finite])
    return values


def differ(log: Points, other: Points) -> NDArray[np.bool_]:
    """Return True where two logarithms do not belong to the same number."""
    return ~(abs(np.exp(log - other) - 1) < NOISE)
