"""The pieces of work, each done by qnmlib and by a peer."""

import math
import subprocess
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import mpmath
import numpy as np

import qnmlib
from benchmarks import peers
from qnmlib.methods import ImprovedMatrix, OriginalMatrix

LS, SPINS = (2, 3, 4), np.linspace(0, 0.99, 100).tolist()
Work = Callable[[], Sequence[Any]]


@dataclass(frozen=True)
class Race:
    """Both sides must agree with ``truth``, which is not timed, to ``digits``."""

    name: str
    peer_name: str
    digits: int
    ours: Work
    peer: Work
    truth: Work
    slow: bool = False  # the peer then runs only once
    excused: int = 0  # digits that the peer may lack, where no setting of it reaches them all

    def digits_of(self, found: Sequence[Any]) -> float:
        """The digits of the worst result. A missing one is an error."""
        truth = self.truth()
        if len(found) != len(truth):
            raise AssertionError(f"{self.name}: {len(found)} results in place of {len(truth)}")
        with mpmath.workdps(60):
            worst = max(min(abs(z - exact) for z in found) / abs(exact) for exact in truth)
        return -math.log10(worst + 1e-50)


def overtones(ls: Sequence[int], digits: int) -> list[Any]:
    spectra = (qnmlib.find_modes(qnmlib.schwarzschild(l=l), count=8, digits=digits) for l in ls)
    return [mode.w_mp for modes in spectra for mode in modes]


def kerr_race(l: int, m: int, n: int, every: int = 1) -> Race:
    """One mode at all the spins. Only at ``every`` so many are the digits checked."""

    def track(spins: Sequence[float], digits: int) -> list[Any]:
        found = qnmlib.sweep(lambda a: qnmlib.kerr(l=l, m=m, a=a), spins, n=n, digits=digits)
        return [mode.omega_mp for mode in found.modes if mode]

    return Race(
        f"Kerr ({l}, {m}, {n}) at 100 spins".replace("-", "−"),
        "qnm",
        12,
        lambda: track(SPINS, 12)[::every],
        lambda: peers.qnm_spins(l, m, n, SPINS)[::every],
        cache(lambda: track(SPINS[::every], 16)),
        excused=4 * (n > 0),
    )


def roots(digits: int, method: Any = ImprovedMatrix) -> list[Any]:
    found = qnmlib.find_roots(qnmlib.schwarzschild(l=2), method(nodes=37), digits=digits)
    return [root.w_mp for root in found]


def typed() -> Any:
    f = "1 - 2M r^2/(r^3 + gamma)"
    return qnmlib.static_black_hole(f=f, parameters={"M": 1, "gamma": 1}, l=1)


def hayward(digits: int) -> list[Any]:
    return [mode.w_mp for mode in qnmlib.find_modes(typed(), count=1, digits=digits)]


def set_up(method: Any) -> Any:
    return method(nodes=37).matrices(qnmlib.schwarzschild(l=2), 0)


def process(script: str) -> list[complex]:
    """The numbers that a new Python process prints."""
    done = subprocess.run(
        [sys.executable, "-c", script], check=True, capture_output=True, text=True
    )
    return [complex(word) for word in done.stdout.split()]


OUR_SCRIPT = f"""
import qnmlib
for l in {LS}:
    print(*qnmlib.find_modes(qnmlib.schwarzschild(l=l), count=8, digits=12).w)
"""
PEER_SCRIPT = f"""
from qnm.schwarzschild.overtonesequence import SchwOvertoneSeq
for l in {LS}:
    sequence = SchwOvertoneSeq(s=-2, l=l, n_max=7)
    sequence.solver.set_params(cf_tol=1e-14, Nr_max=100000)
    sequence.find_sequence()
    print(*(2 * omega for omega in sequence.omega))
"""
three_ls, first_l = cache(lambda: overtones(LS, 20)), cache(lambda: overtones([2], 40))
RACES = (
    Race(
        "Schwarzschild, l = 2, 3, 4, n = 0…7, warm",
        "qnm",
        12,
        lambda: overtones(LS, 12),
        lambda: peers.qnm_overtones(LS),
        three_ls,
    ),
    Race(
        "The same, as a whole process",
        "qnm",
        12,
        lambda: process(OUR_SCRIPT),
        lambda: process(PEER_SCRIPT),
        three_ls,
    ),
    kerr_race(2, 2, 0),
    kerr_race(2, 2, 7),
    kerr_race(2, -1, 5),
    Race(
        "All roots at 37 nodes",
        "mpmath.eig",
        30,
        lambda: roots(30),
        lambda: peers.mpmath_eig(set_up(OriginalMatrix)),  # the same roots, in a better basis
        cache(lambda: roots(45, OriginalMatrix)),
        slow=True,
    ),
    Race(
        "Schwarzschild, l = 2, n = 0…7",
        "continued fraction in mpmath",
        30,
        lambda: overtones([2], 30),
        lambda: peers.continued_fraction(np.round(np.array(first_l(), complex), 10).tolist(), 30),
        first_l,
        slow=True,
    ),
    Race(
        "Hayward, typed as text, n = 0",
        "two Chebyshev grids, mpmath.eig",
        6,
        lambda: hayward(6),
        lambda: peers.chebyshev(typed(), (16, 18), 6, 1),
        cache(lambda: hayward(20)),
        slow=True,
    ),
)
KERR_MODES = [(l, m, n) for l in (2, 3) for m in range(-l, l + 1) for n in range(8)]
