"""The contract of a linear ODE, A₂y″ + A₁y′ + A₀y = 0, whose coefficients depend on w as

    A_k(x, w) = Σ_j weight_j(w) row_jk(x).

The rows are evaluated once for a grid or a contour, and then serve for every frequency.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from flint import acb_poly
from numpy.typing import NDArray

from qnmlib.equation import Alphas
from qnmlib.numerics.arrays import Points
from qnmlib.numerics.taylor import mid
from qnmlib.zeros.regions import BranchCut


class LinearODE(ABC):
    """An equation for ``size`` unknown functions. An implementation satisfies this contract.

    1. :meth:`rows` gives the N × N matrices row_jk at the working precision. The points form a
       path that starts on the real axis, and a multivalued function is continued along it.
    2. :meth:`weights` gives one weight for each j, and is analytic in w. It takes a ball or an
       array of floats. By default, weight j is the j-th power of w.
    3. Near the real interval on which the equation is posed, A₂⁻¹A₁ and A₂⁻¹A₀ are analytic in x,
       except at the two ends, at :meth:`singular_points` and at their complex conjugates.
    """

    @property
    def size(self) -> int:
        """The number N of unknown functions."""
        return 1

    @property
    @abstractmethod
    def terms(self) -> int:
        """The number of values of j."""

    @abstractmethod
    def rows(self, x: NDArray[Any]) -> NDArray[Any]:
        """Return the rows along a path of balls, as ``[j, k, point, N, N]``."""

    def weights(self, w: Any) -> Sequence[Any]:
        """Return the weight of each row."""
        return [w**j for j in range(self.terms)]

    @abstractmethod
    def singular_points(self) -> Points:
        """Return the finite singular points other than the two ends."""

    def coefficients(self, x: NDArray[Any], w: Any) -> NDArray[Any]:
        """Return A₀, A₁ and A₂ at one frequency, as ``[k, point, N, N]``."""
        weighted = (row * weight for row, weight in zip(self.rows(x), self.weights(w), strict=True))
        return np.sum(list(weighted), axis=0)


class FarField(NamedTuple):
    """The behaviour of the solutions at x = 1, for an array of frequencies.

    Attributes:
        exponents: The unwanted solution is exp(exponent/(1 − x)). They vanish at a regular end.
        power: A bound on the power of x with which the wanted solution grows as x → ∞.
        is_excited: Whether the unwanted solution is known to enter with an amplitude of order 1.
        growth: At a regular end, a bound on the power of k with which the k-th Taylor coefficient
            of a solution grows.
        side: The sign of Re w on the side of the branch cut from which F is continued.
    """

    exponents: Points
    power: float
    is_excited: bool
    growth: float = 0
    side: int = 1


class PolynomialODE(LinearODE):
    """One equation on [0, 1] whose rows are polynomials, with a regular singular point at x = 0.

    Only the first row has a second derivative, and its weight is 1.
    """

    @property
    @abstractmethod
    def polynomials(self) -> Alphas:
        """The rows, as ``[j][k]``."""

    @abstractmethod
    def far_field(self, w: Points) -> FarField:
        """Return what limits the convergence of the Taylor series at x = 1."""

    @property
    def branch_cuts(self) -> Sequence[BranchCut]:
        """The cuts in w that an irregular singular point at x = 1 brings."""
        return ()

    def e_folds_to(self, radius: float) -> float:
        """Return the growth of the solutions out to |x| = radius, if x = ∞ is irregular; or 0."""
        return 0

    def variable(self, x: Any) -> Any:
        """Return the variable of the polynomials at the point x of the problem."""
        return x

    def selected(self, indices: Sequence[int]) -> Self:
        """Return some members of a stack of equations. A single equation serves for all."""
        return self

    @property
    def terms(self) -> int:
        return len(self.polynomials)

    def rows(self, x: NDArray[Any]) -> NDArray[Any]:
        values = [[list(map(acb_poly(p), x.tolist())) for p in row] for row in self.polynomials]
        return mid(np.array(values))[..., None, None]
