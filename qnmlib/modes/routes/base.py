"""What :func:`find_modes` asks of a route."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Protocol, Self

from flint import acb

from qnmlib.modes.region import Box, Frame, Points


class Route(Protocol):
    """A function F(w) at one resolution, whose zeros tend to the modes as ``size`` grows."""

    @property
    def size(self) -> int:
        """The resolution. The digits that it gives grow at least as its square root."""

    @property
    def bits(self) -> int:
        """The precision of :meth:`log`, and of a search; 0 for floats."""

    def fitted(self, w: Points, digits: float) -> Self:
        """A first try at the resolution that gives these digits at each of these points."""

    def finer(self, factor: float = 1.5) -> Self | None:
        """A greater size, or None past the limit."""

    def with_bits(self, bits: int) -> Self:
        """The same at another precision."""

    def arithmetics(self) -> Iterable[Self]:
        """The ways in which :meth:`log` may give a zero its last digits, the cheapest first."""

    @property
    def is_worth_a_try(self) -> bool:
        """Whether such a way, once fitted, may well do so sooner than :meth:`value` would."""

    def stronger(self, trouble: Points) -> Self | None:
        """More precision, if rounding shows at these points, or else a greater size."""

    def log(self, w: Points) -> Points:
        """log F at many points."""

    def value(self, w: acb) -> acb:
        """F, or a function with the same zeros, at the working precision."""


class Searchable(Route, Protocol):
    """A route that can also find all the zeros in a frame, as a static problem's must."""

    def logs(self, finer: Self, w: Points) -> Points:
        """log F, and below it that of a finer level."""

    def frame(self, count: int, off_axis: bool) -> Frame:
        """Where the ``count`` least damped modes are expected; or those ``off_axis``."""

    def tiles(self, frame: Frame) -> Sequence[Tile]:
        """Boxes that cover the frame, in each of which one F is analytic."""

    def cuts(self) -> Sequence[tuple[float, float]]:
        """The centre and the half width of each real segment from which a branch cut hangs."""


class Core(NamedTuple):
    """A square about a real point, in which a tile's F cannot be trusted."""

    point: float
    radius: float
    forced: bool  # whether it needs a closer look even if F has no zero there


class Tile(NamedTuple):
    """A box, and a route that is fitted to it."""

    box: Box
    route: Searchable
    cores: tuple[Core, ...] = ()
    short: float = 0  # the angle of the sliver that it leaves out, if it stops short of the cut
    fuller: Tile | None = None  # one that leaves out less, but takes more work
