"""sweep through static families, and what it does with points that fail."""

import numpy as np
import pytest

import qnmlib
from qnmlib import find_modes, sweep
from qnmlib.errors import InputNotice


def charged(Q):
    return qnmlib.reissner_nordstrom(l=2, Q=Q)


def de_sitter(Lambda):
    return qnmlib.schwarzschild_de_sitter(l=2, Lambda=Lambda)


@pytest.mark.parametrize("n", [0, 3])
def test_poschl_tellers_closed_form_is_followed_in_any_order(n):
    heights = np.array([1, 40, 0.3, 7])
    track = sweep(lambda V0: qnmlib.poschl_teller(V0=V0), heights, n=n)
    assert (
        abs(track.omega - (np.sqrt(heights - 0.25) - (n + 0.5) * 1j)) < track.error + 2e-15
    ).all()
    assert (track.parameter, track.values) == ("V0", tuple(heights))


def test_coarse_and_fine_values_give_the_same_mode_as_find_modes():
    coarse, fine = (sweep(charged, np.linspace(0, 0.95, k), n=2) for k in (2, 20))
    direct = find_modes(charged(0.95), count=3)[2].omega
    assert abs(np.array([coarse.omega[-1], fine.omega[-1]]) - direct).max() < 1e-12


@pytest.mark.parametrize("values", [[0.02, 1e-4, 1e-8, 1e-14], [1e-14, 1e-8, 1e-4, 0.02]])
def test_a_vanishing_lambda_leads_to_schwarzschild(values):
    omega = dict(zip(values, sweep(de_sitter, values).omega, strict=True))
    flat = find_modes(qnmlib.schwarzschild(l=2))[0].omega
    assert abs(omega[1e-14] - flat) < 1e-12
    assert (omega[1e-8] - flat) / 1e-8 == pytest.approx((omega[1e-4] - flat) / 1e-4, rel=1e-3)
    # Batic, Chrysostomou, Cornell and Dutykh's public data.
    assert abs(omega[0.02] - (0.3383914275924557 - 0.0817564454795648j)) < 1e-12


def test_an_imaginary_mode_is_followed_past_the_oscillating_one():
    track = sweep(de_sitter, [0.001, 0.02], imaginary=True)
    assert abs(track.omega[-1] + 0.2463264499708432j) < 1e-12


def test_a_metric_that_is_not_rational_is_followed():
    track = sweep(lambda g: qnmlib.bardeen(l=2, g=g), [0.1, 0.4], digits=10)
    assert abs(track.omega[-1] - find_modes(qnmlib.bardeen(l=2, g=0.4))[0].omega) < 1e-10


@pytest.mark.parametrize("n", [0, 2])
def test_close_values_keep_their_digits_over_gaps_turns_and_repeats(n):
    heights = np.concatenate(
        [np.linspace(1, 1.1, 30), np.linspace(3, 2.9, 20), [2.9], 0.25 + np.geomspace(1, 1e-4, 60)]
    )
    track = sweep(lambda V0: qnmlib.poschl_teller(V0=V0), heights, n=n)
    truth = np.sqrt(heights - 0.25) - (n + 0.5) * 1j
    assert (abs(track.omega - truth) < track.error + 1e-14).all()


def test_close_values_do_not_change_branch_where_two_modes_pass_each_other():
    """Two uncoupled barriers, whose fundamentals come within 0.001 at V = 2."""

    def pair(V):
        sides = [[f"{V}*sech(r)^2", "0"], ["0", "2*sech(1.002r)^2"]]
        return qnmlib.wormhole(f="1", potential=sides)

    heights = np.linspace(1.98, 2.02, 17)
    track = sweep(pair, heights, digits=8)
    assert abs(track.omega - (np.sqrt(heights - 0.25) - 0.5j)).max() < 1e-8


def test_a_fine_sweep_of_a_metric_that_is_not_rational_agrees_with_find_modes():
    def screened(k):
        return qnmlib.static_black_hole(f="1 - 2exp(-k/r)/r", parameters={"k": k}, l=2)

    track = sweep(screened, np.linspace(0.45, 0.6, 26))
    for k, mode in list(zip(track.values, track.modes, strict=True))[5::5]:
        (truth,) = find_modes(screened(k), digits=15)
        assert abs(mode.omega_mp - truth.omega_mp) < mode.error < 1e-12


def test_a_point_past_extremality_fails_with_its_reason_and_the_others_stand():
    with pytest.warns(UserWarning, match="1 of 3 points failed"):
        track = sweep(lambda a: qnmlib.kerr(l=2, m=2, a=a), [0.5, 1.1, 0.69])
    assert list(track.failures) == [1] and "extremal" in track.failures[1]
    assert np.isnan(track.omega).tolist() == [False, True, False]
    assert abs(track.omega[2] - (0.5282207863216 - 0.0811622877725j)) < 1e-12  # Cook's tables


def test_a_step_across_an_exceptional_point_has_a_notice():
    with pytest.warns(InputNotice, match="parameter value 0.25, at an exceptional point"):
        track = sweep(lambda V0: qnmlib.poschl_teller(V0=V0), [1, 0.1])
    assert track.omega[1] == pytest.approx(-0.5j + 1j * 0.15**0.5, abs=1e-12)


@pytest.mark.parametrize(
    ("family", "values", "cause"),
    [(charged, [], "values must"), (charged, [np.nan], "finite"), (charged(0), [0], "family must")]
    + [(abs, [0], "must be a problem"), (charged, [2, 3], "horizon")],
)
def test_bad_input_is_refused(family, values, cause):
    with pytest.raises(qnmlib.InputError, match=cause):
        sweep(family, values)
