"""Time qnmlib and each peer in turn, check the digits of both, and print tables in Markdown."""

import argparse
import compileall
import platform
import time
from collections.abc import Callable, Iterable, Iterator
from importlib.metadata import version
from pathlib import Path
from statistics import median
from typing import Any

import qnmlib
from benchmarks import scaling
from benchmarks.races import RACES, Race, set_up
from qnmlib.methods import ImprovedMatrix, OriginalMatrix


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def ratio(ours: float, peer: float) -> str:
    return f"{float(f'{peer / ours:.2g}'):g}×"


def run(race: Race, repeats: int) -> list[str]:
    """One row. The sides take turns, after a run of each to warm up unless the peer is slow."""
    race.truth()
    for work in (race.ours,) if race.slow else (race.ours, race.peer):
        work()
    ours, peer = [], []
    for turn in range(repeats):
        ours.append(timed(race.ours))
        if not race.slow or turn == repeats // 2:
            peer.append(timed(race.peer))
    digits = [race.digits_of(runs[-1][1]) for runs in (ours, peer)]
    if min(digits) < race.digits:
        raise AssertionError(f"{race.name}: the two sides have only {digits} digits")
    a, b = (median(seconds for seconds, _ in runs) for runs in (ours, peer))
    checked = f"{race.digits} ({int(digits[0])}, {int(digits[1])})"
    return [race.name, race.peer_name, checked, duration(a), duration(b), ratio(a, b)]


def races(repeats: int, quick: bool) -> Iterator[list[str]]:
    for race in RACES:
        if not (quick and race.slow):
            yield run(race, repeats)
    turns = [
        [timed(lambda m=m: set_up(m))[0] for m in (ImprovedMatrix, OriginalMatrix)]  # type: ignore[misc]
        for _ in range(repeats)
    ]
    a, b = map(median, zip(*turns, strict=True))
    name = "Setting up the improved matrix method, 37 nodes"
    yield [name, "the original method", "exact", duration(a), duration(b), ratio(a, b)]


def show(header: list[str], rows: Iterable[list[str]]) -> None:
    print("\n| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for row in rows:
        print("| " + " | ".join(row) + " |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--repeats", type=int, default=15, help="timed runs of each (default 15)")
    parser.add_argument("--quick", action="store_true", help="leave out slow peers, and growth")
    arguments = parser.parse_args()
    compileall.compile_dir(Path(qnmlib.__file__).parent, quiet=2)  # as pip did for the peers
    packages = (f"{name} {version(name)}" for name in ("numpy", "python-flint", "mpmath", "qnm"))
    print(f"Python {platform.python_version()} on {platform.machine()}", *packages, sep=", ")
    header = ["Work", "Peer", "Digits asked (ours, peer's)", "qnmlib", "Peer's time", "Ratio"]
    show(header, races(max(1, arguments.repeats), arguments.quick))
    if not arguments.quick:
        show(["What grows", "Size", "Time", "Power", "Peak memory"], scaling.rows())
