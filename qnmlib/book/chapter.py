"""A running chapter: it guards its parameters, checks itself against data/, and keeps the score."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, TypeVar

from qnmlib import style
from qnmlib.book import parameters, records
from qnmlib.book.display import Marked, picture, say, table
from qnmlib.book.numbers import Number, like, number, tidy
from qnmlib.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

T = TypeVar("T")
NOT_RUN = "not checked with these parameters"


def several(value: T | list[T] | tuple[T, ...]) -> list[T]:
    """A parameter that may be one value or a list of them, as a list."""
    values = list(value) if isinstance(value, list | tuple) else [value]
    if not values:
        raise InputError("a list of parameter values must not be empty")
    return values


class Chapter:
    """Made once, in the cell after the parameters. ``name`` is the notebook's, without .ipynb.

    Making it reads the parameters that papermill passed as text, and refuses a misspelt one.
    """

    def __init__(self, name: str) -> None:
        import matplotlib
        from IPython import get_ipython

        if shell := get_ipython():
            # Once a chapter has started, whatever else is set is the reader's own.
            started = any(isinstance(value, Chapter) for value in shell.user_ns.values())
            parameters.read(shell.user_ns["In"][:-1], shell.user_ns, guard=not started)
        matplotlib.rcParams.update(style.settings())
        self.ledger = records.ledger(name)
        self._compared: set[tuple[str, tuple[str, ...]]] = set()
        self._shown: dict[str, str] = {}

    def compare(
        self,
        data: str,
        computed: Mapping[T, Number],
        *,
        caption: str,
        decimals: int = 6,
        absent: str = "the paper has no counterpart",
        fold: str = "",
        heading: str = "published",
    ) -> None:
        """Show published, computed and verdict side by side, and fail on any that is not on record.

        Args:
            data: The name of a CSV file in data/.
            computed: Numbers, or results whose w is meant, by their settings: the values of the
                file's columns before ``printed``.
            caption: What the table shows, and in which units.
            decimals: For numbers with no published counterpart.
            absent: The verdict on those.
            fold: A line under which to fold the table away. The differences are then named in it,
                and their causes are left to the chapter's prose.
            heading: Of the file's numbers, if they were never published.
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
            elif fold:
                verdict = self.ledger.differences[entry.difference].words()
            else:
                verdict = (
                    f"known difference ({causes.setdefault(entry.difference, len(causes) + 1)})"
                )
            rows.append([*key, tidy(entry.printed), ours, verdict])
            self._compared.add((data, key))
        header = [*file.columns, heading, "computed", "verdict"]
        table(header, rows, caption=caption, fold="" if faults else fold)
        if faults:
            raise AssertionError("\n".join([f"the comparison with {data}.csv fails:", *faults]))
        known = [self.ledger.differences[cause] for cause in causes]
        if known:
            notes = (
                f"{i}. **{d.title}.** Cause ({d.standing}): {d.cause}"
                for i, d in enumerate(known, 1)
            )
            say("\n".join(notes))

    def cells(
        self, data: str, computed: Mapping[T, Number], *, decimals: int = 6
    ) -> dict[T, Marked]:
        """Our values for a table in the paper's shape: rounded as printed, and marked if unlike it.

        The arguments are those of :meth:`compare`, which is what checks them.
        """
        file = records.published(data)

        def cell(settings: T, value: Number) -> Marked:
            entry = file.entries.get(tuple(map(str, several(settings))))
            if entry is None:
                return Marked(number(value, decimals))
            ours = like(value, entry.recomputed or entry.printed, cut=file.cut)
            if not entry.difference:
                return Marked(ours)
            return Marked(ours, tidy(entry.printed), self.ledger.differences[entry.difference].kind)

        return {settings: cell(settings, value) for settings, value in computed.items()}

    def figure(
        self, figure: Figure | Sequence[Axes], title: str, caption: str, *, paper: bool = True
    ) -> None:
        """Show a figure, or some ``panels``. A ``title`` such as "Figure 1" is in the ledger.

        Pass ``paper=False`` when the parameters are not those of the paper's figure.
        """
        if title.startswith("Figure ") and not paper:
            title = f"In the manner of {title}"
            caption += " The paper has no counterpart with these parameters."
        elif title.startswith("Figure "):
            self._shown[self.ledger.items[title].name] = "regenerated"
        picture(figure, title, caption)

    def confirm(self, name: str, holds: object, *, paper: bool = True) -> None:
        """Fail unless the ledger's finding about a formula or a statement ``holds``.

        With ``paper=False`` the parameters are not those it speaks of, and nothing is checked.
        """
        item = self.ledger.items[name]
        if paper:
            if not holds:
                raise AssertionError(f"the finding on record for {name!r} fails: {item.what}")
            found = (self.ledger.differences[cause].words() for cause in item.differences)
            self._shown[name] = next(found, "confirmed")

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
        if not item.data:
            return self._shown.get(item.name, NOT_RUN)
        entries = item.entries()
        seen = [entry for key, entry in entries.items() if (item.data, key) in self._compared]
        if not seen:
            return NOT_RUN
        found = [self.ledger.differences[entry.difference] for entry in seen if entry.difference]
        if len(entries) == 1:
            return found[0].words() if found else "matched"
        kinds = Counter(difference.kind for difference in found)
        counts = (
            (len(seen) - len(found), "matched"),
            *((kinds[kind], words[kinds[kind] > 1]) for kind, words in records.KINDS.items()),
            (len(entries) - len(seen), NOT_RUN),
        )
        return ", ".join(f"{count} {word}" for count, word in counts if count)
