"""The scoreboard and the page of differences, as Markdown, from the chapters as they just ran."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from myst_parser.mdit_to_docutils.base import default_slugify
from nbformat import NotebookNode

from qnmlib.book import records
from qnmlib.book.chapter import NOT_RUN
from qnmlib.book.numbers import tidy
from qnmlib.book.running import ChapterError


@dataclass(frozen=True)
class Run:
    """An executed chapter. ``name`` is the notebook's, without .ipynb."""

    name: str
    notebook: NotebookNode

    @property
    def ledger(self) -> records.Ledger:
        return records.ledger(self.name)

    @property
    def title(self) -> str:
        return self.notebook.cells[0].source.partition("\n")[0].removeprefix("# ")

    def link(self, text: str, section: str = "") -> str:
        """A Markdown link to the chapter, or to one of its headings, from any page."""
        anchor = "#" + default_slugify(re.sub(r"\$[^$]*\$", "", section)) if section else ""
        return f"[{text}](/book/{self.name}.ipynb{anchor})"

    def status(self, item: records.Item) -> str:
        """What the chapter's summary reported. Everything in its ledger must have been checked."""
        for cell in self.notebook.cells:
            for output in cell.get("outputs", []):
                status = output.get("metadata", {}).get("qnmlib", {}).get(item.name, NOT_RUN)
                if NOT_RUN not in status:
                    return status
        raise ChapterError(f"{self.name}.ipynb did not check {item.name!r}, which its ledger lists")


def scoreboard(runs: Sequence[Run]) -> str:
    """The totals in a sentence, then a line for everything that the chapters reproduce."""
    rows = []
    entries: dict[object, records.Entry] = {}
    statuses: Counter[str] = Counter()
    for run in runs:
        if run.ledger.items:
            rows.append([f"**{run.link(run.title)}**", "", ""])
        for item in run.ledger.items.values():
            status = run.status(item)
            if item.data:
                entries |= {(item.data, key): entry for key, entry in item.entries().items()}
            else:
                statuses[status] += 1
            causes = [*item.differences, *(e.difference for e in item.entries().values())]
            cause = next(filter(None, causes), "")
            badges = " ".join(_badge(part, cause) for part in status.split(", "))
            rows.append([run.link(item.name, item.section), item.what, badges])
    matched = sum(not entry.difference for entry in entries.values())
    totals = (
        f"Of the paper's {len(entries)} printed numbers, **{matched} match to every digit** and "
        f"{len(entries) - matched} differ. Its {statuses['regenerated']} figures are regenerated. "
        f"Of {statuses['confirmed'] + statuses['differs']} formulas and statements put to the "
        f"test, {statuses['confirmed']} hold as printed and {statuses['differs']} differ."
    )
    table = _table(["In the paper", "What", "Status"], rows)
    return f"{totals}\n\n:::{{div}} scoreboard\n{table}\n:::"


def differences(runs: Sequence[Run], standing: str) -> str:
    """A section for each difference whose cause has this standing."""
    sections = []
    for run in runs:
        for difference in run.ledger.differences.values():
            if difference.standing == standing:
                evidence = run.link(f"{run.title}: {difference.section}", difference.section)
                sections += [
                    f"(difference-{difference.id})=\n### {difference.title}",
                    difference.finding,
                    *_numbers(run.ledger, difference.id),
                    f"**Cause.** {difference.cause}",
                    f"**Evidence.** {evidence}.",
                ]
    return "\n\n".join(sections) or "None."


def _numbers(ledger: records.Ledger, cause: str) -> Iterable[str]:
    """Tables of the published numbers that differ for this cause."""
    for name in sorted({item.data for item in ledger.items.values() if item.data}):
        file = records.published(name)
        rows = [
            [*key, tidy(entry.printed), tidy(entry.recomputed)]
            for key, entry in file.entries.items()
            if entry.difference == cause
        ]
        if rows:
            yield _table([*file.columns, "published", "recomputed"], rows)


def _badge(status: str, cause: str) -> str:
    kind = status.split()[-1].removesuffix("s")
    text = f"[{status}](#difference-{cause})" if kind == "differ" else status
    return f'<span class="status {kind}">{text}</span>'


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(_escaped, line))} |" for line in lines)


def _escaped(cell: str) -> str:
    return cell.replace("|", r"\|").replace("\n", " ")
