"""The record of a search, from which a user can judge whether a list of modes is complete."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from qnmlib.numerics.pickling import Portable
from qnmlib.numerics.threads import serial


@dataclass(frozen=True)
class Rectangle(Portable):
    """A part of the complex plane, from left to right in Re ω and from bottom to top in Im ω."""

    left: float
    right: float
    bottom: float
    top: float

    @staticmethod
    def about(*points: complex) -> Rectangle:
        """Return the smallest one that holds these points."""
        x, y = [z.real for z in points], [z.imag for z in points]
        return Rectangle(float(min(x)), float(max(x)), float(min(y)), float(max(y)))

    def __or__(self, other: Rectangle) -> Rectangle:
        """Return the smallest one that holds both."""
        corners = ((complex(r.left, r.bottom), complex(r.right, r.top)) for r in (self, other))
        return Rectangle.about(*(corner for pair in corners for corner in pair))

    def __truediv__(self, unit: float) -> Rectangle:
        return Rectangle(self.left / unit, self.right / unit, self.bottom / unit, self.top / unit)

    def __str__(self) -> str:
        if (self.left, self.bottom) == (self.right, self.top):
            return f"ω = {self.left:.6g} {'−' if self.top < 0 else '+'} {abs(self.top):.6g}i"
        real = f"{self.left:.4g} < Re ω < {self.right:.4g}"
        return f"{real} and {self.bottom:.3g} < Im ω < {self.top:.3g}".replace("-", "−")


@dataclass(frozen=True)
class Exclusion(Portable):
    """Something that a search left out.

    Attributes:
        reason: What it is, and why it was left out.
        region: Where it lies, if that is known. A zero that was discarded is a single point.
        matters: Whether it could change the list or its labels, in which case a notice was given.
    """

    reason: str
    region: Rectangle | None = None
    matters: bool = False


@dataclass(frozen=True, kw_only=True)
class Evidence(Portable):
    """How a list of modes was found. All frequencies are ω, in the units of the parameters.

    Attributes:
        method: The function whose zeros are the modes, and how they were found.
        region: The rectangle that was searched, or None if the modes were continued instead.
        count: The number of zeros that the argument principle gave there, without mirror images.
        edges: The basis for each edge of the region: "top", "bottom", "left" and "right". Each
            text begins with "proved", "checked", "heuristic" or "chosen".
        growing: The number of growing modes by Sturm's oscillation theorem, if that applies.
        excluded: Whatever was left out.
        summary: The same in one line, as the table prints it.
    """

    method: str
    region: Rectangle | None
    count: int | None
    edges: Mapping[str, str]
    growing: int | None = None
    excluded: tuple[Exclusion, ...] = ()
    summary: str

    def __str__(self) -> str:
        lines = [self.summary, f"method: {self.method}"]
        lines += [f"region: {self.region}", f"count: {self.count}"] if self.region else []
        lines += [f"{edge}: {basis}" for edge, basis in self.edges.items()]
        for one in self.excluded:
            lines.append(f"excluded: {one.reason}" + (f" ({one.region})" if one.region else ""))
        return "\n".join(lines)

    @serial
    def to_dict(self) -> dict[str, Any]:
        """Return the record in plain types, as the command writes it in JSON."""

        def plain(region: Rectangle | None) -> dict[str, float] | None:
            return None if region is None else dict(vars(region))

        excluded = [vars(one) | {"region": plain(one.region)} for one in self.excluded]
        parts = {"region": plain(self.region), "edges": dict(self.edges), "excluded": excluded}
        return vars(self) | parts
