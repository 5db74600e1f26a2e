"""A path from one end to the other, cut into panels, and the Wronskian of the two ends' waves."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from flint import acb, acb_mat, arb, ctx
from numpy.typing import NDArray

from qnmlib.formulas.features import Points
from qnmlib.numerics import panels, taylor
from qnmlib.numerics.arithmetic import bits_for
from qnmlib.numerics.null_vectors import null_vector
from qnmlib.numerics.taylor import mid
from qnmlib.waves.legs import Landscape, Leg, NoPath, Request, Solutions, Start
from qnmlib.waves.ode import Ode, Reals, Sample, polynomial

DISTANCE = 2.6  # of the nearest singular point from a panel's middle, in half lengths, at least
RADIANS, ROUGH_RADIANS = 3.5, 7  # in a panel. The second loses three digits, and is for a search
ROUGH = 9  # digits, up to which the second does
MAX_PANELS = 4000
USUAL_SPLIT = 2  # by which rough panels may multiply, and the estimates of work still hold
NODES_PER_DIGIT = 0.8  # in balls. At Gauss's nodes, the error goes as (2·DISTANCE)^(−2·nodes)
GRADE = 6  # digits, by which the precision of panels is stepped down along a ray


class Piece(NamedTuple):
    """Panels that are sampled together, in order from a point on the real axis."""

    ode: Ode
    z: Points  # the vertices
    spare: Reals  # as of a leg
    part: int  # 0 of the near leg, 1 of the real axis, or 2 of the far leg

    @property
    def backwards(self) -> bool:
        """Whether the path runs against that order."""
        return self.part == 0


@dataclass(frozen=True, eq=False)
class Path:
    """From the start of the ``near`` leg, along the real axis, to that of the ``far`` one."""

    land: Landscape
    near: Leg
    far: Leg
    request: Request

    @property
    def loss(self) -> float:
        """The digits by which rounding is expected to grow."""
        return max(self.near.loss, self.far.loss)

    @cached_property
    def pieces(self) -> list[Piece]:
        feet = np.array([self.near.z[0], self.far.z[0]])
        pieces = [
            Piece(self.near.ode, self.near.z, self.near.spare, 0),
            Piece(self.land.ode, feet, np.zeros(2), 1),
            Piece(self.far.ode, self.far.z, self.far.spare, 2),
        ]
        return [self.divided(piece) for piece in pieces if piece.z[-1] != piece.z[0]]

    @property
    def count(self) -> int:
        """The number of panels."""
        return sum(len(piece.z) - 1 for piece in self.pieces)

    @cached_property
    def overrun(self) -> float:
        """The factor on the work that was planned, where many panels had to be split."""
        count = sum(len(piece.z) - 1 for piece, _, _ in self._resolved)
        return max(1, count / max(USUAL_SPLIT * self.count, 1))

    def divided(self, piece: Piece) -> Piece:
        """With panels that keep their distance from singular points, and span a few radians."""
        ends = [z for z in (self.land.low, self.land.high) if np.isfinite(z)]
        points = self.land.singular(piece.ode)
        points = np.concatenate([points, points.conj(), ends])
        for _ in range(1000):
            z = piece.z
            distance = abs((z[1:] + z[:-1])[:, None] / 2 - points).min(axis=1, initial=np.inf)
            if not (long := abs(np.diff(z)) * DISTANCE > 2 * distance).any():
                break
            piece = _split(piece, 1 + long)
        rate = self._sample(piece.ode, piece.z, 1e-2).rate(self.request.span)
        radians = abs(np.diff(piece.z)) * (rate[1:] + rate[:-1]) / 2
        most = ROUGH_RADIANS if self.request.digits + self.loss < ROUGH else RADIANS
        return _split(piece, np.ceil(radians / most).clip(1, MAX_PANELS))

    def _sample(self, ode: Ode, z: Points, tolerance: float) -> Sample:
        request = self.request
        sample = ode.in_floats(z, request.top, tolerance, 1 + request.variant)
        return sample.about(request.centre)

    def on_panels(self, piece: Piece) -> tuple[Piece, Points, Points]:
        """q and p of the equation in each panel's t, once the panels resolve them."""
        span, N = self.request.span, piece.ode.size
        tolerance = max(2e-14, 10.0 ** -(self.request.digits + self.loss + 2))
        for _ in range(12):
            half = np.diff(piece.z)[:, None] / 2
            nodes = piece.z[:-1, None] + half * (panels.T + 1)
            _, P, Q = self._sample(piece.ode, np.append(piece.z[0], nodes), tolerance)
            Q = Q[:, 1:].reshape(len(Q), *nodes.shape, N, N)
            q = (
                Q
                * (half * half)[..., None, None]
                * span ** np.arange(len(Q))[:, None, None, None, None]
            )
            p = np.zeros_like(q)
            p[0] = (P[1:].reshape(nodes.shape) * half)[..., None, None] * np.eye(N)
            allowed = max(panels.SMOOTH, tolerance) * 10.0 ** np.minimum(piece.spare[:-1] / 2, 6)
            rough = ~(panels.roughness(np.concatenate([q, p[:1]])) < allowed)
            if not rough.any():
                return piece, q, p
            piece = _split(piece, 1 + rough)
        raise NoPath("the equation is singular on the path, at a point that its formulas hide")

    @cached_property
    def _resolved(self) -> list[tuple[Piece, Points, Points]]:
        return [self.on_panels(piece) for piece in self.pieces]

    @cached_property
    def _carrier(self) -> panels.Carrier | None:
        return _carrier([(piece.backwards, piece, q, p) for piece, q, p in self._resolved])

    def at_the_feet(self, w: Points) -> tuple[list[Points], list[tuple[Points, Points]], Points]:
        """For one field: Φ and dΦ/dz of each near start at its foot; the same at the far foot, with
        the logarithm of a scale that was taken out; and those of the far start there."""
        x, digits = (w - self.request.centre) / self.request.span, self._digits + 2

        def carried(state: Any, which: int, backwards: bool) -> tuple[Points, Points]:
            parts = [(backwards, *part) for part in self._resolved if part[0].part == which]
            y, slope, log = carrier(x, *state) if (carrier := _carrier(parts)) else (*state, 0 * w)
            return np.array([y, slope]), log

        nears = [carried(start(w, digits)[:2], 0, True)[0] for start in self.near.starts]
        through = [carried(state, 1, False) for state in nears]
        far = carried(self.far.starts[0](w, digits)[:2], 2, True)[0]
        return (
            [Y[..., 0, 0] for Y in nears],
            [(Y[..., 0, 0], log) for Y, log in through],
            far[..., 0, 0],
        )

    def _started(self, start: Start, w: Points, in_balls: bool) -> Solutions:
        if not in_balls:
            return start(w, self._digits + 2)
        with ctx.workprec(self.bits):  # a series loses its digits twice: it swells, and falls
            y, slope, log = start(mid(w.astype(object)), self._digits + self.loss)
        return y.astype(complex), slope.astype(complex), log

    def log(self, w: Points, starts_in_balls: bool = False) -> Points:
        """The logarithm of the Wronskian, in floats."""
        request, total = self.request, 0 * w
        Y, slope, scale = self._started(self.far.starts[0], w, starts_in_balls)
        for start in self.near.starts:
            y, rise, log = self._started(start, w, starts_in_balls)
            if self._carrier:
                y, rise, more = self._carrier((w - request.centre) / request.span, y, rise)
                log = log + more
            if y.shape[-1] == 1:
                log = log + np.log((y * slope - rise * Y).ravel())
            else:
                sign, size = np.linalg.slogdet(np.block([[y, Y], [rise, slope]]))
                log = log + np.log(sign) + size
            total = total + log + scale
        return total

    @property
    def _digits(self) -> float:
        return self.request.digits + self.loss

    @property
    def bits(self) -> int:
        """Coupled solutions grow at different rates, and need room to stay apart."""
        return 64 * math.ceil(bits_for(self._digits * min(self.land.ode.size, 2)) / 64 + 1)

    @property
    def work(self) -> float:
        """That of one value in balls, in products of two balls."""
        grades = np.concatenate([[0], *(self._grades(piece) for piece in self.pieces)])
        return float(((grades + 4) ** 2).sum()) * self.land.ode.size**2.3 + self.work_of_starts

    @property
    def work_of_starts(self) -> float:
        """Their part of it."""
        return (self.near.work + self.far.work) / 3 * self._digits**2 * self.land.ode.size**2.3

    def _grades(self, piece: Piece) -> NDArray[np.int64]:
        """The digits that each panel needs."""
        fewer = GRADE * np.floor(np.maximum(piece.spare[:-1], 0) / GRADE)
        return np.maximum(np.ceil(self._digits - fewer), 4).astype(int)

    @cached_property
    def _series(self) -> list[Stretch]:
        with ctx.workprec(self.bits):
            return [
                s for piece, _, _ in self._resolved for s in stretches(piece, self._grades(piece))
            ]

    def _steps(self, w: NDArray[Any]) -> list[acb_mat]:
        return [T for stretch in self._series for T in stretch.transfers(w)]

    def value(self, w: acb) -> acb:
        """The Wronskian, in balls."""
        at, total = np.array([w]), acb(1)
        with ctx.workprec(self.bits):
            (far, scale), steps = _state(self.far.starts[0], at, self._digits), self._steps(at)
            for start in self.near.starts:
                near, log = _state(start, at, self._digits)
                for T in steps:
                    near = (T * near).mid()
                total *= _wronskian(near, far) * acb(log + scale).exp()
        return total.mid()

    def at_the_joint(self, w: acb) -> tuple[list[acb_mat], acb_mat]:
        """The solutions of each near start, and of the far one, at the far leg's foot."""
        at, steps = np.array([w]), self._steps(np.array([w]))
        joint = len(steps) - (len(self._resolved[-1][0].z) - 1 if len(self.far.z) > 1 else 0)
        far = _state(self.far.starts[0], at, self._digits)[0]
        for T in reversed(steps[joint:]):
            far = T.solve(far, algorithm="approx").mid()
        nears = [_state(start, at, self._digits)[0] for start in self.near.starts]
        for T in steps[:joint]:
            nears = [(T * near).mid() for near in nears]
        return nears, far

    def mismatch(self, w: acb) -> arb:
        """The Wronskian, relative to the sizes of its solutions."""
        with ctx.workprec(self.bits):
            nears, far = self.at_the_joint(w)
            return min(_mismatch(near, far) for near in nears)

    def state(self, w: acb) -> Points:
        """Φ and dΦ/dz of a mode at the foot of the far leg, but for a factor."""
        with ctx.workprec(self.bits):
            nears, far = self.at_the_joint(w)
            near = min(nears, key=lambda near: _mismatch(near, far))
            weights = null_vector(_beside(near, far))
            state = (far * acb_mat([[c] for c in weights[near.ncols() :]])).entries()
            return (np.array(state) / max(abs(z).mid() for z in state)).astype(complex)


