"""Time qnmlib and each peer in turn, check the digits of both, and print tables in Markdown."""

import argparse
import compileall
import platform
import resource
import time
from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import qnmlib
from benchmarks import kinds, scaling
from benchmarks.races import KERR_MODES, RACES, Race, kerr_race, set_up
from qnmlib.methods import ImprovedMatrix, OriginalMatrix


class Result(NamedTuple):
    """Each side's seconds, and the digits that it had right."""

    ours: float
    peer: float
    our_digits: float
    peer_digits: float


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """The processor's seconds, those of child processes included, and the result."""

    def clock() -> float:
        return time.process_time() + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    start = clock()
    result = work()
    return clock() - start, result


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def times(ratio: float) -> str:
    return f"{float(f'{ratio:.2g}'):g}×"


def run(race: Race, repeats: int) -> Result:
    """The sides take turns. The median passes over a first turn that has things to load."""
    race.truth()
    ours, peer = [], []
    for turn in range(repeats):
        ours.append(timed(race.ours))
        if not race.slow or turn == repeats // 2:
            peer.append(timed(race.peer))
    mine, theirs = (race.digits_of(runs[-1][1]) for runs in (ours, peer))
    if min(mine, theirs + race.excused) < race.digits:
        raise AssertionError(f"{race.name}: the two sides have only {mine, theirs} digits")
    a, b = (median(seconds for seconds, _ in runs) for runs in (ours, peer))
    return Result(a, b, mine, theirs)


def races(repeats: int, quick: bool) -> Iterator[list[str]]:
    def cells(ours: float, peer: float) -> list[str]:
        return [duration(ours), duration(peer), times(peer / ours)]

    for race in RACES:
        if not (quick and race.slow):
            ours, peer, *digits = run(race, repeats)
            checked = f"{race.digits} ({int(digits[0])}, {int(digits[1])})"
            yield [race.name, race.peer_name, checked, *cells(ours, peer)]
    sides = [partial(set_up, method) for method in (ImprovedMatrix, OriginalMatrix)]
    turns = [[timed(side)[0] for side in sides] for _ in range(repeats)]
    name = "Setting up the improved matrix method, 37 nodes"
    yield [name, "the original method", "exact", *cells(*map(median, zip(*turns, strict=True)))]


def kerr_modes() -> Iterator[list[str]]:
    """One turn of each side at each mode, summed up for each overtone and for all."""
    results = {mode: run(kerr_race(*mode, every=11), 1) for mode in KERR_MODES}

    def row(name: str, modes: list[tuple[int, int, int]]) -> list[str]:
        ratios = {mode: results[mode].peer / results[mode].ours for mode in modes}
        worst = min(ratios, key=ratios.__getitem__)
        ours, peer, mine, theirs = zip(*(results[mode] for mode in modes), strict=True)
        return [
            name,
            f"{int(min(mine))}, {int(min(theirs))}",
            *(duration(median(seconds)) for seconds in (ours, peer)),
            times(median(ratios.values())),
            f"{times(ratios[worst])} at {worst}".replace("-", "−"),
        ]

    for n in sorted({mode[2] for mode in results}):
        yield row(f"n = {n}", [mode for mode in results if mode[2] == n])
    yield row(f"All {len(results)}", list(results))


def usual_requests() -> Iterator[list[str]]:
    """No other package takes these, so each is set beside four of Schwarzschild's modes."""

    def plain() -> Any:
        return qnmlib.find_modes(qnmlib.schwarzschild(l=2), count=4)

    requests = {
        name: (partial(kinds.solved, name), partial(kinds.solved, exact, 16, budget=5))
        for name in kinds.KINDS
        for exact in [kinds.EXACT.get(name, name)]
    }
    for name in kinds.ROTATING:
        truth = partial(kinds.swept, name, 16, every=11)
        requests[f"{name}, one mode at 100 spins"] = partial(kinds.swept, name), truth
    for name, (work, truth) in requests.items():
        race = Race(name, "", 12, work, plain, cache(truth))
        turns = [(timed(race.ours), timed(plain)) for _ in range(3)]
        ours, other = (median(seconds for seconds, _ in side) for side in zip(*turns, strict=True))
        yield [name, str(int(race.digits_of(turns[-1][0][1]))), duration(ours), times(ours / other)]


def show(header: list[str], rows: Iterable[list[str]]) -> None:
    print("\n| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for row in rows:
        print("| " + " | ".join(row) + " |", flush=True)


if __name__ == "__main__":
    tables = ("peers", "kerr", "kinds", "growth")
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--repeats", type=int, default=5, help="timed runs of each (default 5)")
    parser.add_argument("--quick", action="store_true", help="the first table, less its slow peers")
    parser.add_argument("--table", choices=tables, help="print just this one")
    arguments = parser.parse_args()
    wanted = [arguments.table] if arguments.table else tables[:1] if arguments.quick else tables
    compileall.compile_dir(Path(qnmlib.__file__).parent, quiet=2)  # as pip did for the peers
    packages = (f"{name} {version(name)}" for name in ("numpy", "python-flint", "mpmath", "qnm"))
    print(f"Python {platform.python_version()} on {platform.machine()}", *packages, sep=", ")
    kerr_race(2, 2, 0).peer()  # let Numba compile
    if "peers" in wanted:
        header = ["Work", "Peer", "Digits asked (ours, peer's)", "qnmlib", "Peer's time", "Ratio"]
        show(header, races(max(1, arguments.repeats), arguments.quick))
    if "kerr" in wanted:
        header = ["Modes", "Fewest digits (ours, qnm's)", "qnmlib", "qnm", "Median", "Worst"]
        show(header, kerr_modes())
    if "kinds" in wanted:
        show(["Problem", "Digits right", "Time", "Over Schwarzschild's"], usual_requests())
    if "growth" in wanted:
        show(["What grows", "Size", "Time", "Power", "Peak memory"], scaling.rows())
