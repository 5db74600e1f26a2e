"""Schwarzschild's master equations, against a derivation from the textbook potentials."""

from functools import cache

import numpy as np
import pytest
import sympy
from sympy import I

import qnmlib
from qnmlib.methods import ImprovedMatrix

r, x, w, L = sympy.symbols("r x w l")
f = 1 - 1 / r  # 2M = 1
n = (L - 1) * (L + 2) / 2
M = sympy.Rational(1, 2)
POTENTIALS = {
    "scalar": f * (L * (L + 1) / r**2 + 2 * M / r**3),
    "electromagnetic": f * L * (L + 1) / r**2,
    "axial": f * (L * (L + 1) / r**2 - 6 * M / r**3),
    "polar": f
    * (2 * n**2 * (n + 1) * r**3 + 6 * n**2 * M * r**2 + 18 * n * M**2 * r + 18 * M**3)
    / (r**3 * (n * r + 3 * M) ** 2),
}
LOWEST = {"scalar": 0, "electromagnetic": 1, "axial": 2, "polar": 2}


@cache
def derived(field):
    """α₀/α₂ and α₁/α₂, by putting Φ = (r − 1)^(−iw) r^(2iw) exp(iwr) Ψ(1 − 1/r) into eq. 2.2."""
    psi = sympy.symbols("psi:3")  # Ψ, Ψ' and Ψ''
    log_derivative = -I * w / (r - 1) + 2 * I * w / r + I * w

    def along_tortoise(e):
        chain = (e.diff(psi[0]) * psi[1] + e.diff(psi[1]) * psi[2]) / r**2
        return f * (e.diff(r) + chain + log_derivative * e)

    wave = along_tortoise(along_tortoise(psi[0])) + (w**2 - POTENTIALS[field]) * psi[0]
    return [(wave.diff(psi[k]) / wave.diff(psi[2])).subs(r, 1 / (1 - x)) for k in (0, 1)]


@pytest.mark.parametrize(
    ("field", "l"), [(field, l) for field, low in LOWEST.items() for l in (low, low + 1, 7, 1000)]
)
def test_the_coefficients_follow_from_the_potential(field, l):
    *alphas, alpha2 = qnmlib.schwarzschild(l=l, field=field).coefficients()
    for alpha, ratio in zip(alphas, derived(field), strict=True):
        assert sympy.numer(sympy.together(alpha - alpha2 * ratio.subs(L, l))).expand() == 0
    assert all(a.is_polynomial(x, w) for a in (*alphas, alpha2)) and alpha2 != 0


@pytest.mark.parametrize("mass", [0.5, 10, "1/3", np.float32(0.25)])
def test_the_mass_scales_omega_and_leaves_w(mass):
    unit, scaled = (
        qnmlib.find_roots(qnmlib.schwarzschild(l=2, M=m), ImprovedMatrix(nodes=8))
        for m in (1, mass)
    )
    np.testing.assert_array_equal(scaled.w, unit.w)
    np.testing.assert_allclose(scaled.omega * 2 * float(sympy.S(str(mass))), unit.w, rtol=1e-14)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"l": 1}, "l must be a whole number from 2 to 1000 for field 'axial'"),
        ({"l": 1, "field": "polar"}, "l must be .* from 2"),
        ({"l": 0, "field": "electromagnetic"}, "l must be .* from 1"),
        ({"l": -1, "field": "scalar"}, "l must be .* from 0"),
        ({"l": 1001}, "l must be .* to 1000"),
        ({"l": 2.5}, "l must be a whole number"),
        ({"l": "2"}, "l must be a whole number"),
        ({"l": True, "field": "scalar"}, "l must be a whole number"),
        ({"l": 2, "field": "sound"}, "field must be one of 'axial', 'polar', 'scalar', 'electro"),
        ({"l": 2, "field": ["axial"]}, "field must be one of"),
        ({"l": 2, "M": 0}, "M must be positive"),
        ({"l": 2, "M": -1}, "M must be positive"),
        ({"l": 2, "M": float("nan")}, "M must be a finite real number"),
        ({"l": 2, "M": 1j}, "M must be a finite real number"),
    ],
)
def test_bad_input_is_named_with_what_is_allowed(arguments, message):
    with pytest.raises(qnmlib.InputError, match=message):
        qnmlib.schwarzschild(**arguments)