def _carrier(parts: list[tuple[bool, Piece, Points, Points]]) -> panels.Carrier | None:
    """That of these pieces in turn, each run backwards or not."""
    if not parts:
        return None
    q, p, half = zip(
        *(
            (q[:, ::-1, ::-1], -p[:, ::-1, ::-1], -np.diff(piece.z)[::-1] / 2)
            if backwards
            else (q, p, np.diff(piece.z) / 2)
            for backwards, piece, q, p in parts
        ),
        strict=True,
    )
    return panels.Carrier(np.hstack(q), np.hstack(p), np.hstack(half))


def _mismatch(near: acb_mat, far: acb_mat) -> arb:
    sizes = (abs((Y.conjugate().transpose() * Y).det()).sqrt() for Y in (near, far))
    return (abs(_wronskian(near, far)) / math.prod(sizes)).mid()


def _state(start: Start, w: NDArray[Any], digits: float) -> tuple[acb_mat, complex]:
    y, slope, log = start(w, digits)
    return acb_mat(np.vstack([y[0], slope[0]]).tolist()), complex(log[0])


def _beside(one: acb_mat, other: acb_mat) -> acb_mat:
    return acb_mat([a + b for a, b in zip(one.tolist(), other.tolist(), strict=True)]).mid()


def _wronskian(one: acb_mat, other: acb_mat) -> acb:
    return _beside(one, other).det().mid()


