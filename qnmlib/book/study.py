"""For a chapter that takes any metric: a part that does not apply says so, and the rest goes on."""

import math
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

from qnmlib.book.display import listing, say
from qnmlib.book.numbers import MINUS, number
from qnmlib.errors import ConvergenceError, InputError
from qnmlib.formulas import parser
from qnmlib.formulas.spelling import canonical
from qnmlib.frequency import Frequency

T = TypeVar("T")
POINTS = 6  # of a sweep for which no values are given


def each(
    part: Callable[[str], T], names: Mapping[str, str], lacking: str, *, needed: bool = False
) -> dict[str, T]:
    """One part for each field. Refusals and warnings become prose, and what converged is kept.

    Args:
        part: From a field to its result.
        names: What each field is called.
        lacking: What to say of one that is refused, such as "There is no track".
        needed: Whether the other parts repeat this one. Then its warnings are given only here, and
            the first refusal is raised if every field is refused.
    """
    found: dict[str, T] = {}
    refusals: list[Exception] = []
    remarks: dict[tuple[str, str], list[str]] = {}
    for field, name in names.items():
        with warnings.catch_warnings(record=True) as notices:
            warnings.simplefilter("always", UserWarning, append=not needed)
            try:
                found[field] = part(field)
            except (InputError, ConvergenceError) as refusal:
                refusals.append(refusal)
                remarks.setdefault((lacking, str(refusal)), []).append(name)
                if converged := getattr(refusal, "converged", None):
                    found[field] = converged
        for message in dict.fromkeys(str(notice.message) for notice in notices):
            remarks.setdefault(("There is a caution", message), []).append(name)
            if needed:
                warnings.filterwarnings("ignore", re.escape(message))
    if needed and not found:
        raise refusals[0]
    for (verdict, reason), fields in remarks.items():
        whose = f"the {listing(fields)} field" + "s" * (len(fields) > 1)
        say(f"{verdict} for {whose}: {plain(reason)}.")
    return found


def plain(text: object) -> str:
    """A message, which may quote a user's formula, as Markdown that shows it as it stands."""
    return re.sub(r"([\\`*_$<>\[\]&])", r"\\\1", re.sub(r"; (use )?find_modes.*", "", str(text)))


def figures(value: float | Frequency | None, digits: int = 6) -> str:
    """A number, or a result's ω, to so many digits of its size."""
    if value is None:
        return "–"
    if not isinstance(value, Frequency):
        return f"{value:.{digits}g}".replace("-", MINUS)
    if abs(value.omega) <= getattr(value, "error", 0):
        return "0"
    return number(value.omega_mp, max(0, digits - 1 - math.floor(math.log10(abs(value.omega)))))


def drop_unused(parameters: dict[str, object], build: Callable[[], object]) -> None:
    """Remove each parameter that no formula holds, as a default may outlive its metric."""
    for key in list(parameters):
        parameters[canonical(str(key))] = parameters.pop(key)
    while unused := re.match(r"the parameter (\w+) appears in no formula", _refusal(build)):
        del parameters[unused[1]]
        say(f"No formula holds {plain(unused[1])}, so it is left out.")


def _refusal(build: Callable[[], object]) -> str:
    try:
        with warnings.catch_warnings(action="ignore"):
            build()
    except InputError as refusal:
        return str(refusal)
    return ""


def sweep_values(
    vary: str | None,
    values: Sequence[object],
    known: Mapping[str, object],
    build: Callable[..., object],
) -> tuple[str | None, Sequence[object]]:
    """What to vary, and its values: by default from 0, or else from half its own, up to its own."""
    if vary is None and not known:
        say("This metric has no parameter to vary.")
        return None, []
    name = list(known)[-1] if vary is None else canonical(str(vary))
    if name not in known:
        raise InputError(f"vary must be a parameter with a value: {list(known)}; got {vary!r}")
    if len(values):
        return name, values
    if not (last := float(parser.number(name, known[name]))):
        say(f"As {plain(name)} is 0, there is no range in which to vary it; give `values`.")
        return None, []
    first = last / 2 if _refusal(lambda: build(**{name: 0})) else 0
    steps = (first + (last - first) * k / (POINTS - 1) for k in range(POINTS - 1))
    return name, [*(float(f"{value:.4g}") for value in steps), last]
