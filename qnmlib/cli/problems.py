"""From the command's options to a black hole, and ``qnmlib list``."""

from __future__ import annotations

import difflib
import inspect
from argparse import Namespace
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import qnmlib
from qnmlib.errors import InputError
from qnmlib.formulas.spelling import canonical

_ALL, _TEST = "axial, polar, scalar, electromagnetic", "scalar, electromagnetic"
CATALOGUE = {  # what each entry is, and its fields, the default first
    "schwarzschild": ("f = 1 − 2M/r", _ALL),
    "schwarzschild-interior": ("the same, between the singularity and the horizon", "axial, polar"),
    "reissner-nordstrom": ("charged: f = 1 − 2M/r + Q²/r²", _ALL),
    "schwarzschild-de-sitter": ("f = 1 − 2M/r − Λr²/3", _ALL),
    "schwarzschild-anti-de-sitter": ("f = 1 − 2M/r + r²/R², with its horizon at rh", _ALL),
    "hayward": ("regular: f = 1 − 2Mr²/(r³ + γ)", _TEST),
    "bardeen": ("regular: f = 1 − 2Mr²/(r² + g²)^(3/2)", _TEST),
    "poschl-teller": ("the barrier V = V0 sech²(αr*); takes no -l", ""),
    "kerr": ("rotating, with |a| < M; takes -m as well as -l", f"gravitational, {_TEST}"),
}
_OPTIONS = {"l": "-l", "m": "-m", "field": "--field"}


@dataclass(frozen=True)
class Problem:
    """A black hole as the options state it. It is only text, so it can go to another process.

    Attributes:
        name: The catalogue's entry, or None for a typed metric.
        formulas: f, h and the potential, where given.
    """

    name: str | None
    formulas: Mapping[str, str]
    parameters: Mapping[str, str]
    field: str | None

    @staticmethod
    def of(options: Namespace) -> Problem:
        """Read the options that all commands share."""
        typed = {key: getattr(options, key) for key in ("f", "h", "potential")}
        formulas = {key: text for key, text in typed.items() if text is not None}
        if options.name is None and "f" not in formulas:
            raise InputError("name a black hole from `qnmlib list`, or give its metric with --f")
        if options.name is not None and formulas:
            raise InputError(
                f"give either a name from the catalogue or formulas, not both {options.name!r} "
                f"and --{next(iter(formulas))}; a formula that holds spaces needs quotes"
            )
        parameters: dict[str, str] = {}
        for name, value in (assignment("--set", text) for text in options.set):
            if name in parameters:
                raise InputError(f"the parameter {name} is set twice")
            parameters[name] = value
        entry = None if options.name is None else _entry_name(options.name)
        return Problem(entry, formulas, parameters, options.field)

    def build(self, l: int | None, m: int | None, varied: Mapping[str, float] | None = None) -> Any:
        """The equation, or for Kerr the pair of them."""
        parameters = {**self.parameters, **(varied or {})}
        given = {"l": l, "m": m, "field": self.field}
        given = {key: value for key, value in given.items() if value is not None}
        make = _function(self.name or "static_black_hole")
        takes, title = inspect.signature(make).parameters, self.name or "a static metric"
        for key, flag in _OPTIONS.items():
            if key in given and key not in takes:
                raise InputError(f"{title} takes no {flag}")
            if key not in given and key in takes and takes[key].default is inspect.Parameter.empty:
                raise InputError(f"{title} needs {flag}, as in {flag} 2")
        if self.name is None:
            return make(**self.formulas, parameters=parameters, **given)
        defaults = _parameters(self.name)
        for key in parameters:
            if key in _OPTIONS and key in takes:
                raise InputError(f"{key} is no parameter; give it with {_OPTIONS[key]}")
            if key not in defaults:
                raise InputError(f"{title} has no parameter {key}; it has {', '.join(defaults)}")
        for key, default in defaults.items():
            if default is inspect.Parameter.empty and key not in parameters:
                raise InputError(f"{title} needs the parameter {key}; give it with --set {key}=...")
        return make(**parameters, **given)


def assignment(flag: str, text: str) -> tuple[str, str]:
    """The two sides of NAME=VALUE."""
    name, _, value = (part.strip() for part in text.partition("="))
    if not name or not value or "=" in value:
        raise InputError(f"{flag} takes one NAME=VALUE, such as {flag} Q=0.5; got {text!r}")
    return canonical(name), value


def show_catalogue(options: Namespace) -> None:
    """Print each entry with its parameters and fields."""
    for name, (summary, fields) in CATALOGUE.items():
        parameters = [
            key if default is inspect.Parameter.empty else f"{key} (default {default})"
            for key, default in _parameters(name).items()
        ]
        print(f"{name}\n    {summary}")
        print(f"    parameters: {', '.join(parameters)}")
        if fields:
            print(f"    fields: {fields.replace(',', ' (default),', 1)}")
    print('\nFor any other static black hole give its metric, as in --f "1 - 2M/r" --set M=1')


def _entry_name(typed: str) -> str:
    name = typed.lower().translate(str.maketrans("_–ö", "--o"))
    if name not in CATALOGUE:
        close = difflib.get_close_matches(name, CATALOGUE, n=1)
        hint = f"did you mean {close[0]}?" if close else f"it has {', '.join(CATALOGUE)}"
        raise InputError(f"the catalogue has no {typed!r}; {hint}")
    return name


def _function(name: str) -> Any:
    return getattr(qnmlib, name.replace("-", "_"))


def _parameters(name: str) -> dict[str, Any]:
    """An entry's parameters, with their defaults."""
    takes = inspect.signature(_function(name)).parameters
    return {key: takes[key].default for key in takes if key not in _OPTIONS}