class Stretch(NamedTuple):
    """Panels that need the same digits, with the Taylor coefficients of their equations in t."""

    q: NDArray[Any]  # [power of w, panel, j, N, N]
    p: NDArray[Any]
    half: Sequence[acb]
    digits: int

    def transfers(self, w: NDArray[Any]) -> Iterator[acb_mat]:
        """The matrices that take Φ and dΦ/dz across the panels."""
        N = self.p.shape[-1]
        matrices = taylor.transfers(polynomial(self.q, w)[0], self.p, self.digits)
        for T, half in zip(matrices, self.half, strict=True):
            scale = np.array([acb(1)] * N + [half] * N)
            yield acb_mat((np.array(T.tolist()) * scale / scale[:, None]).tolist())


def stretches(piece: Piece, digits: NDArray[np.int64]) -> list[Stretch]:
    """A piece at the working precision, in the order of the path."""
    z, N = mid(piece.z.astype(object)), piece.ode.size
    middle, half = (z[1:] + z[:-1]) / 2, (z[1:] - z[:-1]) / 2
    runs = np.split(np.arange(len(half)), np.flatnonzero(np.diff(digits)) + 1)
    rules = [taylor.gauss(2 * int(NODES_PER_DIGIT * digits[r[0]] / 2 + 4), ctx.prec) for r in runs]
    nodes = [middle[r, None] + half[r, None] * t for r, (t, _) in zip(runs, rules, strict=True)]
    _, P, Q = piece.ode.in_balls(mid(np.concatenate([z[:1], *(t.ravel() for t in nodes)])))
    found, done, way = [], 1, -1 if piece.backwards else 1
    for run, t, (_, matrix) in zip(runs, nodes, rules, strict=True):
        these, h = slice(done, done := done + t.size), way * half[run][::way, None]
        p = P[these][::way].reshape(t.shape) * h
        q = Q[:, these][:, ::way].reshape(len(Q), *t.shape, N, N) * (h * h)[..., None, None]
        p = taylor.transformed(matrix, p, 1)[..., None, None] * np.eye(N, dtype=int).astype(object)
        found.append(Stretch(taylor.transformed(matrix, q, 2), p, h[:, 0], int(digits[run[0]])))
    return found[::way]


def _split(piece: Piece, parts: NDArray[Any]) -> Piece:
    """With each panel cut into so many equal parts."""
    if not parts.sum() <= MAX_PANELS:
        raise NoPath("the path spans too many wavelengths")
    parts = parts.astype(int)
    panel = np.repeat(np.arange(len(parts)), parts)
    share = (np.arange(len(panel)) - (np.cumsum(parts) - parts)[panel]) / parts[panel]
    z, spare = (np.append(v[panel] + share * np.diff(v)[panel], v[-1]) for v in piece[1:3])
    return Piece(piece.ode, z, spare, piece.part)
