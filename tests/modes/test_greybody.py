"""Grey-body factors against closed forms, limits, conservation and another author's value."""

import mpmath
import numpy as np
import pytest
from scipy.integrate import solve_ivp

import qnmlib
from qnmlib import InputError, greybody, reissner_nordstrom, schwarzschild, wormhole
from qnmlib import static_black_hole as typed


def test_franzin_liberati_and_ois_value():
    assert greybody(schwarzschild(l=1, field="scalar"), 0.3) == pytest.approx(
        0.522644277578264, 1e-11
    )


@pytest.mark.parametrize(("V0", "alpha"), [(1, 1), (30, 0.5), (-0.7, 2)])
def test_poschl_tellers_closed_form_however_small(V0, alpha):
    omega = np.geomspace(1e-3, 12, 40)
    wall = abs(mpmath.cosh(mpmath.pi * mpmath.sqrt(V0 / alpha**2 - 0.25))) ** 2
    truth = 1 / (1 + float(wall) / np.sinh(np.pi * omega / alpha) ** 2)
    assert abs(greybody(qnmlib.poschl_teller(V0=V0, alpha=alpha), omega) / truth - 1).max() < 1e-10


def test_the_low_frequency_limits():
    # Page's: 16 (Mω)² for a scalar, and (256/225)(Mω)⁶ for gravitational waves.
    assert greybody(schwarzschild(l=0, field="scalar"), 1e-6) == pytest.approx(16e-12, 1e-4, 0)
    assert greybody(schwarzschild(l=2), [0, 1e-5]) == pytest.approx([0, 256 / 225 * 1e-30], 1e-3, 0)
    # Between two horizons, at 1 and 2, a scalar's tends to 4 r_h² r_c²/(r_h² + r_c²)².
    assert greybody(typed(f="1 - 6/(7r) - r^2/7", l=0), 0) == pytest.approx(16 / 25, 1e-10)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (lambda: schwarzschild(l=6), lambda: schwarzschild(l=6, field="polar")),
        (lambda: reissner_nordstrom(l=2, Q=1), lambda: reissner_nordstrom(l=2, Q=1, field="polar")),
        (
            lambda: wormhole(f="1", h="1 - 1/r^2", l=1),
            lambda: wormhole(f="1", areal_radius="sqrt(r^2 + 1)", l=1),
        ),
    ],
)
def test_equivalent_problems_pass_the_same(one, other):
    omega = np.linspace(0.01, 2, 50).reshape(5, 10)
    found = greybody(one(), omega)
    assert found.shape == (5, 10) and abs(found / greybody(other(), -omega) - 1).max() < 1e-10


@pytest.mark.parametrize("omega", [0.1, 0.45])
def test_what_does_not_pass_comes_back_and_more_of_it_if_superradiant(omega):
    # Between two horizons the reflection can be had by plain integration in r*.
    def f(r):
        return 1 - 2 / r + 0.64 / r**2 - 0.02 * r**2

    def rates(_, y):
        r, slope = y[0].real, 2 / y[0].real ** 2 - 1.28 / y[0].real ** 3 - 0.04 * y[0].real
        return [f(r), y[2], (f(r) * slope / r - (omega - 0.4 / r) ** 2) * y[1]]

    *_, inner, outer = np.sort(np.roots([-0.02, 0, 1, -2, 0.64]).real)
    start = [inner + 1e-9, 1, -1j * (omega - 0.4 / inner)]
    _, phi, slope = solve_ivp(rates, (0, 260), start, "DOP853", rtol=1e-10, atol=1e-16).y[:, -1]
    k = omega - 0.4 / outer
    reflected = abs((k * phi - 1j * slope) / (k * phi + 1j * slope)) ** 2
    equation = typed(
        f="1 - 2/r + 0.64/r^2 - 0.02r^2", l=0, field_charge=0.5, electric_potential="0.8/r"
    )
    assert greybody(equation, omega) + reflected == pytest.approx(1, abs=1e-6)
    assert (reflected > 1) == (omega < 0.4 / inner)


def test_nothing_passes_below_a_fields_mass():
    found = greybody(schwarzschild(l=0, field="scalar", field_mass=0.2), [0.1, 0.2, 0.2001, 2])
    assert found[0] == found[1] == 0 and 0.5 < found[2] < found[3] == pytest.approx(1)


@pytest.mark.parametrize(
    ("equation", "omega", "cause"),
    [
        (lambda: qnmlib.schwarzschild_anti_de_sitter(l=2, rh=1), 1, "anti-de Sitter"),
        (lambda: typed(f="1 - 2/r", potential="[[f/r^2, 0], [0, f/r^3]]"), 1, "coupled"),
        (lambda: qnmlib.kerr(l=2, m=2, a=0.5), 1, "rotating"),
        (lambda: qnmlib.schwarzschild_interior(l=2), 1, "interior"),
        (lambda: schwarzschild(l=2), 1 - 0.1j, "real number"),
    ],
)
def test_the_rest_is_refused_by_name(equation, omega, cause):
    with pytest.raises(InputError, match=cause):
        greybody(equation(), omega)
