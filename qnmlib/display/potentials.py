"""The picture of a potential."""

from typing import Protocol

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from qnmlib import style
from qnmlib.display.plots import UNITS, _figure, _labelled
from qnmlib.display.protocols import Problem
from qnmlib.equation import describe

WIDE = 50
"""A range of r whose ends are in a larger ratio than this is drawn on a logarithmic axis."""


class Potential(Protocol):
    @property
    def equation(self) -> Problem: ...
    @property
    def r(self) -> NDArray[np.float64]: ...
    @property
    def tortoise(self) -> NDArray[np.float64]: ...
    @property
    def V(self) -> NDArray[np.inexact]: ...
    @property
    def omega(self) -> float | None: ...


def draw(potential: Potential, against: str, ax: Axes | None) -> Figure:
    """Each entry that is not zero; of a symmetric matrix, only the upper half."""
    x, V = potential.r if against == "r" else potential.tortoise, potential.V
    entries = {"$V$": V} if V.ndim == 1 else {}
    for i, j in np.ndindex(V.shape[1:]) if V.ndim > 1 else ():
        if i == j or (V[:, i, j].any() and (i < j or not np.array_equal(V[:, i, j], V[:, j, i]))):
            entries[f"$V_{{{i + 1}{j + 1}}}$"] = V[:, i, j]
    with style.context():
        problem = potential.equation
        ax = ax or _figure(describe(problem.name, problem.inputs)).subplots()
        for name, values in entries.items():
            (line,) = ax.plot(x, values.real, label="Re " * bool(values.imag.any()) + name)
            if values.imag.any():
                ax.plot(x, values.imag, "--", color=line.get_color(), label=f"Im {name}")
        if len(entries) > 1 or np.iscomplexobj(V):
            ax.legend()
        if against == "r" and x.max() > WIDE * x.min() > 0:
            ax.set_xscale("log")
        at = "" if potential.omega is None else rf" at $\omega = {potential.omega:.4g}$"
        return _labelled(ax, ("$r$" if against == "r" else "$r_*$") + UNITS, "$V$" + at)
