"""Published metrics over their whole range of parameters: how many requests get their answer.

Each request is for four modes with twelve digits. ``make survey`` runs all of them.
"""

import argparse
import time
import warnings
from collections.abc import Iterator
from statistics import median
from typing import Any, NamedTuple

from joblib import Parallel, delayed

import qnmlib


class Metric(NamedTuple):
    """The arguments of a function of qnmlib, with the values of the parameter p."""

    arguments: dict[str, Any]
    values: tuple[Any, ...]
    function: str = "static_black_hole"


BOUNCE = {"f": "1 - 2/sqrt(r^2 + p^2)", "areal_radius": "sqrt(r^2 + p^2)"}
METRICS = {
    "Reissner–Nordström": Metric(
        {"f": "1 - 2/r + p^2/r^2", "electric_potential": "p/r"}, (0.3, 0.8, 0.99, 0.9999, 1)
    ),
    "Bardeen": Metric({"f": "1 - 2r^2/(r^2 + p^2)^(3/2)"}, (0.1, 0.5, 0.75, 0.7697)),
    "Hayward": Metric({"f": "1 - 2r^2/(r^3 + p)"}, (0.1, 0.8, 1.18, "32/27")),
    "Ayón-Beato–García": Metric(
        {"f": "1 - 2r^2/(r^2 + p^2)^(3/2) + p^2 r^2/(r^2 + p^2)^2"}, (0.1, 0.5, 0.634)
    ),
    "Dymnikova": Metric({"f": "1 - 2/r*(1 - exp(-r^3/(2p^2)))"}, (0.2, 0.7, 1.1)),
    "Exponential mass function": Metric({"f": "1 - 2exp(-p/r)/r"}, (0.05, 0.5, 0.735)),
    "Einstein–Gauss–Bonnet": Metric(
        {"f": "1 + r^2/(2p)*(1 - sqrt(1 + 8p/r^3))"}, (-2, -0.3, 0.3, 0.99)
    ),
    "Dilaton": Metric({"f": "1 - 2/r", "areal_radius": "sqrt(r*(r - p))"}, (0.2, 1.5, 1.98)),
    "Kiselev": Metric({"f": "1 - 2/r - p*r"}, (0.001, 0.03, 0.124)),
    "Perfect-fluid dark matter": Metric({"f": "1 - 2/r + p/r*log(r/p)"}, (0.01, 0.3, 2)),
    "Schwarzschild–de Sitter": Metric(
        {"f": "1 - 2/r - p*r^2/3"}, (1e-8, 1e-5, 1e-3, 0.02, 0.1, 0.1111)
    ),
    "Schwarzschild–anti-de Sitter": Metric({"f": "1 - p*(1 + p^2)/r + r^2"}, (0.05, 0.4, 1, 100)),
    "Black bounce": Metric(BOUNCE, (0.5, 1.9, 1.999)),
    "Simpson–Visser wormhole": Metric(BOUNCE, (2.05, 2.5, 3, 6), "wormhole"),
}
FIELDS: tuple[dict[str, Any], ...] = (
    {"field": "scalar", "l": 0},
    {"field": "scalar", "l": 2},
    {"field": "electromagnetic", "l": 1},
    {"field": "electromagnetic", "l": 10},
    {"field": "dirac", "l": 1},
    {"field": "scalar", "l": 1, "field_mass": 0.2},
    {"field": "scalar", "l": 1, "field_charge": 0.5},
)


def requests(names: list[str]) -> Iterator[tuple[str, Any, dict[str, Any]]]:
    for name in names:
        is_charged = "electric_potential" in METRICS[name].arguments
        for value in METRICS[name].values:
            yield from ((name, value, f) for f in FIELDS if is_charged or "field_charge" not in f)


def answered(name: str, value: Any, field: dict[str, Any]) -> tuple[float, str]:
    """The processor's seconds, and the reason if there is no answer."""
    arguments, _, function = METRICS[name]
    start, reason = time.process_time(), ""
    try:
        with warnings.catch_warnings(action="ignore"):
            problem = getattr(qnmlib, function)(**arguments, **field, parameters={"p": value})
            qnmlib.find_modes(problem, count=4, progress=False)
    except (qnmlib.ConvergenceError, qnmlib.InputError) as error:
        reason = str(error).split("holds them: ")[-1]
    return time.process_time() - start, reason


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.survey", description=__doc__)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--slow", type=float, default=3, help="list those that take longer, in s")
    parser.add_argument("metrics", nargs="*", default=list(METRICS))
    asked = parser.parse_args()
    cases, results = list(requests(asked.metrics)), []
    pool = Parallel(asked.jobs, return_as="generator")
    for case, result in zip(cases, pool(delayed(answered)(*c) for c in cases), strict=True):
        results.append(result)
        if result[1] or result[0] > asked.slow:
            print(f"{result[0]:5.1f} s", *case, result[1], flush=True)
    seconds, failed = [t for t, _ in results], sum(bool(reason) for _, reason in results)
    print(f"{len(cases) - failed} of {len(cases)} requests were answered.")
    print(f"The median time is {median(seconds):.2f} s, and the longest {max(seconds):.1f} s.")
