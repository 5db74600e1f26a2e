"""Jumps, kinks, deltas and thin shells."""

import mpmath
import numpy as np
import pytest
import sympy
from truth import assert_close

import qnmlib
from qnmlib import InputError, compact_object, find_modes, wormhole
from qnmlib import static_black_hole as typed
from qnmlib.errors import InputNotice

pytestmark = pytest.mark.filterwarnings("error::qnmlib.errors.InputNotice")
RW = "f*(6/r^2 - 6/r^3)"
r = sympy.Symbol("r")


@pytest.mark.parametrize(
    "step",
    [
        "Heaviside(20 - r)",
        "Piecewise((1, r < 20), (0, True))",
        "Piecewise[{{1, r <= 20}}]",
        r"\begin{cases} 1, & \text{for } 2 \le r < 20, \\ 0 & \text{otherwise} \end{cases}",
        r"\left\{\begin{array}{ll} 1 & r^2 < 400 \\ 0 & 20 < r < \infty \end{array}\right.",
        r"\Theta(20 - r)",
        "(1 - (r - 20)/abs(r - 20))/2",
        "(1 - sign(log(r/20)))/2",
        "max(0, min(1, 2 sgn(20 - r)))",
        "np.where(r > 20, 0, 1)",
        "(r < 20)",
        str(sympy.Piecewise((0, (r > 20) | (r < 1)), (1, True))),
    ],
)
def test_a_step_however_it_is_written(step):
    equation = typed(f="1 - 2/r", potential=f"{RW}*{step}")
    truth = [0.3536466782350777 - 0.05763270903172886j, 0.2407367801310834 - 0.05826403901221117j]
    assert_close(find_modes(equation, count=2), truth, 1e-15)
    echoed = equation.inputs["potential"]
    assert typed(f="1 - 2/r", potential=echoed).inputs["potential"] == echoed


def test_a_square_barrier_has_its_closed_form_far_along_the_real_axis():
    equation = wormhole(f="1", potential="Piecewise[{{1, Abs[r] < 1/3}}]")
    modes = find_modes(equation, count=12)

    def condition(w):
        k = mpmath.sqrt(w * w - 1)
        return mpmath.cos(2 * k / 3) * 2 * w - 1j * (k + w * w / k) * mpmath.sin(2 * k / 3)

    with mpmath.workdps(40):
        truth = [mpmath.findroot(condition, mode.omega_mp) for mode in modes]
        assert_close(modes, truth)
        assert_close(find_modes(equation, count=2, digits=30), truth[:2])
    assert np.diff(modes.omega.real[3:]) == pytest.approx(1.5 * np.pi, rel=0.1)


def test_the_greybody_factor_of_a_square_barrier():
    w = np.array([0.5, 1.5, 4])
    truth = 1 / (1 + abs(np.sin(2 * np.emath.sqrt(w * w - 1))) ** 2 / (4 * w * w * abs(w * w - 1)))
    barrier = wormhole(f="1", potential="Heaviside(1 - |r|)")
    assert qnmlib.greybody(barrier, w) == pytest.approx(truth, rel=1e-10)


def test_two_deltas_have_the_modes_of_lambert():
    modes = find_modes(wormhole(f="1", potential="3DiracDelta(r^2 - 1)"), count=6)
    alpha = 1.5  # (1 − 2iω/α)² = exp(4iω)
    with mpmath.workdps(30):
        branches = ((sign, k) for sign in (1, -1) for k in range(-5, 6))
        truth = [
            (alpha - mpmath.lambertw(s * alpha * mpmath.exp(alpha), k)) / 2j for s, k in branches
        ]
        truth = sorted((w for w in truth if w.real > 1e-9), key=lambda w: -w.imag)
    assert_close(modes, truth[:6])


@pytest.mark.parametrize("delta", ["Heaviside(r - 5)'", "diff(abs(r - 5), r, 2)/2"])
def test_the_derivative_of_a_jump_is_a_delta_even_between_equal_pieces(delta):
    one, other = (
        find_modes(typed(f="1 - 2/r", potential=f"6f/r^2 + f/10*{text}"))
        for text in (delta, "DiracDelta(r - 5)")
    )
    assert_close(one, other)
    assert abs(one[0].omega - (0.4575955 - 0.0950044j)) > 0.01  # the mode without it


def test_a_thin_layer_acts_as_a_shell():
    def first(step):
        return find_modes(typed(f=f"1 - 2(1 + 0.1*{step})/r", l=2))[0].omega

    thin, thinner = (first(f"min(max((r - 10)/{width}, 0), 1)") for width in (0.002, 0.001))
    assert abs(thin - thinner) < 1e-5


def test_an_attractive_delta_binds_one_growing_mode():
    modes = find_modes(wormhole(f="1", potential="-3DiracDelta(r - 1)"))
    assert_close(modes, [1.5j])
    assert modes.search.growing == 1


