"""A few of each kind of random trial. ``make trials`` runs thousands."""

import pytest
from trials import KINDS, trial


@pytest.mark.parametrize(
    ("kind", "seed"),
    [(kind, seed) for kind in KINDS for seed in range(1 if kind == "bumps" else 4)],
)
def test_the_modes_are_those_that_are_known_another_way_within_their_errors(kind, seed):
    assert trial(kind, seed) == ("right", "")
