"""The contract of a boundary condition of the wave equation.

A boundary condition selects N of the 2N solutions: the Jost solutions of that end. It supplies
their initial data, and a segment of a contour in the complex z-plane along which they can be
integrated stably to the real axis.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np
from flint import arb, fmpq
from numpy.typing import NDArray

from qnmlib.numerics.arrays import Points, Reals
from qnmlib.ode.domain import Domain
from qnmlib.ode.wave import WaveEquation
from qnmlib.zeros.regions import BranchCut


class Sheet(NamedTuple):
    """A Riemann sheet of the wave numbers k = √((w − w₀)² − μ²).

    Attributes:
        point: A real w on the same side of every branch cut as the frequencies of interest.
        physical: Whether k is continued downwards from the upper half-plane, through that point.
            A channel whose threshold lies beyond the point is then closed, and its wave decays
            outwards. Otherwise every channel is outgoing, as it is at high frequencies.
    """

    point: float
    physical: bool = False


class Request(NamedTuple):
    """The frequencies that one contour must serve, and how accurately.

    Attributes:
        w: Points on the boundary of the set of those frequencies.
        variant: A number from 0 to 1. Contours of different variants should share no point.
        centre, span: The centre and the radius of a disc that contains the frequencies.
        beyond: A z before which a segment must not leave the real axis.
        detour: A path around the inner horizon, whose start then takes the place of the peak.
        nodeless: Whether each series and each panel must be too short to hold two nodes.
        careful: Whether rounding has shown, so that a contour which loses less is worth a search.
    """

    w: Points
    digits: float
    sheet: Sheet
    variant: float
    centre: complex
    span: float
    beyond: float | None = None
    detour: Points | None = None
    nodeless: bool = False
    careful: bool = False

    @property
    def modulus(self) -> float:
        return float(abs(self.w).max())

    @property
    def damping(self) -> float:
        return max(0.0, -float(self.w.imag.min()))


InitialData = Callable[[NDArray[Any], float], tuple[NDArray[Any], NDArray[Any], Any]]
"""It takes an array of w, of floats or of balls, and the digits. It returns Φ and dΦ/dz of the Jost
solutions as ``[w, N, N]`` in the same arithmetic, and the log of a factor on the Wronskian."""


class Segment(NamedTuple):
    """A polygon in z that runs from the real axis towards an end. It may be a single point.

    Attributes:
        ode: The equation along it, from which negligible exponentials may have been removed.
        initial_data: The data at the last vertex. A throat has one set for each parity.
        suppression: For each vertex, the digits by which an error there decays on the way back.
        loss: The digits by which a rounding error grows between this segment and the barrier.
        work: The cost of the initial data in balls, in products for each digit squared.
    """

    ode: WaveEquation
    z: Points
    initial_data: tuple[InitialData, ...] = ()
    suppression: Reals | float = 0
    loss: float = 0
    work: float = 0


@dataclass(frozen=True)
class BoundaryCondition(ABC):
    """The condition at one end of the real interval. An implementation satisfies this contract.

    1. :meth:`segment` is the only method that it must provide. The solutions that start from the
       segment's initial data must satisfy the condition, to the requested digits.
    2. Those data, times their factor, must be analytic in w around the requested frequencies.
    3. If waves leave through the end, :meth:`wave_numbers` says how, and :meth:`branch_cut` gives
       the cut that this brings. If the factor of the initial data removes poles,
       :meth:`spurious_order` says where it leaves zeros.
    4. An end that absorbs or amplifies a wave without letting it leave has an :attr:`impedance`.
    5. If no contour exists, :class:`~qnmlib.zeros.failures.Unreachable` is raised with the reason.

    The defaults describe an end that reflects every wave. No other code asks which kind an end is.
    If the equation has junctions, the domain that an end is given holds only the piece beside it.

    Attributes:
        point: The exact z of the end, or None at infinity.
        side: −1 at the lower end of the interval, and +1 at the upper end.
        shift: The w₀ at which a massless wave stands still here: its charge times the potential.
        reflects: Whether no wave propagates out of the interval here.
        is_power_law: Whether V diverges here, and the faster of two powers is wanted.
        transmits: Whether waves may pass here, so that a transmission probability is defined.
    """

    point: fmpq | None
    side: int
    shift: float = field(default=0, kw_only=True)
    reflects: ClassVar[bool] = True
    transmits: ClassVar[bool] = False
    is_power_law: ClassVar[bool] = False

    @property
    def z(self) -> float:
        return self.side * np.inf if self.point is None else float(arb(self.point))

    @property
    def confines(self) -> bool:
        """Whether the end reflects from infinity, as the boundary of anti-de Sitter space does."""
        return self.reflects and self.point is None

    @property
    def reflection(self) -> float:
        """The modulus of the amplitude that is reflected at high frequency."""
        return float(self.reflects)

    @property
    def impedance(self) -> complex:
        """The β of a condition dΦ/dr* = ±iwβΦ, which absorbs if Re β > 0; or 0."""
        return 0

    @property
    def surface_gravity(self) -> float:
        """κ in the unit of w, which is the spacing of the imaginary modes of this end; or 0."""
        return 0

    @abstractmethod
    def segment(self, domain: Domain, request: Request) -> Segment:
        """Return the segment of the contour towards this end, with its initial data."""

    def static_segment(self, domain: Domain, request: Request) -> Segment:
        """Return the segment for w = 0, where no wave propagates."""
        return self.segment(domain, request)

    def wave_numbers(self, w: Points, sheet: Sheet) -> Points:
        """Return k as ``[channel, w]``, where the wanted solution is exp(±ikr*); or 0."""
        return np.zeros((1, len(w)), dtype=complex)

    def branch_cut(self, domain: Domain, modulus: float) -> BranchCut | None:
        """Return the cut in w that this end brings, as it appears at |w| = modulus."""
        return None

    def spurious_order(self, domain: Domain, w: complex, error: float, all_regular: bool) -> int:
        """Return the order of the zero that the factor of the initial data leaves at w, per field.

        ``all_regular`` says that every regular solution counts as a mode.
        """
        return 0

    def flux(self, segment: Segment, w: NDArray[Any], state: NDArray[Any], speed: float) -> Any:
        """Return Im(Φ* dΦ/dr*) at real w, from Φ and dΦ/dz at the first vertex of the segment."""
        return (state[0].conjugate() * state[1]).imag * speed

    def allows_detour(self, domain: Domain) -> bool:
        """Return True if the segment towards this end may begin with a detour."""
        return False
