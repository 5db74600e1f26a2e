"""A usual request of each kind of problem, from its text to four modes with twelve digits."""

import warnings
from collections.abc import Callable
from typing import Any

import mpmath
import numpy as np

import qnmlib
from qnmlib import static_black_hole as typed
from qnmlib.errors import InputNotice

BRANE = "z^2(z^4 - 1)Z'' + (z(7z^4 - 3) - 4i*omega*z^2)Z' + (3 + 4z^2 + 9z^4 - 6i*omega*z)Z = 0"
CHERN_SIMONS = "[[f*(6/r^2 - 6/r^3), 96pi*f/r^5], [144f/r^5, f*(6(1 + 576pi/r^6)/r^2 + 2/r^3)]]"
BUMP = "f*(6/r^2 - 6/r^3) + 1e-4*exp(-(r - {})^2)"
CHARGED, OWN = "Massive and charged scalar", "Black brane, as its own equation"
RW = "f*(6/r^2 - 6/r^3)"
TABLE = "Bardeen, from 300 rows with ten decimals"

KINDS: dict[str, Callable[[], Any]] = {
    "Bardeen": lambda: qnmlib.bardeen(l=2, g=0.4),
    "Extremal Reissner–Nordström": lambda: qnmlib.reissner_nordstrom(l=2, Q=1),
    "A bump at r = 100": lambda: typed(f="1 - 2/r", potential=BUMP.format(100)),
    "Dirac": lambda: qnmlib.schwarzschild(l=2, field="dirac"),
    CHARGED: lambda: qnmlib.reissner_nordstrom(
        l=1, Q=0.5, field="scalar", field_mass=0.1, field_charge=0.4
    ),
    "Ellis wormhole": lambda: qnmlib.wormhole(f="1", areal_radius="sqrt(r^2 + 1)", l=1),
    "Chern–Simons, two coupled fields": lambda: typed(f="1 - 2/r", potential=CHERN_SIMONS),
    OWN: lambda: qnmlib.master_equation(BRANE, variable="z", unknowns=["Z"]),
    "A surface at 1e-12 from the horizon": lambda: qnmlib.compact_object(
        f="1 - 2/r", potential=RW, surface="2 + 2e-12"
    ),
    "A uniform star of radius 2.26": lambda: qnmlib.uniform_star(l=2, radius=2.26),
    "A naked singularity": lambda: qnmlib.compact_object(f="1 - 2/r + 1.05^2/r^2", l=2),
    "A black-hole bomb": lambda: qnmlib.reissner_nordstrom(
        l=1, Q=0.8, field="scalar", field_charge=1, mirror=30
    ),
    "A step at r = 20": lambda: typed(f="1 - 2/r", potential=f"{RW}*Heaviside(20 - r)"),
    "A thin-shell wormhole": lambda: qnmlib.wormhole(
        f="1 - 2/(|r| + 2.2)", areal_radius="|r| + 2.2", l=1
    ),
    TABLE: lambda: tabulated(300),
    "Kerr–Newman, a massive and charged scalar": lambda: ROTATING["Kerr–Newman"](0.6),
    "Kerr–Sen": lambda: ROTATING["Kerr–Sen"](0.6),
    "Kerr–de Sitter": lambda: ROTATING["Kerr–de Sitter"](0.6),
    "Rotating Bardeen": lambda: ROTATING["Rotating Bardeen"](0.6),
}
ROTATING: dict[str, Callable[[float], Any]] = {
    "Kerr–Newman": lambda a: qnmlib.kerr_newman(
        l=1, m=1, a=a, Q=0.5, field_mass=0.2, field_charge=0.2
    ),
    "Kerr–Sen": lambda a: qnmlib.kerr_sen(l=2, m=2, a=a, b=0.18),
    "Kerr–de Sitter": lambda a: qnmlib.kerr_de_sitter(l=2, m=2, a=a, Lambda=0.02),
    "Rotating Bardeen": lambda a: qnmlib.rotating_black_hole(
        f="1 - 2r^2/(r^2 + 0.09)^(3/2)", spin=a, l=2, m=2
    ),
}
SPINS = np.linspace(0, 0.8, 100).round(6)
EXACT = {TABLE: "Bardeen"}
"""The problem that gives the true modes of one that is approximate."""


def tabulated(rows: int) -> Any:
    """The Bardeen metric of the first row, to ten decimals."""
    r = np.geomspace(1.85, 100, rows)
    return typed(table={"r": r, "f": (1 - 2 * r**2 / (r**2 + 0.16) ** 1.5).round(10)}, l=2)


def solved(name: str, digits: int = 12, count: int = 4, budget: float = 1) -> list[mpmath.mpc]:
    with warnings.catch_warnings(action="ignore", category=InputNotice):
        modes = qnmlib.find_modes(KINDS[name](), count=count, digits=digits, budget=budget)
    return [mode.w_mp for mode in modes]


def swept(name: str, digits: int = 12, every: int = 1) -> list[mpmath.mpc]:
    """Follow the fundamental mode through the spins, and return it at every eleventh."""
    track = qnmlib.sweep(ROTATING[name], SPINS[::every], digits=digits, progress=False)
    return [mode.w_mp for mode in track.modes[:: 11 // every] if mode]


def screened(k: float) -> Any:
    return typed(f="1 - 2exp(-k/r)/r", parameters={"k": k}, l=2)


def coupled(size: int) -> Any:
    """Fields with l = 1, 2, …, each of which feels its neighbours."""
    entries = {0: "f*{0}*({0} + 1)/r^2", 1: "f/r^3"}
    rows = [[entries.get(abs(i - j), "0").format(i + 1) for j in range(size)] for i in range(size)]
    return typed(f="1 - 2/r", potential=rows)
