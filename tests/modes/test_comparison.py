"""Other methods beside the modes, and the estimates on every kind of problem."""

import csv
import json
import math
import pickle

import pytest

import qnmlib
from qnmlib import InputError, compare, find_modes, wormhole
from qnmlib import static_black_hole as hole
from qnmlib.cli import main
from qnmlib.estimates import evolve, poschl_teller, wkb

ELLIS = {"f": "1", "areal_radius": "sqrt(r^2 + 1)"}


def test_the_digits_are_those_that_agree_with_a_closed_form():
    found = compare(find_modes(qnmlib.poschl_teller(V0=4), count=2))
    assert [e.method for e in found] == 2 * ["wkb", "time_domain", "matrix", "galerkin"]
    for estimate in found:
        exact = 3.75**0.5 - (estimate.mode.n + 0.5) * 1j
        miss = max(abs(estimate.omega / exact - 1), 1e-13)
        assert 2 <= estimate.digits == min(12, math.floor(-math.log10(miss)))
    assert str(pickle.loads(pickle.dumps(found))) == str(found)


def test_a_method_that_does_not_apply_or_misses_a_mode_says_why():
    found = compare(find_modes(qnmlib.schwarzschild(l=2, field="dirac"), count=5))
    last = {e.method: e for e in found}
    assert "within 10%" in last["time_domain"].reason and last["time_domain"].omega is None
    assert "No matrix or Galerkin: qnmlib's implementation of the paper's methods" in str(found)
    with pytest.raises(InputError, match="what find_modes returns"):
        compare(qnmlib.schwarzschild(l=2))


def test_the_papers_methods_take_kerr():
    found = {e.method: e for e in compare(find_modes(qnmlib.kerr(l=2, m=2, a=0.7)))}
    assert "rotating" in found["wkb"].reason
    assert 7 < found["matrix"].digits < 12 and 7 < found["galerkin"].digits < 12


def test_every_format_has_the_same_comparison(capsys):
    def printed(form):
        problem = "modes SAdS -l 0 --field scalar --set rh=1 --compare --format"
        assert not main([*problem.split(), form])
        return capsys.readouterr().out

    others = json.loads(printed("json"))["modes"][0]["comparison"]
    assert others["wkb"]["omega"] is None and "anti-de Sitter" in others["wkb"]["reason"]
    real = others["matrix"]["omega"]["re"]
    assert float(real) == pytest.approx(2.7982, abs=1e-4)  # Horowitz and Hubeny's
    (row,) = csv.DictReader(printed("csv").splitlines())
    assert (row["matrix_re"], row["wkb_re"], list(row)[-1]) == (real, "nan", "format")
    assert int(row["matrix_digits"]) == others["matrix"]["digits"] > 5
    assert f"matrix & ${real}$" in printed("latex") and f" {real} " in printed("table")


@pytest.mark.parametrize(
    ("build", "problem"),
    [
        (hole, {"f": "1 - 2/r", "field": "dirac"}),
        (hole, {"f": "1 - 2/r - r^2/60", "field": "dirac"}),
        (hole, {"f": "1 - 2/r - r^2/150", "field_mass": 0.15}),
        (hole, {"f": "1 - 2/r", "areal_radius": "sqrt(r(r - 0.5))"}),
        (hole, {"f": "1 - 1/r^4", "dimensions": 7}),
        (hole, {"f": "1 - 2/r + 0.1/r^(3/2)"}),
        (hole, {"f": "(1 - 1/r)^2"}),
        (hole, {"f": "(1 - 1/r)^3"}),
        (wormhole, ELLIS),
    ],
)
def test_the_estimates_hold_for_each_kind_of_barrier(build, problem):
    equation = build(**problem, l=2)
    omega = find_modes(equation, digits=8, family="oscillating")[0].omega
    assert wkb(equation, order=12, pade=(6, 6)).omega == pytest.approx(omega, rel=1e-5)
    assert evolve(equation).prony()[0].omega == pytest.approx(omega, rel=5e-4)
    assert poschl_teller(equation).omega == pytest.approx(omega, rel=0.03)


@pytest.mark.parametrize("estimate", [wkb, poschl_teller, evolve])
def test_a_wall_behind_a_wormhole_is_refused(estimate):
    equation = wormhole(**ELLIS | {"f": "1 + (sqrt(r^2 + 1) - r)^2/100"}, field="EM", l=2)
    with pytest.raises(InputError, match="anti-de Sitter boundary"):
        estimate(equation)
