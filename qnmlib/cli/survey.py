"""What a sweep is to compute, and the following of its tracks, one by one or through joblib."""

from __future__ import annotations

import signal
import threading
import time
import warnings
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from qnmlib.black_holes.rotating import RotatingBlackHole
from qnmlib.cli import output
from qnmlib.cli.output import Row
from qnmlib.cli.problems import Problem
from qnmlib.equation import Equation
from qnmlib.errors import InputNotice
from qnmlib.modes import export
from qnmlib.modes.results import Family, Mode
from qnmlib.modes.sweeps import Outcome, points
from qnmlib.numerics.threads import serial

STRETCH = 2.0
"""Seconds after which a worker hands back its points, so that they reach the file."""
TRUSTED_DIGITS = 8
"""A stored row with fewer could not tell its mode from a close neighbour."""


class Label(NamedTuple):
    """Which track. A problem that has no l, or no m, has None there."""

    l: int | None
    m: int | None
    n: int

    def cells(self) -> Row:
        """The numbers that apply, as text."""
        return {key: str(value) for key, value in self._asdict().items() if value is not None}

    def __str__(self) -> str:
        return ", ".join(f"{key} = {value}" for key, value in self.cells().items())


Key = tuple[Label, float]
"""A point: its track, and the parameter's value."""


@dataclass(frozen=True)
class Leg:
    """The part of a track that is still to do, and the last point that is known on it."""

    problem: Problem
    parameter: str
    digits: int
    kind: Family
    label: Label
    values: Sequence[float]
    start: tuple[float, complex] | None = None
    solar_masses: float | None = None
    budget: float | None = None

    def family(self, value: float) -> Equation | RotatingBlackHole:
        """The black hole at one value of the parameter."""
        return self.problem.build(self.label.l, self.label.m, {self.parameter: value})

    def __iter__(self) -> Iterator[tuple[Key, Row, complex | None]]:
        """Each point's cells, or the reason why it failed, and its ω."""
        found = self._points(self.values, self.digits, self.start)
        for value, result in zip(self.values, found, strict=True):
            if isinstance(result, Mode) and output.is_blurred(result, self.digits):
                (finer,) = self._points([value], self.digits + output.GUARD, (value, result.omega))
                result = finer if isinstance(finer, Mode) else result
            if isinstance(result, Mode):
                row = export.mode_row(result, self.digits, self.solar_masses) | {"status": "ok"}
                yield (self.label, value), row, result.omega
            else:
                yield (self.label, value), {"status": export.cell(f"failed: {result}")}, None

    def _points(
        self, values: Sequence[float], digits: int, start: tuple[float, complex] | None
    ) -> Iterator[Outcome]:
        options: dict[str, Any] = {"n": self.label.n, "start": start}
        options |= {"imaginary": self.kind == "imaginary", "bound": self.kind == "bound"}
        options |= {} if self.budget is None else {"budget": self.budget}
        return points(self.family, values, digits=digits, **options)

    def after(self, known: Mapping[Key, Row]) -> Leg:
        """What is left once these rows are there."""
        missing = [value for value in self.values if (self.label, value) not in known]
        if not missing:
            return replace(self, values=[])
        if self.digits < TRUSTED_DIGITS:
            return self
        start = None
        for value in self.values[: self.values.index(missing[0])]:
            if (row := known[self.label, value])["status"] == "ok":
                start = value, complex(float(row["omega_re"]), float(row["omega_im"]))
        return replace(self, values=missing, start=start)


def follow(legs: Sequence[Leg], jobs: int | None) -> Generator[tuple[Key, Row], None, None]:
    """Every point of the legs as it finishes, under whichever backend joblib is set to use."""
    if len(legs) > 1:
        from joblib import Parallel, delayed, effective_n_jobs

        starting: AbstractContextManager[None] = _deaf_to_ctrl_c()
        while legs and effective_n_jobs(jobs) > 1:
            pool = Parallel(n_jobs=jobs, return_as="generator_unordered", batch_size=1)
            with starting:
                stretches, legs = pool(delayed(stretch)(leg) for leg in legs), []
            starting = nullcontext()  # later rounds reuse the workers, and must not lose a Ctrl-C
            try:
                for found, rest in stretches:
                    yield from found
                    legs += [rest] if rest.values else []
            finally:
                with warnings.catch_warnings(action="ignore"):  # that unfinished work is dropped
                    stretches.close()
    for leg in legs:
        yield from ((key, row) for key, row, _ in leg)


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """Workers that start now inherit this, so joblib stops them and they print no traceback."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


@serial
def stretch(leg: Leg) -> tuple[list[tuple[Key, Row]], Leg]:
    """The points of a short while, and the leg that is left. Workers need no shared disk."""
    found, deadline = [], time.monotonic() + STRETCH
    with warnings.catch_warnings(action="ignore", category=InputNotice):  # the command gave them
        for key, row, omega in leg:
            found.append((key, row))
            if omega is not None and time.monotonic() > deadline:
                return found, replace(leg, values=leg.values[len(found) :], start=(key[1], omega))
    return found, replace(leg, values=[])
