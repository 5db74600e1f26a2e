"""WKB, Pöschl–Teller and the time domain, against closed forms and other authors' numbers."""

import numpy as np
import pytest

import qnmlib
from qnmlib import InputError
from qnmlib.estimates import evolve, poschl_teller, wkb

GRAVITATIONAL = 0.7473433688360837 - 0.1779246313778714j  # w at l = 2: Fortuna, SpectralBP
OVERTONE = 0.6934219937583269 - 0.5478297505824696j  # the same
SCALAR = 0.9672877444214260 - 0.1935175519565757j  # l = 2: Batic, Dutykh and Schmidt
DE_SITTER = 0.3383914275924557 - 0.0817564454795648j  # ω: Batic, Chrysostomou, Cornell and Dutykh


def parts_within(z, expected, tolerance):
    return max(abs((z - expected).real), abs((z - expected).imag)) <= tolerance


@pytest.mark.parametrize(
    ("order", "expected"),
    [
        (2, 0.589020 - 0.215341j),
        (3, 0.582228 - 0.196003j),
        (6, 0.585819 - 0.195523j),
        (12, 0.585669 - 0.195552j),
    ],
)
def test_wkb_gives_the_values_of_konoplya_zhidenko_and_zinhailo(order, expected):
    w = wkb(qnmlib.schwarzschild(l=1, field="scalar"), order=order).w
    assert parts_within(w, expected, 5e-7)


def test_pade_gives_the_value_of_matyjasek_and_opala():
    omega = wkb(qnmlib.schwarzschild(l=1, field="scalar"), order=12, pade=(6, 6)).omega
    assert omega.real == pytest.approx(0.292936154, abs=5e-10)
    assert omega.imag == pytest.approx(-0.0976600269, abs=5e-11)


@pytest.mark.parametrize("n", [0, 1, 3])
@pytest.mark.parametrize("order", [1, 2, 5, 13, 20])
def test_wkb_terms_are_the_expansion_of_the_poschl_teller_modes(n, order):
    # ω² = V₀ − ¼ − (n + ½)² − 2i(n + ½)√(V₀ − ¼), expanded in 1/√V₀: one power to an order.
    from scipy.special import binom

    V0, half = 2, n + 0.5
    root = sum(binom(0.5, k) * (-0.25 / V0) ** k for k in range((order + 1) // 2)) * V0**0.5
    square = V0 - 2j * half * root - (0.25 + half**2) * (order > 1)
    omega = wkb(qnmlib.poschl_teller(V0=V0), n=n, order=order).omega
    assert omega**2 == pytest.approx(square, abs=1e-13)


@pytest.mark.parametrize("field", ["axial", "polar"])
def test_high_orders_with_pade_approach_the_true_modes(field):
    equation = qnmlib.schwarzschild(l=2, field=field)
    assert abs(wkb(equation, order=30, pade=(15, 15)).w - GRAVITATIONAL) < 1e-6
    assert abs(wkb(equation, n=1, order=30, pade=(15, 15)).w - OVERTONE) < 1e-4


def test_pade_with_no_denominator_is_the_plain_sum():
    equation = qnmlib.schwarzschild(l=3)
    assert wkb(equation, order=13, pade=(13, 0)) == wkb(equation, order=13)


def test_the_poschl_teller_estimate_is_exact_for_its_own_potential():
    for n in range(3):
        omega = poschl_teller(qnmlib.poschl_teller(V0=3, alpha=0.5), n=n).omega
        assert omega == pytest.approx((3 - 1 / 16) ** 0.5 - 0.5j * (n + 0.5), abs=1e-14)


@pytest.mark.parametrize("estimate", [wkb, poschl_teller])
def test_large_l_gives_the_photon_orbit(estimate):
    omega = estimate(qnmlib.schwarzschild(l=1000, M=2), n=1).omega * 2 * 27**0.5
    assert omega.real == pytest.approx(1000.5, rel=1e-5)
    assert omega.imag == pytest.approx(-1.5, rel=1e-5)


@pytest.mark.parametrize(
    ("equation", "omega"),
    [
        (lambda: qnmlib.schwarzschild(l=2), GRAVITATIONAL / 2),
        (lambda: qnmlib.schwarzschild(l=2, field="polar"), GRAVITATIONAL / 2),
        (lambda: qnmlib.schwarzschild(l=2, field="scalar", M=5), SCALAR / 10),
        (lambda: qnmlib.schwarzschild_de_sitter(l=2, Lambda=0.02), DE_SITTER),
        (lambda: qnmlib.poschl_teller(V0=2), 1.75**0.5 - 0.5j),
    ],
)
def test_every_estimate_finds_the_fundamental_mode(equation, omega):
    equation = equation()
    assert evolve(equation).prony()[0].omega == pytest.approx(omega, rel=1e-3)
    assert wkb(equation).omega == pytest.approx(omega, rel=1e-3)
    assert poschl_teller(equation).omega == pytest.approx(omega, rel=0.02)


def test_the_evolution_is_of_second_order():
    equation = qnmlib.poschl_teller(V0=4)
    coarse, fine = (
        abs(evolve(equation, step=h).prony()[0].omega - (3.75**0.5 - 0.5j)) for h in (0.1, 0.05)
    )
    assert coarse / fine == pytest.approx(4, rel=0.1)


@pytest.mark.parametrize("l", [0, 1])
def test_the_tail_follows_prices_law(l):
    run = evolve(qnmlib.schwarzschild(l=l, field="scalar"), duration=800, step=0.2)
    early, late = np.interp([600, 800], run.t, run.signal)
    assert np.log(early / late) / np.log(800 / 600) == pytest.approx(2 * l + 3, abs=0.15)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda eq: wkb(eq, order=0), "order"),
        (lambda eq: wkb(eq, order=51), "order"),
        (lambda eq: wkb(eq, n=-1), "n must"),
        (lambda eq: wkb(eq, order=12, pade=(6, 5)), "add up"),
        (lambda eq: wkb(eq, pade=True), "pade"),
        (lambda eq: wkb("schwarzschild"), "equation"),
        (lambda eq: wkb(qnmlib.schwarzschild_interior(l=2)), "barrier"),
        (lambda eq: poschl_teller(qnmlib.schwarzschild_anti_de_sitter(l=2, rh=1)), "reflects"),
        (lambda eq: evolve(eq, step=5), "step"),
        (lambda eq: evolve(eq, duration=1e9), "duration"),
        (lambda eq: evolve(eq, duration=float("nan")), "duration"),
        (lambda eq: evolve(eq, duration=5).prony(), "span"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call(qnmlib.schwarzschild(l=2))
