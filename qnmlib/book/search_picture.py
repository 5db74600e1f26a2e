"""The picture of a search on the page for contributors, drawn from the states of a real one."""

import numpy as np
from matplotlib.axes import Axes

from qnmlib import bardeen, style
from qnmlib.book.cover import image
from qnmlib.book.figures import label, panels
from qnmlib.modes.potential import PotentialProblem
from qnmlib.modes.search import Search
from qnmlib.modes.state import State

COUNT = 6


def picture() -> str:
    """Return two stages of a search for the modes of a Bardeen black hole, as HTML."""
    problem = PotentialProblem(bardeen(l=2, g=0.4))
    with np.errstate(all="ignore"):
        states = list(Search(problem, COUNT, 12, None).states())
        first = [state for state in states if state.strip.top > 0]
        later = [state for state in states if state.strip.top < 0]
        with style.context():
            axes = panels(2, height=3.3, xlabel="Re $w$", ylabel="Im $w$")
            _draw(axes[0], [first[-1]])
            _draw(axes[1], [first[-1], later[-1]])
            for ax, title in zip(axes, ("after the first strip", "at the end"), strict=True):
                ax.set(xlim=(-0.4, 2.6), ylim=(1.15 * later[-1].strip.bottom, 0.35), title=title)
            descriptions = "The first strip and its modes", "A second strip below the first"
            return f'<p class="cover">{"".join(map(image, axes, descriptions))}</p>'


def _draw(ax: Axes, states: list[State]) -> None:
    for state, color in zip(states, (style.COLORS[0], style.COLORS[2]), strict=False):
        for subdomain in state.determinants[0]().subdomains(state.strip):
            corners = subdomain.polygon.boundary
            ax.fill(corners.real, corners.imag, color=color, alpha=0.12, linewidth=0)
            ax.plot(corners.real, corners.imag, color=color, linewidth=1)
    last = states[-1]
    w = np.array([mode.w for mode in last.leading])
    ax.plot([0, 0], [0, 2 * last.strip.bottom - 2], ":", color="black", linewidth=1.2)
    ax.plot(w.real, w.imag, "o", color=style.COLORS[1])
    ax.axhline(last.complete_to, color="black", linestyle="--", linewidth=1)
    label(ax, "complete above this line", 2.6, last.complete_to, side="sw")
