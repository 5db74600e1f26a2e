"""A surface at a finite r*, which reflects the fraction ℛ of the amplitude that falls on it.

Beside an inner surface the wave is Φ ∝ exp(−iω(r* − r*₀)) + ℛ exp(iω(r* − r*₀)). It is imposed as

    (1 + ℛ) dΦ/dr* + iω(1 − ℛ) Φ = 0,

which is the Dirichlet condition for ℛ = −1 and the Neumann condition for ℛ = 1. An outer surface,
such as a mirror around a black hole, has the opposite sign of r*.

Source: Cardoso and Pani, Living Rev. Relativ. 22, 4 (2019).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import acb, ctx, fmpq
from numpy.typing import NDArray

from qnmlib.numerics.taylor import LOG_10, identity, mid
from qnmlib.ode.boundary import BoundaryCondition, Request, Segment
from qnmlib.ode.domain import Domain

LOSSLESS = 1e-15
"""A reflectivity whose modulus is this near to 1 is a pure phase that was rounded to a float."""


@dataclass(frozen=True)
class ReflectingSurface(BoundaryCondition):
    """The surface, with the exact real and imaginary parts of ℛ."""

    reflectivity: tuple[fmpq, fmpq] = (fmpq(-1), fmpq(0))

    @property
    def _is_dirichlet(self) -> bool:
        return self.reflectivity == (-1, 0)

    @property
    def reflection(self) -> float:
        modulus = abs(complex(acb(*self.reflectivity)))
        return 1 if abs(modulus - 1) < LOSSLESS else modulus

    @property
    def impedance(self) -> complex:
        if self._is_dirichlet:
            return 0
        re, im = self.reflectivity
        norm = (1 + re) ** 2 + im**2
        resistance = 0 if self.reflection == 1 else (1 - re**2 - im**2) / norm
        return complex(acb(resistance, -2 * im / norm))

    def segment(self, domain: Domain, request: Request) -> Segment:
        """Return one short panel, whose length distinguishes the variants."""
        ode, end = domain.ode, np.array([self.z + 0j])
        room = abs(ode.singular_points() - self.z).min(initial=min(np.ptp(ode.interval), 1))
        z = np.append(end - self.side * room * (0.1 + 0.1 * request.variant), end)

        def initial_data(w: NDArray[Any], digits: float) -> tuple[NDArray[Any], NDArray[Any], Any]:
            unit = identity(w, ode.size)
            if self._is_dirichlet:  # the general form has the factor w, and so a spurious zero
                return 0 * unit, unit, 0
            re, im = self.reflectivity
            with ctx.workprec(ctx.prec if w.dtype == object else 80):
                speed = domain.cached((self, ctx.prec), speed_at_surface)
                value, slope = acb(1 + re, im), acb(1 - re, -im) * 1j * self.side / speed
            if w.dtype != object:
                return unit * complex(value), unit * complex(slope) * w[:, None, None], 0
            return mid(unit * value), mid(unit * slope * w[:, None, None]), 0

        def speed_at_surface() -> acb:
            return ode.in_balls(ode.exact(end)).speed[0]

        # The ingoing wave grows towards the surface, and rounding reflects a part of it.
        magnification = 2 * request.damping * domain.distance(self.z) / LOG_10
        loss = min(magnification, max(0, -np.log10(self.reflection + 1e-99)))
        return Segment(ode, z, (initial_data,), loss=loss)