def test_vissers_wormhole_has_the_delta_of_its_thin_shell():
    shell = wormhole(f="1 - 2/(|r| + 2.2)", areal_radius="|r| + 2.2", l=1)
    even, odd = modes = find_modes(shell, count=2)
    assert_close(modes, [0.32546490750 - 0.04175770714j, 0.37634941769 - 0.16404357215j], 1e-11)
    for mode, parity in ((even, 1), (odd, -1)):
        left, right = mode.radial([-1.3, 1.3])
        assert left == pytest.approx(parity * right, rel=1e-6)


def test_a_shell_is_the_same_in_a_coordinate_that_has_a_kink():
    def shell(R, slope):
        f = f"Piecewise((1 - 2/3, r < 3), (1 - 2/({R}), True))"
        h = f"Piecewise((1, r < 3), ((1 - 2/({R}))/{slope}^2, True))"
        return compact_object(f=f, h=h, areal_radius=f"Piecewise((r, r < 3), ({R}, True))", l=1)

    plain = find_modes(shell("r", 1), count=2, digits=20)
    assert_close(find_modes(shell("3 + 2(r - 3)", 2), count=2, digits=20), plain)
    by_hand = "f*2/r^2 + Piecewise((0, r < 3), (2f/r^3, True))"
    by_hand += " + sqrt(f*h)*(1/3 - sqrt(1/3))/3*DiracDelta(r - 3)"  # [dR/dr*]/R
    metric = {"f": "max(1/3, 1 - 2/r)", "h": "Piecewise((1, r < 3), (f, True))"}
    assert_close(find_modes(compact_object(**metric, potential=by_hand), count=2), plain)


def test_a_jump_in_g_tt_brings_a_notice_and_the_dirac_partners_agree():
    f, W = "1 - Piecewise((2, r < 6), (2.2, True))/r", "(sqrt(f)/r)"
    with pytest.warns(InputNotice, match="f = −g_tt jumps at r = 6"):
        plus, minus = typed(f=f, field="dirac", l=1), typed(f=f, potential=f"{W}^2 - f*{W}'")
    options = {"count": 2, "family": "oscillating"}
    assert_close(find_modes(plus, **options), find_modes(minus, **options))


def test_a_switch_outside_the_range_of_the_waves_changes_nothing():
    f = "Piecewise((1 - r^2/4, r < 1.5), (1 - 2/|r|, True))"
    equation = typed(f=f, potential=RW)
    assert equation.exact and [one.kind for one in qnmlib.horizons(equation)] == ["event"]
    assert_close(find_modes(equation), find_modes(qnmlib.schwarzschild(l=2)))


def test_a_sweep_moves_a_junction():
    def stepped(a):
        return typed(f="1 - 2/r", potential=f"{RW}*Heaviside(a - r)", parameters={"a": a})

    end = qnmlib.sweep(stepped, [8, 10]).omega[-1]
    assert end == pytest.approx(0.3749126078805014 - 0.06163109669489463j, abs=1e-12)


@pytest.mark.parametrize(
    ("formulas", "cause"),
    [
        ({"potential": "Piecewise((f, r < 3), (0, r > 4))"}, "potential leave a gap.*3 < r < 4"),
        ({"f": r"\begin{cases} 1 - 2/r & r < 3 \\ 1 - 2/r & r > 4 \end{cases}"}, "f leave a gap"),
        ({"f": "Piecewise[{{1 - 2/r, r < 3}, {1 - 2/r, r > 4}}]"}, "f leave a gap"),
        ({"f": "Piecewise((1 - 2/r, r < 30))"}, "f leave a gap.*30 < r < ∞"),
        ({"f": "Piecewise((-1, r < 3), (1 - 2/r, True))"}, "not positive"),
        ({"potential": "DiracDelta(r - 3)^2"}, "square of a delta"),
        ({"potential": "DiracDelta(r - 3)'"}, "derivative of a delta"),
        ({"potential": "DiracDelta((r - 3)^2)"}, "no simple zero"),
        ({"potential": "DiracDelta(r - 9)", "mirror": 9}, "where the range of r ends"),
        ({"potential": "exp(DiracDelta(r - 3)) - 1"}, "a delta in the function exp"),
        ({"f": "1 - 2/r + DiracDelta(r - 3)"}, "only a potential may hold a delta"),
        ({"potential": "f*Heaviside(omega - r)"}, "not on omega"),
        ({"potential": "Piecewise((r < 3, f))"}, "a condition such as"),
        ({"potential": "f*Piecewise((sqrt(3 - r), r < 3), (0, True))"}, "branch point at r = 3"),
        ({"potential": "f*Heaviside(sin(50/r)*sin(500/r))/r^2"}, "more than 40 pieces"),
    ],
)
def test_refusals_name_their_cause(formulas, cause):
    with pytest.raises(InputError, match=cause):
        typed(**{"f": "1 - 2/r", "l": 2} | formulas)


def test_the_estimates_refuse_it_by_name():
    equation = typed(f="1 - 2/r", potential=f"{RW}*Heaviside(20 - r)")
    assert all("piecewise" in one.reason for one in qnmlib.compare(find_modes(equation)))
