"""Figures for any screen: small panels, which the page sets side by side or stacks."""

from __future__ import annotations

from io import BytesIO
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PIXELS_PER_INCH = 100  # on the page
SHARPNESS = 2  # pixels drawn for each of those, for dense screens
WIDTHS = {1: 5.2, 2: 3.4, 3: 2.25}
"""In inches, by how many panels stand across a laptop's column. A phone can read the widest."""


def panels(count: int = 1, *, across: int = 2, height: float = 2.8, **axis: object) -> list[Axes]:
    """Axes for :meth:`Chapter.figure`, each a picture by itself. ``axis`` goes to ``Axes.set``."""
    from matplotlib.figure import Figure

    axes = [Figure(figsize=(WIDTHS[across], height)).add_subplot() for _ in range(count)]
    for ax in axes:
        ax.set(**axis)
    return axes


def label(ax: Axes, text: str, x: float, y: float, color: str = "black", side: str = "e") -> None:
    """Name a curve beside one of its points. ``side`` is a compass point, such as "n" or "sw"."""
    east, north = ("e" in side) - ("w" in side), ("n" in side) - ("s" in side)
    ax.annotate(
        text,
        (x, y),
        (6 * east, 5 * north),
        textcoords="offset points",
        color=color,
        fontsize="small",
        horizontalalignment=("center", "left", "right")[east],
        verticalalignment=("center", "bottom", "top")[north],
        annotation_clip=False,
    )


def png(figure: Figure) -> tuple[bytes, int]:
    """A figure as a PNG file, and its width on the page."""
    file = BytesIO()
    figure.savefig(file, format="png", dpi=SHARPNESS * PIXELS_PER_INCH)
    return file.getvalue(), round(PIXELS_PER_INCH * figure.get_figwidth())
