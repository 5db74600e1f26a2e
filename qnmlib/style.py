"""The one look of every figure, in the library's plots and in the book.

The colours are Okabe and Ito's, which colour-blind readers can tell apart.
"""

from contextlib import AbstractContextManager
from typing import Any

COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
GREY = "#8C8C8C"


def settings() -> Any:
    """The style, as matplotlib's rcParams."""
    from matplotlib import rcsetup

    return {
        "axes.prop_cycle": rcsetup.cycler(color=COLORS),
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.spines.right": False,
        "axes.spines.top": False,
        "axes.titlesize": "medium",
        "figure.constrained_layout.use": True,
        "figure.facecolor": "white",
        "figure.figsize": (6.4, 4.0),
        "font.size": 10,
        "grid.color": "#E8E8E8",
        "legend.fontsize": "small",
        "legend.frameon": False,
        "lines.linewidth": 1.6,
        "lines.markersize": 5,
        "savefig.dpi": 200,
    }


def context() -> AbstractContextManager[None]:
    """Draw in this style within a ``with`` block, and leave the caller's rcParams as found."""
    import matplotlib

    return matplotlib.rc_context(settings())
