"""How time and memory grow. Each size runs in a process of its own, so that its peak is its own."""

import resource
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import qnmlib
from benchmarks.kinds import (
    BUMP,
    CHARGED,
    KINDS,
    OWN,
    ROTATING,
    coupled,
    screened,
    solved,
    tabulated,
)
from qnmlib.methods import ImprovedMatrix
from qnmlib.modes.kerr.remnant import _pieces

EQUATION = qnmlib.schwarzschild(l=2)
STUDIES: dict[str, tuple[Callable[[int], object], tuple[int, ...]]] = {
    "Nodes, all roots to 30 digits": (
        lambda n: qnmlib.find_roots(EQUATION, ImprovedMatrix(nodes=n), digits=30),
        (15, 37, 150),
    ),
    "Digits of the fundamental": (
        lambda n: qnmlib.find_modes(EQUATION, digits=n),
        (30, 100, 300),
    ),
    "Modes, to 12 digits": (lambda n: qnmlib.find_modes(EQUATION, count=n), (10, 30, 100)),
    "Modes of Bardeen": (partial(solved, "Bardeen", 12), (4, 12, 40)),
    "Modes of Dirac's field": (partial(solved, "Dirac", 12), (4, 12, 40)),
    "Modes of a massive, charged field": (partial(solved, CHARGED, 12), (4, 12, 40)),
    "Modes of a uniform star of radius 5": (
        lambda n: qnmlib.find_modes(qnmlib.uniform_star(l=2, radius=5), count=n),
        (4, 12, 40),
    ),
    "Rows of a table, 4 modes": (
        lambda n: qnmlib.find_modes(tabulated(n), count=4, digits=6),
        (300, 1_000_000),
    ),
    "Digits of Bardeen's fundamental": (
        lambda n: qnmlib.find_modes(KINDS["Bardeen"](), digits=n),
        (12, 30, 120),
    ),
    "Digits of a black brane's four modes": (partial(solved, OWN), (12, 30, 120)),
    "Distance of a bump, 4 modes": (
        lambda n: qnmlib.find_modes(
            qnmlib.static_black_hole(f="1 - 2/r", potential=BUMP.format(n)), count=4
        ),
        (40, 400),
    ),
    "Coupled fields, 2 modes": (lambda n: qnmlib.find_modes(coupled(n), count=2), (2, 3, 6)),
    "Frequencies of a grey-body factor": (
        lambda n: qnmlib.greybody(KINDS["Bardeen"](), np.linspace(0.01, 1.5, n)),
        (200, 2000),
    ),
    "Points in a sweep of 1 − 2exp(−k/r)/r": (
        lambda n: qnmlib.sweep(screened, np.linspace(0.01, 0.6, n)),
        (100, 1000),
    ),
    "Spins in a Kerr sweep": (
        lambda n: qnmlib.sweep(lambda a: qnmlib.kerr(l=2, m=2, a=a), np.linspace(0, 0.99, n)),
        (100, 300, 1000),
    ),
    "Modes of Kerr–Sen": (partial(solved, "Kerr–Sen", 12), (4, 12, 40)),
    "Spins in a sweep of rotating Bardeen": (
        lambda n: qnmlib.sweep(ROTATING["Rotating Bardeen"], np.linspace(0, 0.8, n)),
        (100, 1000),
    ),
    "Samples of a remnant": (
        lambda n: qnmlib.remnant(hertz=np.linspace(200, 300, n), damping_time=0.004),
        (10_000, 100_000),
    ),
}


def rows() -> Iterator[list[str]]:
    """For each size: seconds, the power of the size with which they grew, and peak megabytes."""
    for name, (_, sizes) in STUDIES.items():
        before = None
        for size in sizes:
            command = [sys.executable, "-m", "benchmarks.scaling", name, str(size)]
            seconds, megabytes = map(float, subprocess.check_output(command).split())
            power = (
                f"{np.log(seconds / before[1]) / np.log(size / before[0]):.1f}" if before else ""
            )
            yield [
                "" if before else name,
                str(size),
                f"{seconds:.3g} s",
                power,
                f"{megabytes:.0f} MB",
            ]
            before = size, seconds


def _peak_megabytes() -> float:
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    with open("/proc/self/status") as status:  # getrusage would count the parent's peak
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 2**10


if __name__ == "__main__":
    work, times = STUDIES[sys.argv[1]][0], list[float]()
    qnmlib.find_modes(EQUATION)  # load what is loaded on first use
    while len(times) < 5 and sum(times) < 1:
        _pieces.cache_clear()  # or only the first remnant would solve for its mode
        start = time.process_time()
        work(int(sys.argv[2]))
        times.append(time.process_time() - start)
    print(np.median(times), _peak_megabytes())
