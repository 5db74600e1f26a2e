"""A running chapter: it guards its parameters, checks itself against data/, and keeps the score."""

import ast
from collections.abc import Mapping, Sequence
from typing import Any

from qnmlib import style
from qnmlib.book import records
from qnmlib.book.display import picture, say, table
from qnmlib.book.numbers import like, number, tidy
from qnmlib.errors import InputError

NOT_RUN = "not checked with these parameters"


def several(value: Any) -> list[Any]:
    """A parameter that may be one value or a list of them, as a list."""
    values = list(value) if isinstance(value, list | tuple) else [value]
    if not values:
        raise InputError("a list of parameter values must not be empty")
    return values


def check_parameters(cells: Sequence[str]) -> None:
    """Refuse a name that papermill injected, unless the cell before its own declares it."""

    def names(cell: str) -> list[str]:
        nodes = ast.walk(ast.parse(cell))
        return [n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)]

    injected = [i for i, cell in enumerate(cells) if cell.startswith("# Parameters\n")]
    if injected:
        declared = names(cells[injected[-1] - 1])
        unknown = [name for name in names(cells[injected[-1]]) if name not in declared]
        if unknown:
            raise InputError(
                f"this chapter has no parameter {', '.join(map(repr, unknown))}; "
                f"its parameters are {', '.join(declared)}"
            )


class Chapter:
    """Made once, in the cell after the parameters. ``name`` is the notebook's, without .ipynb."""

    def __init__(self, name: str) -> None:
        import matplotlib
        from IPython import get_ipython

        if shell := get_ipython():
            check_parameters(shell.user_ns["In"])
        matplotlib.rcParams.update(style.settings())
        self.ledger = records.ledger(name)
        self._compared: set[tuple[str, tuple[str, ...]]] = set()
        self._shown: dict[str, str] = {}

    def compare(
        self,
        data: str,
        computed: Mapping[Any, Any],
        *,
        caption: str,
        decimals: int = 6,
        absent: str = "the paper has no counterpart",
    ) -> None:
        """Show published, computed and verdict side by side, and fail on any that is not on record.

        Args:
            data: The name of a CSV file in data/.
            computed: Numbers, or results whose w is meant, by their settings: the values of the
                file's columns before ``printed``.
            caption: What the table shows, and in which units.
            decimals: For numbers with no published counterpart.
            absent: The verdict on those.
        """
        file = records.published(data)
        rows, faults = [], []
        causes: dict[str, int] = {}
        for settings, value in computed.items():
            key = tuple(map(str, several(settings)))
            if len(key) != len(file.columns):
                raise ValueError(f"{data}.csv lists its numbers by {file.columns}; got {key}")
            entry = file.entries.get(key)
            if entry is None:
                rows.append([*key, "–", number(value, decimals), absent])
                continue
            expected = entry.recomputed or entry.printed
            ours = like(value, expected, cut=file.cut)
            matches = like(value, entry.printed, cut=file.cut) == tidy(entry.printed)
            if ours != tidy(expected) or matches == bool(entry.difference):
                verdict = "CHANGED"
                faults.append(f"{', '.join(key)}: computed {ours}, but data/ has {entry}")
            elif matches:
                verdict = "✓ matches"
            else:
                verdict = (
                    f"known difference ({causes.setdefault(entry.difference, len(causes) + 1)})"
                )
            rows.append([*key, tidy(entry.printed), ours, verdict])
            self._compared.add((data, key))
        table([*file.columns, "published", "computed", "verdict"], rows, caption=caption)
        if faults:
            raise AssertionError("\n".join([f"the comparison with {data}.csv fails:", *faults]))
        known = [self.ledger.differences[cause] for cause in causes]
        if known:
            notes = (
                f"{i}. **{d.title}.** Cause ({d.standing}): {d.cause}"
                for i, d in enumerate(known, 1)
            )
            say("\n".join(notes))

    def figure(self, figure: Any, title: str, caption: str, *, paper: bool = True) -> None:
        """Show a figure. A ``title`` such as "Figure 1" is the paper's, and is in the ledger.

        Pass ``paper=False`` when the parameters are not those of the paper's figure.
        """
        if title.startswith("Figure ") and not paper:
            title = f"In the manner of {title}"
            caption += " The paper has no counterpart with these parameters."
        elif title.startswith("Figure "):
            self._shown[self.ledger.items[title].name] = "regenerated"
        picture(figure, title, caption)

    def confirm(self, name: str, holds: Any, *, paper: bool = True) -> None:
        """Fail unless the ledger's finding about a formula or a statement ``holds``.

        With ``paper=False`` the parameters are not those it speaks of, and nothing is checked.
        """
        item = self.ledger.items[name]
        if paper:
            if not holds:
                raise AssertionError(f"the finding on record for {name!r} fails: {item.what}")
            self._shown[name] = "differs" if item.differences else "confirmed"

    def measured(self, name: str) -> None:
        """Note that a statement about speed was measured. No timing may decide a check."""
        self._shown[self.ledger.items[name].name] = "measured"

    def summary(self) -> None:
        """End the chapter with what this run has checked. The scoreboard is made of these."""
        statuses = {name: self._status(item) for name, item in self.ledger.items.items()}
        if statuses:
            caption = "What this run has checked against the paper."
            table(["in the paper", "status"], statuses.items(), caption=caption, record=statuses)

    def _status(self, item: records.Item) -> str:
        if item.data:
            entries = item.entries()
            seen = [e for key, e in entries.items() if (item.data, key) in self._compared]
            differing = sum(bool(entry.difference) for entry in seen)
            if not seen:
                return NOT_RUN
            if len(entries) == 1:
                return "differs" if differing else "matched"
            counts = (
                (len(seen) - differing, "matched"),
                (differing, "differs" if differing == 1 else "differ"),
                (len(entries) - len(seen), NOT_RUN),
            )
            return ", ".join(f"{count} {word}" for count, word in counts if count)
        return self._shown.get(item.name, NOT_RUN)
