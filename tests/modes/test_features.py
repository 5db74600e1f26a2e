"""Narrow bumps, jumps and kinks, which no sample of a formula need meet."""

import pytest
from truth import assert_close, in_coordinate

import qnmlib
from qnmlib import ConvergenceError, InputError, find_modes, master_equation, wormhole
from qnmlib import static_black_hole as typed

RW = "f*(6/r^2 - 6/r^3)"
BARRIER = "(1 - x^2)y'' - 2x(1 - i omega)y' + (omega^2 + i omega - 1 - {})y = 0"


@pytest.mark.parametrize(
    "shape",
    ["exp(-X^4)/(2gamma(5/4))", "1/(2cosh(X)^2)", "1/(2 + exp(X) + exp(-X))", "exp(X - exp(X))"],
)
def test_every_narrow_bump_of_one_area_has_one_effect(shape):
    bump = shape.replace("X", "((r - 10)/0.001)")
    (mode,) = find_modes(typed(f="1 - 2/r", potential=f"{RW} + {bump}"), family="oscillating")
    assert mode.omega == pytest.approx(0.3724055893 - 0.0892251527j, abs=2e-6)  # a Gaussian's


@pytest.mark.parametrize("width", ["1e-5", "1e-6", "6e-7"])
def test_a_pole_almost_on_the_axis_is_not_taken_for_a_real_one(width):
    bump = f"1e-3*sqrt(2)/(pi*{width})/(1 + ((r - 10)/{width})^4)"
    (mode,) = find_modes(typed(f="1 - 2/r", potential=f"{RW} + f/0.8*{bump}"))
    assert mode.omega == pytest.approx(0.3724055893 - 0.0892251527j, abs=1e-8)


@pytest.mark.parametrize(
    ("term", "cause"),
    [
        ("(r - 20)/sqrt(r^2 - 40r + 400)", "a jump at r = 20"),
        ("1e-40*(r - 20)/sqrt(r^2 - 40r + 400)", "a jump at r = 20"),
        ("sqrt(log(r)^2 - 2log(r) + 1)", "a kink at r = 2.71828"),
        ("sqrt((r - 3)^6)/r^3", "derivative of order 3 at r = 3"),
        ("sqrt(abs(r - 3))", "branch point at r = 3"),
        ("1e-30*exp(-1/r)/(r - 3)", "singular or not real at r = 3"),
    ],
)
def test_a_hidden_break_is_refused_by_name(term, cause):
    with pytest.raises(InputError, match=cause):
        typed(f="1 - 2/r", potential=f"{RW} + f/r^4*{term}")


def test_so_it_is_in_a_metric_and_in_an_equation():
    with pytest.raises(InputError, match="f has a kink at r = 0"):
        wormhole(f="1 - 2/(sqrt(r*r) + 2.2)", areal_radius="sqrt(r*r) + 2.2", l=1)
    with pytest.raises(InputError, match="a kink at x = 0"):
        master_equation(BARRIER.format("abs(x)"), domain=(-1, 1))
    with pytest.raises(InputError, match="is piecewise"):
        master_equation(BARRIER.format("Heaviside(x)"), domain=(-1, 1))


def test_a_removable_singularity_is_none():
    one, other = (
        find_modes(typed(f="1 - 2/r", potential=f"{RW} + f*{term}/r^6"))[0].omega
        for term in ("sqrt((r - 3)^4)", "(r - 3)^2")
    )
    assert one == pytest.approx(other, abs=1e-12)


def test_a_pole_that_lies_on_another_sheet_of_a_root():
    """The deep overtones turn the ray past the branch point of R, beyond which V has a pole."""
    f = "1 - 2/X + 0.916/X^2"
    V = "f*(2/X^2 + 0.87/X^3 + 0.063/X^2/((X + 0.135)^2 + 2.415))"
    truth = find_modes(in_coordinate(f, V, "r", "1"), count=11)
    other = in_coordinate(f, V, "sqrt(r^2 + 0.308)", "r/sqrt(r^2 + 0.308)")
    assert_close(find_modes(other, count=11), truth)


def test_a_mode_that_two_subdomains_hold_is_listed_once():
    bump = wormhole(f="1", potential="2exp(-r^2) + 1e-5sech((r - 38.076)/0.36)^2")
    first, second = find_modes(bump, count=2, family="oscillating").omega
    assert second.real / first.real == pytest.approx(3, abs=0.1)  # the harmonics of a cavity


def test_a_pair_of_horizons_between_any_two_samples():
    equation = typed(f="1 - 1/r - 3exp(-(1000(r - 5.1))^2)", l=2)
    assert float(equation.radius) == pytest.approx(5.1011476, abs=1e-6)


@pytest.mark.parametrize("sign", "+-")
def test_a_second_barrier_beside_an_end_of_an_equation(sign):
    second = f"0.1/(cosh(30) {sign} x*sinh(30))^2"
    (mode,) = find_modes(master_equation(BARRIER.format(second), domain=(-1, 1)))
    assert mode.omega == pytest.approx(0.09386665 - 0.00431909j, abs=1e-8)  # by shooting


def test_a_second_barrier_beside_the_horizon():
    """Between two horizons with κ = 1, this is sech²(r*) + 0.1 sech²(r* + 30) again."""
    second = "0.1/(cosh(30) + (r - 3)*sinh(30))^2"
    (mode,) = find_modes(typed(f="1 - (r - 3)^2", potential=f"f*(1 + {second})"))
    assert mode.omega == pytest.approx(0.09386665 - 0.00431909j, abs=1e-8)


def test_a_feature_that_nothing_resolves_is_an_error():
    both = "0.1/(cosh(30) + x*sinh(30))^2 - 0.1/(cosh(30) - x*sinh(30))^2"
    with pytest.raises(ConvergenceError, match="too near to its end"):
        qnmlib.find_modes(master_equation(BARRIER.format(both), domain=(-1, 1)))
