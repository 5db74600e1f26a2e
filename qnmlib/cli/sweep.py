"""``qnmlib sweep``: modes along a family of black holes, as CSV."""

import hashlib
import re
import sys
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from qnmlib.cli import output
from qnmlib.cli.problems import Problem, assignment
from qnmlib.cli.survey import Label, Leg, follow, result_row
from qnmlib.cli.sweep_file import FORMAT, SweepFile
from qnmlib.display.progress import progress
from qnmlib.equation import describe
from qnmlib.errors import ConvergenceError, InputError, whole_number
from qnmlib.formulas.parser import number
from qnmlib.modes.find import MAX_COUNT
from qnmlib.numerics.arithmetic import MAX_DIGITS, spelled

MAX_POINTS = 1_000_000


def run(options: Namespace) -> None:
    """Compute the rows that the file lacks. If any point failed, raise once all are written."""
    picture = output.picture(options.plot)
    path = None if options.out in (None, "-") else output.writable("--out", options.out)
    if path and picture and path.resolve() == picture.resolve():
        raise InputError("--out and --plot name the same file")
    if options.jobs is not None and (options.jobs == 0 or options.jobs < -1):
        raise InputError(f"--jobs must be positive, or -1 for one on each core; got {options.jobs}")
    legs, spec = _legs(options)
    name, inputs = _shared_inputs(legs)
    parameter, labels = legs[0].parameter, [leg.label for leg in legs]
    spans = {key: _span([getattr(label, key) for label in labels]) for key in labels[0].cells()}
    asked = {"digits": options.digits} | ({"family": "imaginary"} if options.imaginary else {})
    end = output.provenance(name, [{parameter: spec}, inputs, spans, asked], FORMAT)
    keys = [(leg.label, value) for leg in legs for value in leg.values]
    file = SweepFile(path, parameter, keys, end)
    if not options.overwrite:
        file.read()
    kept = len(file.rows)
    _compute(file, [leg.after(file.rows) for leg in legs], options)
    if path:
        known = f", of which {kept} were there already" if kept else ""
        print(f"{describe(name, inputs)}\n{path}: {len(keys)} rows{known}", file=sys.stderr)
    if picture:
        _plot(file, legs, describe(name, inputs), picture)
    if failed := [key for key in keys if file.rows[key]["status"] != "ok"]:
        (label, value), reason = failed[0], file.rows[failed[0]]["status"]
        raise ConvergenceError(
            f"{len(failed)} of {len(keys)} points failed, and their rows say why; the other rows "
            f"stand. The first, {parameter} = {value} ({label}), {reason}"
        )


def _compute(file: SweepFile, legs: Sequence[Leg], options: Namespace) -> None:
    missing = len(file.keys) - len(file.rows)
    quiet = False if file.path is None and sys.stdout.isatty() else None  # rows show the progress
    try:
        found = follow([leg for leg in legs if leg.values], options.jobs)
        with _cluster(options.dask), closing(found), progress(missing, "points", quiet) as bar:
            for key, result in found:
                if key not in file.rows:
                    file.add(key, result_row(result, options.digits))
                    bar.update()
        file.rewrite()
    except KeyboardInterrupt:
        if file.path is None or not file.rows:
            raise
        raise KeyboardInterrupt(
            f"{file.path} has {len(file.rows)} of {len(file.keys)} rows, and the same command "
            f"continues it{' without --overwrite' if options.overwrite else ''}"
        ) from None


@contextmanager
def _cluster(address: str | None) -> Iterator[None]:
    if address is None:
        yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--dask needs Dask: pip install 'dask[distributed]'") from None
    from joblib import parallel_config

    try:
        client = Client(address)
    except (OSError, ValueError) as error:
        raise InputError(f"--dask: cannot reach a scheduler at {address!r}: {error}") from None
    with client, parallel_config(backend="dask"):
        yield


