"""The benchmark runs and checks its digits. No timing decides a test."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import qnmlib
from benchmarks import peers
from benchmarks.__main__ import run
from benchmarks.races import RACES, typed


def test_the_quick_benchmark_prints_a_ratio_for_each_row():
    command = [sys.executable, "-m", "benchmarks", "--quick", "--repeats", "1"]
    printed = subprocess.check_output(command, cwd=Path(__file__).parents[1], text=True)
    assert printed.count("× |") == 6


def test_a_side_with_too_few_digits_or_results_is_not_timed():
    race = RACES[0]
    with pytest.raises(AssertionError, match="have only"):
        run(replace(race, ours=lambda: [w + 1e-10 for w in race.truth()]), 1)
    with pytest.raises(AssertionError, match="23 results in place of 24"):
        run(replace(race, peer=lambda: race.truth()[1:]), 1)


@pytest.mark.long
def test_the_slow_peers_are_right_at_a_small_size():
    expected = qnmlib.find_modes(qnmlib.schwarzschild(l=2), count=2).w
    assert abs(peers.continued_fraction([0.75 - 0.18j, 0.69 - 0.55j], 12) - expected).max() < 1e-9
    (found,) = peers.chebyshev(typed(), (12, 14), 3, 1)
    assert abs(found - qnmlib.find_modes(typed())[0].w) < 1e-4
