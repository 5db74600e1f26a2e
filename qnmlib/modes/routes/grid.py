"""The matrix method on Chebyshev nodes, for equations that have no useful recurrence.

The nodes lie in y, where x/(1 − x) = c y/(1 − y). As for the recurrence, a complex c turns the
branch cut of flat space off the imaginary axis. That is allowed only if the equation has no
singular point between the real ray and the turned one, which Cauchy's theorem tests.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from operator import mul
from typing import Any

import numpy as np
from flint import acb, acb_mat, arb, ctx
from numpy.typing import NDArray

from qnmlib.equation import Equation
from qnmlib.errors import ConvergenceError
from qnmlib.modes.region import Box, Points
from qnmlib.modes.routes.gauge import Gauge, gauge_of
from qnmlib.numerics.null_vectors import matrix_at, null_vector

MAX_NODES = 400
MAX_SEARCH_NODES = 130
TURNS = (0.7, 0.45, 0.25, 0.12)


@dataclass(frozen=True)
class Grid:
    """The route through the matrix on ``size`` nodes."""

    equation: Equation
    c: complex = 1
    size: int = 0
    bits: int = 0
    known: dict[Any, Points] = field(default_factory=dict)  # the zeros that were worked out

    @classmethod
    def of(cls, equation: Equation) -> Grid:
        """The grid on whose ray the equation's coefficients are smoothest."""
        if equation.far_end != "flat":
            return cls(
                equation, min(2.0 ** np.arange(-5, 11), key=lambda c: _roughness(equation, c))
            )
        for turn in TURNS:
            if _is_analytic(equation, 1.4 * turn):
                rays = 2.0 ** np.arange(-2, 3) * cmath.exp(1j * turn)
                # A longer ray suits the wave, so it may be somewhat the rougher.
                return cls(equation, min(rays, key=lambda c: _roughness(equation, c) / abs(c) ** 4))
        raise ConvergenceError(
            "the metric or potential is not analytic beside the real r-axis, so modes cannot be "
            "told from the branch cut; try find_roots with a matrix method"
        )

    @property
    def slant(self) -> float:
        return cmath.phase(self.c) / 6 or 0.1

    def fitted(self, w: Points, digits: float) -> Grid:
        return replace(self, size=min(MAX_NODES // 2, math.ceil(12 + 0.7 * digits**1.5)))

    def finer(self, factor: float = 1.5) -> Grid | None:
        size = math.ceil(self.size * factor**0.8)  # digits come faster here than from a series
        return replace(self, size=size) if size <= MAX_NODES else None

    def with_bits(self, bits: int) -> Grid:
        return replace(self, bits=bits)

    def stronger(self, trouble: Points) -> Grid | None:
        finer = self.finer()
        if finer is None or finer.size > (MAX_SEARCH_NODES / 1.4 if self.bits else MAX_NODES / 2):
            return None
        if not self.bits and finer.size > 70:  # floats are cheap enough to be tried that far
            w, jitter = finer._zeros, replace(finer, c=self.c * (1 + 1e-13))._zeros
            w = w[(abs(w) < abs(trouble).max()) & (w.real > self.slant * w.imag)]
            if len(w) and abs(w[:, None] - jitter).min(axis=1).max() > 1e-3 * abs(w).max():
                return replace(self, size=min(self.size, 40), bits=192)
        return finer

    @cached_property
    def _nodes(self) -> list[arb]:
        with ctx.workprec(max(self.bits, 53) + 40):
            return [((1 - (arb(j) / (self.size - 1)).cos_pi()) / 2).mid() for j in range(self.size)]

    @cached_property
    def _weights(self) -> list[float]:
        """Those of barycentric interpolation on the nodes."""
        return [(-1) ** j / (2 if j in (0, self.size - 1) else 1) for j in range(self.size)]

    @cached_property
    def _matrices(self) -> Any:
        """M₀, M₁, M₂: eq. 3.8 with the derivative matrices of these nodes."""
        with ctx.workprec(max(self.bits, 53) + 40):
            gauge = gauge_of(self.equation)
            B = np.array([_coefficients(self.equation, gauge, self.c, y) for y in self._nodes]).T
            if self.equation.far_end == "flat" and all(abs(b) < 1e-30 for b in B[:, 0, -1]):
                # With no 1/r² in V, the last row has a factor s, whose root is no mode.
                B[:, :, -1] = np.roll(B[:, :, -1], -1, axis=1)
            y = np.array(self._nodes)
            if not self.bits:
                B, y = B.astype(complex), y.astype(float)
            identity = np.eye(self.size, dtype=int)
            weights = np.array(self._weights)
            inverse = (1 - identity) / (y[:, None] - y + identity)
            D1 = inverse * (weights / weights[:, None])
            D1 = D1 - np.diag(D1.sum(axis=1))
            D2 = 2 * D1 * (D1.diagonal()[:, None] - inverse) * (1 - identity)
            D2 = D2 - np.diag(D2.sum(axis=1))
            M = [B[2, 0, :, None] * D2 + B[1, 0, :, None] * D1 + np.diag(B[0, 0])]
            M += [B[1, 1, :, None] * D1 + np.diag(B[0, 1]), np.diag(B[0, 2])]
            return [acb_mat(m.tolist()).mid() for m in M] if self.bits else np.array(M)

    @property
    def _zeros(self) -> Points:
        if (key := (self.c, self.size, self.bits)) not in self.known:
            self.known[key] = self._eigenvalues()
        return self.known[key]

    def _eigenvalues(self) -> Points:
        """All roots, from the eigenvalues 1/(s − s₀) of the companion matrix about a point s₀."""
        (M0, M1, M2), n, s0 = self._matrices, self.size, 0.7 + 0.1j
        lower = np.eye(n, 2 * n, dtype=int)
        with ctx.workprec(max(self.bits, 53)):
            A, B = M0 + M1 * s0 + M2 * s0 * s0, M1 + M2 * (2 * s0)
            if self.bits:
                upper = np.hstack([(-A).solve(m, algorithm="approx").tolist() for m in (B, M2)])
                companion = acb_mat(upper.tolist() + lower.tolist())
                values = np.array([complex(z) for z in companion.eig(algorithm="approx")])
            else:
                upper = np.linalg.solve(-A, np.hstack([B, M2]))
                values = np.linalg.eigvals(np.vstack([upper, lower]))
        return 1j * (s0 + 1 / values[values != 0])

    def count(self, box: Box) -> int:
        return int(box.holds(self._zeros).sum())

    def locate(self, box: Box, expected: int, scale: float) -> Points:
        return self._zeros[box.holds(self._zeros)]

    def log(self, w: Points) -> Points:
        def one(s: complex) -> complex:
            if self.bits:
                with ctx.workprec(self.bits):
                    return complex(self.value(acb(1j * s)).log())
            M0, M1, M2 = self._matrices
            sign, size = np.linalg.slogdet(M0 + s * (M1 + s * M2))
            return np.log(sign) + size

        logs = [one(s) if np.isfinite(s) else s for s in (-1j * w).ravel().tolist()]
        return np.array(logs).reshape(w.shape)

    def value(self, w: acb) -> acb:
        return (1 / null_vector(matrix_at(self._matrices, w * -1j))[0]).mid()

    def psi(self, w: acb) -> Callable[[acb], acb]:
        real = replace(self, c=abs(self.c))  # Ψ is wanted on the real ray
        values = null_vector(matrix_at(real._matrices, w * -1j))
        gauge = gauge_of(self.equation)

        def psi(x: acb) -> acb:  # the barycentric formula, just beside x, which may be a node
            y = (x / (x + real.c * (1 - x))).mid() + acb(0, 2.0**-100)
            terms = [b / (y - node) for b, node in zip(self._weights, self._nodes, strict=True)]
            left = sum(map(mul, terms, values), acb(0)) / sum(terms, acb(0))
            return left * gauge.factor(x, w) if gauge else left

        return psi


def _coefficients(equation: Equation, gauge: Gauge | None, c: complex, y: arb) -> list[list[acb]]:
    """The α's of the equation in y, at one y, scaled by their largest."""
    d = 1 + (acb(c) - 1) * y
    x = y if y in (0, 1) else (acb(c) * y / d).mid()
    dy, ddy = d**2 / acb(c), 2 * (acb(c) - 1) * d**3 / acb(c) ** 2  # dy/dx and d²y/dx²
    alphas = gauge.applied(equation.at(acb(x)), acb(x)) if gauge else equation.at(acb(x))
    rows = [[a0, a1 * dy + a2 * ddy, a2 * dy**2] for a0, a1, a2 in alphas]
    largest = max(abs(b).mid() for row in rows for b in row)
    return [[(b / largest).mid() for b in row] for row in rows]


def _normal_form(equation: Equation, x: NDArray[Any]) -> Points:
    """The α's over α₂, with its zeros at the ends taken out: analytic wherever the equation is."""
    with ctx.workprec(64):
        alphas = np.array([equation.at(acb(complex(p))) for p in x]).reshape(len(x), 9)
        ratios = (alphas / alphas[:, 2:3]).astype(complex)
    return ratios * (x * (1 - x) ** (2 if equation.far_end == "flat" else 1))[:, None]


def _roughness(equation: Equation, c: complex) -> float:
    """The size of the late Chebyshev coefficients of the equation, along the ray of c."""
    angles = np.pi * (np.arange(32) + 0.5) / 32
    y = (1 - np.cos(angles)) / 2
    values = _normal_form(equation, c * y / (1 + (c - 1) * y))
    series = abs(np.cos(np.arange(32)[:, None] * angles) @ values)
    return float(np.nan_to_num(series[-4:].max() / series.max(), nan=np.inf)) + 1e-13


def _is_analytic(equation: Equation, turn: float) -> bool:
    """Whether the equation's moments along the real ray and along a turned one are the same."""
    t = np.arange(-2.9, 2.95, 0.04)  # the trapezoid rule on x/(1 − x) = c exp(2 sinh t)
    moments = []
    for c in (1, cmath.exp(1j * turn)):
        ray = c * np.exp(2 * np.sinh(t))
        x = ray / (1 + ray)
        weights = (x * (1 - x)) ** 2 * np.cosh(t) * x ** np.arange(3)[:, None]
        moments.append(weights @ _normal_form(equation, x))
    return bool(abs(moments[0] - moments[1]).max() < 1e-7 * abs(moments[0]).max())
