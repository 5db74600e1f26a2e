"""What :func:`find_modes` asks of a discretisation."""

from collections.abc import Callable
from typing import Protocol, Self

from flint import acb

from qnmlib.modes.region import Box, Points


class Route(Protocol):
    """A function F(w) at one resolution, whose zeros tend to the modes as ``size`` grows."""

    @property
    def size(self) -> int:
        """The number of terms or nodes."""

    @property
    def bits(self) -> int:
        """The precision of :meth:`log`, and of a search; 0 for floats."""

    def fitted(self, w: Points, digits: float) -> Self:
        """A first try at the resolution that gives these digits at each of these points."""

    def finer(self, factor: float = 1.5) -> Self | None:
        """A greater size, or None past the limit."""

    def with_bits(self, bits: int) -> Self:
        """The same at another precision."""

    def stronger(self, trouble: Points) -> Self | None:
        """More precision, if rounding shows at these points, or else a greater size."""

    def log(self, w: Points) -> Points:
        """log F at many points."""

    def value(self, w: acb) -> acb:
        """F, or a function with the same zeros, at the working precision."""

    def psi(self, w: acb) -> Callable[[acb], acb]:
        """Ψ(x) at a zero."""


class Searchable(Route, Protocol):
    """A route that can also find all the zeros in a box, as a static black hole's must."""

    @property
    def slant(self) -> float:
        """The slant of a wedge about the imaginary axis that is clear of the branch cut."""

    def count(self, box: Box) -> int:
        """How many zeros the box holds."""

    def locate(self, box: Box, expected: int, scale: float) -> Points:
        """The zeros in the box, to a small part of ``scale`` or of their distances."""