def _legs(options: Namespace) -> tuple[list[Leg], str]:
    """Every track from its beginning, and a short text that stands for the values."""
    problem, digits = Problem.of(options), whole_number("digits", options.digits, 1, MAX_DIGITS)
    if len(options.vary) > 1:
        raise InputError("a sweep varies one parameter; give --vary once")
    parameter, text = assignment("--vary", options.vary[0])
    if parameter in problem.parameters:
        raise InputError(f"the parameter {parameter} is both set and varied")
    values, spec = _values(text)
    pairs = [
        (l, m)
        for l in _whole_numbers("-l", options.l, 0)
        for m in _whole_numbers("-m", f"{-(l or 0)}:{l or 0}" if options.m == "all" else options.m)
    ]
    pairs = [(l, m) for l, m in pairs if abs(m or 0) <= (l or 0)] or pairs  # if none, refused later
    overtones = [whole_number("n", n, 0, MAX_COUNT - 1) for n in _whole_numbers("-n", options.n, 0)]
    if len(pairs) * len(overtones) * len(values) > MAX_POINTS:
        raise InputError(f"a sweep is limited to {MAX_POINTS} points, over all its tracks")
    labels = [Label(l, m, n) for l, m in pairs for n in overtones]
    return [Leg(problem, parameter, digits, options.imaginary, k, values) for k in labels], spec


def _values(text: str) -> tuple[list[float], str]:
    """FIRST:LAST:COUNT or a list, with each value the float nearest to the exact one."""
    words = text.split(":")
    if len(words) == 1:
        values = [float(number("each value of --vary", word)) for word in text.split(",")]
        spec = " ".join(map(repr, values))
        if len(spec) > 100:
            spec = (
                f"{len(values)} values with hash {hashlib.sha256(spec.encode()).hexdigest()[:12]}"
            )
    elif len(words) == 3 and re.fullmatch(r"\s*[0-9]{1,9}", words[2]):
        first, last = (number("each end of --vary", word) for word in words[:2])
        count = whole_number("the COUNT of --vary", int(words[2]), 1 + (first != last), MAX_POINTS)
        values = [float(first + (last - first) * k / max(count - 1, 1)) for k in range(count)]
        spec = f"{spelled(first)}:{spelled(last)}:{count}"
    else:
        raise InputError(
            "--vary takes NAME=FIRST:LAST:COUNT, with a number of points and not a step, "
            f"or a list such as a=0,0.5,0.9; got {text!r}"
        )
    if len(set(values)) < len(values):
        raise InputError("the values of --vary must all differ")
    return values, spec


def _whole_numbers(flag: str, text: str | None, least: int = -1000) -> Sequence[int | None]:
    """2, 2,4 or 2:5, which includes both ends."""
    if text is None:
        return [None]
    found: set[int] = set()
    for word in text.replace("\N{MINUS SIGN}", "-").replace(" ", "").split(","):
        match = re.fullmatch(r"([-+]?[0-9]{1,4})(?::([-+]?[0-9]{1,4}))?", word)
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (1, 0)
        if not least <= first <= last <= 1000:
            raise InputError(
                f"{flag} takes whole numbers from {least} to 1000, as 2 or 2,4 or 2:5; got {text!r}"
            )
        found.update(range(first, last + 1))
    return sorted(found)


def _span(numbers: Sequence[int]) -> str:
    first, *rest = distinct = sorted(set(numbers))
    if rest and rest[-1] - first == len(rest):
        return f"{first}:{rest[-1]}"
    return " ".join(map(str, distinct))


def _shared_inputs(legs: Sequence[Leg]) -> tuple[str, dict[str, str]]:
    """The problem's name and fixed inputs. A track that exists at no value is bad input."""
    for leg in {leg.label[:2]: leg for leg in legs}.values():
        refusals = []
        for value in leg.values:
            try:
                equation = leg.family(value)
                break
            except InputError as refusal:
                refusals.append(refusal)
        else:
            raise refusals[0]
    varying = {leg.parameter, *leg.label.cells().keys() - {"n"}}
    return equation.name, {k: text for k, text in equation.inputs.items() if k not in varying}


def _plot(file: SweepFile, legs: Sequence[Leg], title: str, picture: Path) -> None:
    from qnmlib.display import plots

    lines = []
    for leg in legs:
        rows = [file.rows[leg.label, value] for value in leg.values]
        omega = [
            complex(float(row["omega_re"]), float(row["omega_im"]))
            if row["status"] == "ok"
            else complex(np.nan, np.nan)
            for row in rows
        ]
        lines.append(plots.Curve(str(leg.label), leg.values, np.array(omega)))
    plots.save(plots.curves(lines, legs[0].parameter, title), picture)
