"""The migration of pickles that have no format version, which earlier releases wrote.

Those pickles name internal classes and functions that no longer exist. Stand-ins under the old
names collect what was stored, and each problem is then made again from its inputs.
"""

import sys
from contextlib import suppress
from dataclasses import replace
from types import ModuleType
from typing import Any

from qnmlib.black_holes import typed
from qnmlib.black_holes.fields import POTENTIALS
from qnmlib.black_holes.perturbation import Perturbation
from qnmlib.errors import InputError
from qnmlib.modes import results
from qnmlib.modes import static as static_modes
from qnmlib.numerics.pickling import UNVERSIONED, Description
from qnmlib.ode.system import Term, TypedSystem

_FUNCTIONS = {
    "Schwarzschild": "schwarzschild",
    "Reissner–Nordström": "reissner_nordstrom",
    "Schwarzschild–de Sitter": "schwarzschild_de_sitter",
    "Schwarzschild–anti-de Sitter": "schwarzschild_anti_de_sitter",
    "Hayward": "hayward",
    "Bardeen": "bardeen",
    "Pöschl–Teller": "poschl_teller",
}
_TYPED_FUNCTIONS = {"Static black hole": "static_black_hole", "Wormhole": "wormhole"}


class _StandIn:
    """An object of an old class. It keeps its state, and the present form of a source."""

    source: Any = None
    alphas = symbolic = _potential = _speed_squared = None  # these were stored as bound methods

    def __new__(cls, *arguments: Any) -> Any:
        return super().__new__(cls)


class _Spacetime(_StandIn):
    def __init__(self, metric: Any, potential: Any, *rest: Any) -> None:
        is_dirac = potential == POTENTIALS["dirac"]
        self.source = replace(Perturbation(metric, potential, *rest), is_squared=is_dirac)


class _Master(_StandIn):
    def __init__(self, formulas: Any, interval: Any, size: int) -> None:
        self.source = TypedSystem(formulas, interval)


class _Radial(_StandIn):
    """The radial function of a Kerr mode. Its method psi was stored as the wave function."""

    @property
    def psi(self) -> "_Radial":
        return self


def _shape(*arguments: Any) -> None:
    """Stand in for the function of an equation that gave the wave function of a static mode."""


def _conjugate(*arguments: Any) -> None:
    """Stand in for the function that gave the wave function of a mirror mode."""


def _description(name: str, inputs: dict[str, str], source: Any) -> Description | None:
    if name == "Schwarzschild interior":
        return Description("schwarzschild_interior", inputs | {"l": int(inputs["l"])})
    if source is None:
        return None
    if name == "Master equation":
        from qnmlib.black_holes import master

        return Description("master_equation", master.arguments_of(inputs, source.size))
    arguments = typed.arguments_of(inputs, source, typed=name in _TYPED_FUNCTIONS)
    return Description((_FUNCTIONS | _TYPED_FUNCTIONS)[name], arguments)


def _formulas(source: Any) -> list[Any]:
    return [getattr(source, name, None) for name in ("metric", "potential", "formulas")]


def _equation(state: dict[str, Any]) -> dict[str, Any]:
    """Make the equation from its inputs, if their text gives the stored formulas again."""
    source = getattr(state.get("source"), "source", None)
    if description := _description(state["name"], dict(state["inputs"]), source):
        with suppress(InputError):
            if _formulas(description.problem.source) == _formulas(source):
                return vars(description.problem)
    state |= {"source": source, "complication": state.pop("novelty", "")}
    if source is not None:
        state |= {"function": source.alphas, "symbolic": source.symbolic}
        state["barrier"] = getattr(source, "barrier", None)
    return state


def _mode(state: dict[str, Any]) -> dict[str, Any]:
    psi, *_ = (state.pop(name, None) for name in ("_psi", "_radial", "_angular"))
    state["_is_mirror"] = False
    while getattr(psi, "func", None) is _conjugate:
        psi, state["_is_mirror"] = psi.args[0], not state["_is_mirror"]
    if psi is not None:
        state["_problem"] = psi.args[0] if getattr(psi, "func", None) is _shape else psi.hole
    return state


def _track(state: dict[str, Any]) -> dict[str, Any]:
    lengths = {"Master equation": "none", "Wormhole": "throat"}
    return state | {"length": lengths.get(state["description"].partition(",")[0], "horizon")}


def _install() -> None:
    removed: dict[str, dict[str, type]] = {
        "black_holes.spacetime": {"Spacetime": _Spacetime},
        "black_holes.coefficients": {
            "Master": _Master,
            "Term": Term,
            "Mixture": _StandIn,
            "Point": _StandIn,
        },
        "modes.kerr.radial": {"Radial": _Radial},
        "modes.kerr.harmonics": {"Spheroidal": _StandIn},
    }
    for name, members in removed.items():
        module = sys.modules[f"qnmlib.{name}"] = ModuleType(f"qnmlib.{name}")
        vars(module).update(members)
    vars(static_modes)["_shape"], vars(results)["_conjugate"] = _shape, _conjugate
    UNVERSIONED.update(Equation=_equation, Mode=_mode, Track=_track)


_install()
