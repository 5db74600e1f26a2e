"""Counting and locating zeros, on polynomials whose zeros are known."""

import numpy as np
import pytest

from qnmlib.modes import contour
from qnmlib.modes.region import Box, Unresolved

BOX = Box.rectangle(-1, 3, -3, 0)


@pytest.fixture(autouse=True)
def quiet():
    with np.errstate(all="ignore"):
        yield


def with_zeros(zeros):
    """A logarithm of a polynomial times a plane wave, on its principal branch."""
    return lambda w: np.log(np.exp(3j * w) * (w[..., None] - zeros).prod(axis=-1))


@pytest.mark.parametrize("likely", [np.inf, 0.5])
@pytest.mark.parametrize("seed", range(10))
def test_every_zero_in_a_box_is_found_once_wherever_it_was_expected(seed, likely):
    rng = np.random.default_rng(seed)
    zeros = rng.uniform(-1.5, 3.5, 14) + 1j * rng.uniform(-3.5, 0.5, 14)
    zeros[0] = zeros[1] + 0.02
    inside = zeros[(abs(zeros.real - 1) < 2) & (abs(zeros.imag + 1.5) < 1.5)]
    assert contour.count(log := with_zeros(zeros), BOX) == len(inside)
    found = contour.locate(log, BOX, len(inside), 1, likely)
    assert sorted(abs(found[:, None] - inside).argmin(axis=1)) == list(range(len(inside)))
    assert abs(found[:, None] - inside).min(axis=1).max() < 2e-3


def test_a_double_zero_comes_twice():
    zeros = np.array([0.3 - 1j, 0.3 - 1j, 2 - 2j])
    found = contour.locate(with_zeros(zeros), BOX, 3, 1)
    assert abs(np.sort(found) - zeros).max() < 1e-3


def test_two_levels_give_a_count_only_if_they_agree():
    def both(second):
        return lambda w: np.array([with_zeros(np.array([1 - 1j, z]))(w) for z in (-2j, second)])

    assert contour.count(both(-2.1j), BOX) == 2
    with pytest.raises(Unresolved):
        contour.count(both(-3.1j), BOX)
