"""What a method is: a way to turn an equation into a matrix M(w) that is singular at the roots."""

from collections.abc import Callable, Sequence
from typing import Protocol, runtime_checkable

from flint import acb, fmpq_mat

from qnmlib.equation import Equation
from qnmlib.errors import InputError

MAX_SIZE = 150


@runtime_checkable
class Method(Protocol):
    """One discretisation. Methods are frozen dataclasses whose first field is their resolution."""

    def is_exact(self, equation: Equation) -> bool:
        """Whether :meth:`matrices` involves no rounding."""

    def matrices(self, equation: Equation, bits: int) -> list[fmpq_mat]:
        """M₀, M₁, … of M = M₀ + M₁s + M₂s² + …, with s = −iw; rounded to ``bits`` if inexact."""

    def psi(self, equation: Equation, vector: Sequence[acb]) -> Callable[[acb], acb]:
        """The function Ψ(x) for which a null vector of M stands."""


def checked_method(method: object) -> Method:
    """Return ``method``, if it is one."""
    if isinstance(method, type) or not isinstance(method, Method):
        raise InputError(f"method must be one such as ImprovedMatrix(nodes=17); got {method!r}")
    return method
