"""``qnmlib modes``: the modes of one black hole as a table, JSON, CSV or LaTeX."""

import json
import math
from argparse import Namespace
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import qnmlib
from qnmlib.black_holes.rotating import RotatingBlackHole
from qnmlib.cli import comparison, output
from qnmlib.cli.problems import Problem, check_solar_masses, given
from qnmlib.display import tables
from qnmlib.display.latex import latex
from qnmlib.equation import Equation
from qnmlib.errors import ConvergenceError
from qnmlib.modes import export
from qnmlib.modes.comparison import Comparison
from qnmlib.modes.results import Mode, Modes

FORMATS = ("table", "json", "csv", "latex")
FORMAT = "qnmlib modes 1"


def run(options: Namespace) -> None:
    """Print the modes. If they do not all converge, print those that did, and raise."""
    picture = output.picture(options.plot)
    equation = Problem.of(options).build(options.l, options.m)
    check_solar_masses(options.solar_masses, equation)
    failure = None
    try:
        modes = _solved(equation, options)
    except ConvergenceError as error:
        failure = error
        modes = error.converged or Modes(_items=(), equation=equation, digits=options.digits)
    others = qnmlib.compare(modes) if options.compare else None
    if options.format == "json":
        document = _document(modes, options, failure)
        for entry, mode in zip(document["modes"], modes, strict=True):
            entry |= {"comparison": comparison.entry(others, mode)} if others else {}
        print(json.dumps(document, indent=2, allow_nan=False))
    elif options.format == "csv":
        output.say_line_element(equation.line_element)
        print(_csv(modes, options, others), end="")
    elif modes and options.format == "latex":
        print(latex(modes, solar_masses=options.solar_masses), end="")
        print(others.to_latex() if others else "", end="")
    elif modes:
        print(tables.text(modes, solar_masses=options.solar_masses))
        print(f"\n{others}\n" if others else "", end="")
    if picture and modes:
        output.draw(picture, lambda plots: plots.spectrum(modes))
    if failure:
        raise failure


def _solved(equation: Equation | RotatingBlackHole, options: Namespace) -> Modes:
    find = partial(qnmlib.find_modes, equation, **given(options, "count", "family", "budget"))
    modes = find(digits=(digits := options.digits))
    if any(output.is_blurred(mode, digits) for mode in modes):
        with suppress(ConvergenceError):
            return replace(find(digits=digits + output.GUARD), digits=digits)
    return modes


def _document(modes: Modes, options: Namespace, failure: Exception | None) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "version": qnmlib.__version__,
        "name": modes.equation.name,
        "inputs": dict(modes.equation.inputs),
        **({"line_element": modes.equation.line_element} if modes.equation.line_element else {}),
        **_asked(options),
        "conventions": export.CONVENTIONS,
        "failure": None if failure is None else str(failure),
        "search": modes.search.to_dict() if modes.search else None,
        "modes": [_entry(mode, options) for mode in modes],
    }


def _asked(options: Namespace) -> dict[str, Any]:
    return given(options, "count", "digits", "family", "solar_masses")


def _entry(mode: Mode, options: Namespace) -> dict[str, Any]:
    shown = tables.numbers(mode, options.digits)
    entry: dict[str, Any] = {"n": mode.n}
    entry |= {name: {"re": z.re, "im": z.im} for name, z in shown.items()}
    for name, key in (("omega", "error"), ("A", "A_error")):
        if name in shown:
            entry[key] = max(float(shown[name].error), math.ulp(0))
    entry |= {"family": mode.family, "special": mode.special}
    for key, text in _si_units(mode, options).items():
        entry[key] = float(text) if math.isfinite(float(text)) else None
    return entry


def _si_units(mode: Mode, options: Namespace) -> export.Row:
    if options.solar_masses is None:
        return {}
    hertz, seconds = tables.in_si_units(mode, options.solar_masses, options.digits)
    return {"hertz": hertz, "damping_time": seconds}


def _csv(modes: Modes, options: Namespace, others: Comparison | None) -> str:
    end = output.provenance(modes.equation.name, [modes.equation.inputs, _asked(options)], FORMAT)
    columns = export.mode_columns(options.m is not None, options.solar_masses)
    lines = [["n", *columns, *(comparison.COLUMNS if others else ()), *end]]
    for mode in modes:
        row = export.mode_row(mode, options.digits, options.solar_masses)
        row |= (comparison.row(others, mode) if others else {}) | end
        lines.append([str(mode.n), *row.values()])
    return "".join(map(export.line, lines))
