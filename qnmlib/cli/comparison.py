"""What ``--compare`` adds to each mode in JSON and in CSV."""

from typing import Any

from qnmlib.cli.output import Row, cell
from qnmlib.display.comparisons import NAMES, parts
from qnmlib.modes.comparison import Comparison
from qnmlib.modes.results import Mode

COLUMNS = [f"{method}_{part}" for method in NAMES for part in ("re", "im", "digits", "reason")]


def entry(comparison: Comparison, mode: Mode) -> dict[str, Any]:
    """By method: its ω and digits, or else null for both, and the reason."""
    found = {}
    for estimate in (e for e in comparison if e.mode is mode):
        shown = parts(estimate, comparison.modes.digits)
        found[estimate.method] = {
            "omega": shown and {"re": shown[0], "im": shown[1]},
            "digits": estimate.digits,
            "reason": estimate.reason or None,
        }
    return found


def row(comparison: Comparison, mode: Mode) -> Row:
    """The same under :data:`COLUMNS`."""
    cells: list[str] = []
    for method in entry(comparison, mode).values():
        numbers = [*method["omega"].values(), str(method["digits"])] if method["omega"] else None
        cells += [*(numbers or ["nan"] * 3), cell(method["reason"] or "")]
    return dict(zip(COLUMNS, cells, strict=True))
