"""Growing modes, the edges of the search, and its evidence."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
from referee import CHECKS, checked

import qnmlib
from qnmlib import ConvergenceError, find_modes, master_equation, sweep, wormhole
from qnmlib import static_black_hole as typed
from qnmlib.errors import InputNotice
from qnmlib.modes import potential
from qnmlib.ode import high_frequency
from qnmlib.ode.growth import growth_region
from qnmlib.ode.oscillation import count_nodes

STRING = "f*(2/r^3 + mu^2 + (24*(1 - r)*mu^2 + 6*r^3*(r - 4)*mu^4)/(2 + r^3*mu^2)^2)"


def black_string(mu):
    return typed(f="1 - 2/r", potential=STRING, parameters={"mu": mu})


def marginal(excess):
    """It has the zero mode 2/r if the excess is 0, and so the growth rate excess/16 at first."""
    return typed(f="1 - 2/r", potential=f"f*(2/r^2 - (6 + {excess})/r^3)")


def test_the_gregory_laflamme_instability_near_its_threshold():
    modes = find_modes(black_string(0.43))
    assert modes[0].omega == pytest.approx(0.0024821670j, abs=1e-10)  # by shooting
    assert modes.search.growing == 1


def test_that_instability_is_followed_through_its_threshold():
    track = sweep(black_string, [0.3, 0.43, 0.45], imaginary=True)
    assert track.omega[1] == pytest.approx(0.0024821670j, abs=1e-10)
    assert track.omega[2].imag < 0 and track.modes[2].family == "bound"


@pytest.mark.parametrize("excess", [1e-6, -1e-5, 1e-12])
def test_a_mode_beside_the_branch_point(excess):
    assert find_modes(marginal(excess))[0].omega == pytest.approx(1j * excess / 16, rel=1e-5)


@pytest.mark.parametrize("Lambda", [4.4e-5, 1e-8])
def test_the_zero_mode_at_the_head_of_a_dense_family(Lambda):
    """Those of pure de Sitter space are 0, −2iκ, −3iκ and so on."""
    modes = find_modes(qnmlib.schwarzschild_de_sitter(Lambda=Lambda, field="scalar", l=0), count=3)
    assert 1j * modes.omega / (Lambda / 3) ** 0.5 == pytest.approx([0, 2, 3], abs=1e-3)


def test_the_same_as_a_typed_equation():
    equation = master_equation(
        "x(1 - x)^2 y'' + ((1 - x)(1 - 3x) - 2i omega(1 - 4x + 2x^2))y'"
        " + (3.0005(1 - x) - 2 + 4i omega(1 - x) + 4omega^2 (2 - x))y = 0"
    )
    assert find_modes(equation)[0].omega == pytest.approx(1.25e-4j, rel=1e-3)


@pytest.mark.parametrize("strength", [0.5, 1.001, 2.999, 7.5])
def test_the_nodes_of_a_poschl_teller_well(strength):
    """The well −λ(λ + 1) sech² has the growth rates λ − n."""
    well = wormhole(f="1", potential=f"-{strength}*({strength} + 1)*sech(r)^2").source.wave
    with np.errstate(all="ignore"):
        assert count_nodes(well)[:2] == (np.ceil(strength),) * 2
        assert strength < growth_region(well).top < strength + 0.5


def test_a_search_that_disagrees_with_the_nodes_gives_no_modes(monkeypatch):
    nodes = count_nodes(marginal(1).source.wave)._replace(least=2, most=2)
    monkeypatch.setattr(potential.PotentialProblem, "nodes", nodes)
    with pytest.raises(ConvergenceError, match="2 nodes.*search finds 1") as caught:
        find_modes(marginal(1), count=2, budget=0.3)
    assert len(caught.value.converged) == 0


@pytest.mark.parametrize(
    ("term", "family"),
    [("0", "oscillating"), ("0.09", "bound"), ("0.01i*omega/r^3", "oscillating")],
)
def test_a_filter_does_not_hide_an_instability(term, family):
    with pytest.warns(InputNotice, match=f"growing mode.* family='{family}' omits"):
        find_modes(typed(f="1 - 1/r", potential=f"f*(2/r^2 - 8/r^3 + {term})"), family=family)


@pytest.mark.parametrize("term", ["omega^4/100", "20omega^2"])
def test_where_nothing_bounds_the_growth_rate_that_is_said(term):
    """Both have growing modes far outside the region: at 34.9 + 0.25i, and from 1.26i upwards."""
    with pytest.warns(InputNotice, match="nothing bounds the growth rate"):
        modes = find_modes(typed(f="1 - 1/r", potential=f"f*(2/r^2 + 1/r^3 + {term}/r^4)"))
    assert all(modes.search.edges[edge].startswith("heuristic") for edge in ("top", "right"))


def test_the_growing_mode_of_a_well_needs_no_damped_one():
    (mode,) = find_modes(wormhole(f="1", potential="1 - 2.000001/cosh(r)^2"))
    assert mode.omega == pytest.approx(1j * (((1 + 8.000004) ** 0.5 - 1) ** 2 / 4 - 1) ** 0.5)


def test_the_fastest_of_many_superradiant_modes():
    equation = typed(
        f="1 - (rh + Q^2/rh + rh^3)/r + Q^2/r^2 + r^2",
        parameters={"rh": 0.02, "Q": 0.016},
        electric_potential="Q/r",
        field_charge=40,
        l=2,
    )
    (mode,) = modes = find_modes(equation)
    assert mode.omega.real == pytest.approx(27.113846108632, abs=1e-11)  # an independent solver
    assert mode.omega.imag == pytest.approx(1.2198926e-8, 1e-7, 0) and mode.error < 1e-14
    assert modes.search.region.right > 32 and modes.search.edges["right"].startswith("heuristic")


def test_the_estimate_for_the_sides_clears_no_mode():
    """The modes of this barrier lie at Re w = 5, however deep."""
    with np.errstate(all="ignore"):
        plane = high_frequency.plane_of_wave(
            wormhole(f="1", potential="25.25sech(r)^2").source.wave
        )
        for depth in (0.6, 2.6):
            edges = [high_frequency.mode_free_beyond(plane, x, -depth, 0) for x in (2, 4, 4.9, 9)]
            assert edges[0] is None and edges[-1] == 9
            assert all(edge is None or edge > 5 for edge in edges)


def test_a_filter_keeps_the_labels_of_a_massive_field_in_de_sitter_space():
    equation = qnmlib.schwarzschild_de_sitter(Lambda=1e-4, field="scalar", field_mass=0.03, l=1)
    (mode,) = find_modes(equation, family="oscillating")
    assert (mode.n, mode.omega) == (0, pytest.approx(0.0286063 - 0.0141623j, abs=1e-7))


@pytest.mark.parametrize("coupling", [0.1, 0.01])
def test_two_values_follow_an_avoided_crossing(coupling):
    def family(t):
        one, two, off = "f*(6/r^2 - 6/r^3)", "f*(6/r^2 - (6 - t)/r^3)", f"{coupling}f/r^3"
        return typed(f="1 - 2/r", potential=[[one, off], [off, two]], parameters={"t": t})

    upper = find_modes(family(6), count=2)[1]
    assert upper.omega.real > 0.45
    assert sweep(family, [-5, 6], n=1).omega[1] == pytest.approx(upper.omega, abs=1e-11)


def test_a_failed_search_hands_back_the_growing_mode():
    well = typed(f="1 - 2/r", potential="f*(2/r^3 - 192/r^6)")
    with pytest.raises(ConvergenceError) as caught:
        find_modes(replace(well, polynomials=None), count=60, budget=0.03)
    part = caught.value.converged
    assert part[0].omega == pytest.approx(0.263653j, abs=1e-6) and part.search.growing == 1


def test_the_evidence():
    modes = find_modes(qnmlib.schwarzschild(l=2, M=10), count=3)
    search, (left, right, bottom, top) = modes.search, vars(modes.search.region).values()
    assert all(left < z.real < right and bottom < z.imag < top for z in modes.omega)
    inside = find_modes(modes.equation, count=8).omega.imag > bottom
    assert search.count == inside.sum() < 8 and search.growing == 0 and not search.excluded
    assert [basis.split(":")[0] for basis in search.edges.values()].count("proved") == 3
    assert str(modes).splitlines()[-1] == search.summary
    assert pickle.loads(pickle.dumps(modes)).search == search
    assert json.loads(json.dumps(search.to_dict()))["region"]["right"] == right


SLOW = "sheets", "crossings", "thresholds_of_two_fields", "surfaces", "stars"


@pytest.mark.parametrize(
    "kind", [pytest.param(k, marks=[pytest.mark.long] * (k in SLOW)) for k in CHECKS]
)
def test_one_case_of_each_trial(kind):
    assert checked(kind, 101) == ("right", "")
