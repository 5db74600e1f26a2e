"""The quasi-bound states of a massive field, and the sheets of coupled ones."""

import numpy as np
import pytest

import qnmlib
from qnmlib import ConvergenceError, InputError, find_modes, sweep
from qnmlib import static_black_hole as typed
from qnmlib.errors import InputNotice

# From an independent solver, for M = 1, μ = 0.4 and l = 1.
STATES = [0.3895556637263634 - 5.62741366052223e-4j, 0.3955265487340718 - 2.266831003714e-4j]
MASSIVE_CHERN_SIMONS = [
    ["f*(6/r^2 - 6/r^3)", "f*96*pi/r^5"],
    ["f*144/(100*r^5)", "f*(6/r^2*(1 + 576*pi/(100*r^6)) + 2/r^3 + 1)"],
]


def massive(mu, l=1):
    return qnmlib.schwarzschild(l=l, field="scalar", field_mass=mu)


def test_the_first_states():
    states = find_modes(massive(0.4), count=2, family="bound")
    assert (abs(states.omega - STATES) < states.error + 1e-16).all()
    assert [(state.family, state.n) for state in states] == [("bound", 0), ("bound", 1)]
    (line,) = (line for line in states.plot().axes[0].lines if line.get_label() == "quasi-bound")
    assert len(line.get_xdata()) == 2


def test_a_light_field_is_hydrogenic_and_its_decay_rate_has_its_own_digits():
    (state,) = states = find_modes(massive(mu := 0.01, l=0), family="bound")
    assert (mu - state.omega.real) / (mu**3 / 2) == pytest.approx(1, abs=2e-3)
    assert state.omega.imag / (-8 * mu**6) == pytest.approx(
        1, abs=0.02
    )  # absorption by the horizon
    assert state.error < 1e-6 * -state.omega.imag
    assert len(str(states).splitlines()[3].split()[2].lstrip("-0.")) >= 6


def test_the_wave_of_a_state_has_its_node_and_decays():
    state = find_modes(massive(0.4), count=2, family="bound")[1]
    wave, kappa = state.radial([8, 100, 900, 901]), np.sqrt(0.16 - state.omega**2)
    nu = (2 * state.omega**2 - 0.16) / kappa
    assert (wave[1] / wave[0]).real < 0
    assert np.log(wave[3] / wave[2]) == pytest.approx(-kappa + nu / 900, rel=2e-3)
    assert np.isfinite(state.wavefunction([0, 0.5, 1])).all()


def test_a_sweep_takes_the_same_keyword():
    track = sweep(massive, [0.3, 0.4], n=1, family="bound")
    assert track.omega[1] == pytest.approx(STATES[1], abs=1e-12)
    with pytest.warns(UserWarning, match="1 of 2 points failed.*needs a massive field"):
        sweep(massive, [0, 0.4], family="bound")
    with pytest.raises(InputError, match="only one"):
        sweep(massive, [0.3], family="bound", imaginary=True)


def test_the_superradiant_instability_of_the_ayon_beato_garcia_black_hole():
    equation = typed(
        f="1 - 2r^2/(r^2 + Q^2)^(3/2) + Q^2 r^2/(r^2 + Q^2)^2",
        electric_potential="r^5/(2Q)*(3/r^5 + 2Q^2/(r^2 + Q^2)^3 - 3/(r^2 + Q^2)^(5/2))",
        parameters={"Q": 0.5},
        field_charge=0.6,
        field_mass=0.4,
        l=0,
    )
    with pytest.warns(InputNotice, match="unstable.*family='bound'"):
        first, second = find_modes(equation, count=2)
    assert first.omega == pytest.approx(0.399094671979 + 3.78595e-7j, abs=1e-12)  # independent
    assert [(mode.family, mode.n) for mode in (first, second)] == [("bound", 0), ("oscillating", 0)]


@pytest.mark.long
def test_the_fastest_state_may_belong_to_a_more_weakly_bound_field():
    electric = "1.6omega/r^3 - 0.64/r^6"
    one, two = (f"f*({U} + 1/r^3 + 0.16) + {electric}" for U in ("2/r^2", "0.14/r"))
    equation = typed(f="1 - 1/r", potential=[[one, "0.001f/r^4"], ["0.001f/r^4", two]])
    with pytest.warns(InputNotice, match="unstable"):
        (mode,) = find_modes(equation)
    assert mode.omega == pytest.approx(0.399839543203 + 8.738085e-7j, abs=1e-11)  # by shooting


def test_a_closed_channel_decays_outwards():
    equation = typed(f="1 - 2/r", potential=MASSIVE_CHERN_SIMONS)
    with pytest.warns(InputNotice, match="no mode was sought"):
        modes = find_modes(equation)
    assert modes[0].omega == pytest.approx(0.372042175 - 0.091328179j, abs=1e-9)  # independent
    assert any("quasi-bound state, which" in one.reason for one in modes.search.excluded)


def test_the_states_of_a_field_that_is_not_really_coupled():
    light, heavy = "f*(6/r^2 - 6/r^3)", "f*(2/r^2 + 2/r^3 + 0.16)"
    mixed = typed(f="1 - 2/r", potential=[[light, f"{heavy} - {light}"], ["0", heavy]])
    assert find_modes(mixed, family="bound")[0].omega == pytest.approx(STATES[0], abs=1e-12)


@pytest.mark.parametrize(
    ("equation", "error", "cause"),
    [
        (lambda: qnmlib.schwarzschild(l=2), InputError, "needs a massive field"),
        (lambda: qnmlib.kerr(l=2, m=2, a=0.5), InputError, "give field_mass"),
        (lambda: massive(3), ConvergenceError, "absorbs this field so strongly"),
        (
            lambda: qnmlib.reissner_nordstrom(
                l=1, Q=0.9, field="scalar", field_mass=0.2, field_charge=0.5
            ),
            ConvergenceError,
            "there is no quasi-bound state",
        ),
    ],
)
def test_where_there_are_none_that_is_said(equation, error, cause):
    with pytest.raises(error, match=cause):
        find_modes(equation(), family="bound")
