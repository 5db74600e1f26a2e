"""A user's own equations, against closed forms and other authors' values."""

import pickle

import numpy as np
import pytest
from truth import assert_close

import qnmlib
import qnmlib.criteria
from qnmlib import ConvergenceError, InputError, find_modes, master_equation, methods

BRANE = "z²(z⁴ − 1)Z″ + [z(7z⁴ − 3) − 4iωz²]Z′ + (3 + 4k²z² + 9z⁴ − 6iωz)Z = 0"
JANSEN = "1.9543308837904205466-1.2673272634170641028j"  # k = 1, in QNMspectral's examples
REGGE_WHEELER = (
    "x(1-x)^2 y'' + ((1-x)(1-3x) - 2i*omega(1-4x+2x^2))y' "
    "+ (3(1-x) - 6 + 4i*omega(1-x) + 4omega^2(2-x))y"
)


def barrier(y, height, omega="omega"):
    """Pöschl and Teller's, with x = tanh r*."""
    return f"((1 - x^2)*{y}'' - 2x*(1 - i*{omega})*{y}' + ({omega}^2 + i*{omega} - {height})*{y})"


def levels(height, count):
    return (height - 0.25) ** 0.5 - 1j * (np.arange(count) + 0.5)


def brane(k=1, text=BRANE):
    return master_equation(text, variable="z", unknowns=["Z"], parameters={"k": k})


@pytest.mark.parametrize(
    "text",
    [
        BRANE,
        "z^2 (z^4 - 1) Z''[z] + (z (7 z^4 - 3) - 4 I ω z^2) Z'[z] "
        "+ (3 + 4 k^2 z^2 + 9 z^4 - 6 I ω z) Z[z] == 0",
        f"exp(z)/z*({BRANE[:-4]})",
    ],
)
def test_the_black_brane_has_jansens_digits_however_it_is_written(text):
    modes = find_modes(pickle.loads(pickle.dumps(brane(text=text))), digits=18)
    assert_close(modes, [JANSEN], 1e-19)


@pytest.mark.parametrize("factor", ["1", "(1 + i)*(2 + sin(x))"])
def test_an_irregular_end_gives_schwarzschilds_modes(factor):
    modes = find_modes(master_equation(f"{factor}*({REGGE_WHEELER})"), count=4)
    assert_close(modes, find_modes(qnmlib.schwarzschild(l=2, M=0.5), count=4))


def test_a_system_has_the_modes_of_its_parts():
    system = [f"{barrier('y', 2)} = v", f"{barrier('v', 2)} = y"]
    modes = find_modes(master_equation(system, unknowns=["y", "v"], domain=(-1, 1)), count=4)
    assert_close(modes, np.ravel([levels(1, 2), levels(3, 2)], order="F"), 1e-15)
    y, v = modes[0].radial(np.linspace(-1, 1, 5)).T
    assert y == pytest.approx(-v)


def test_without_a_mirror_symmetry_both_signs_are_listed():
    modes = find_modes(master_equation(barrier("y", 1, "(omega - 0.3)"), domain=(-1, 1)), count=4)
    assert_close(modes, 0.3 + np.ravel([-levels(1, 2).conj(), levels(1, 2)], order="F"), 1e-15)
    assert [mode.n for mode in modes] == [0, 0, 1, 1]


def test_a_higher_power_of_omega():
    equation = master_equation(barrier("y", 1, "(omega - i*omega^2/64)"), domain=(-1, 1))
    omega = find_modes(equation, count=3).omega
    assert abs(omega - 1j * omega**2 / 64 - levels(1, 3)).max() < 1e-11
    with pytest.raises(InputError, match="powers of ω above the second"):
        qnmlib.find_roots(equation, methods.ImprovedMatrix(nodes=8))


def test_the_branes_shear_channel_diffuses_though_its_leading_coefficient_holds_omega():
    # Kovtun and Starinets' equation for Z₁ = u²(1 − u)^(−iω/2) y, in units of 2πT.
    f, D, Z = "(1 - u^2)", "(omega^2 - q^2*(1 - u^2))", "(2/u + i*omega/(2(1 - u)))"
    P = f"({D}*{f} + 2u^2*omega^2)"
    text = f"u*{f}^2*{D}*(y'' + 2*{Z}*y' + ({Z}^2 + {Z}')*y) - {P}*{f}*(y' + {Z}*y) + {D}^2*y"
    (mode,) = find_modes(master_equation(text, variable="u", parameters={"q": 0.1}))
    assert abs(mode.omega + 0.5j * 0.1**2 + 0.25j * (1 - np.log(2)) * 0.1**4) < 1e-6


@pytest.mark.parametrize(
    "method",
    [methods.ImprovedMatrix(nodes=20), methods.Galerkin(size=24), methods.HorowitzHubeny(order=40)],
)
def test_what_fits_equation_2_7_works_with_the_papers_methods(method):
    assert abs(qnmlib.find_roots(brane(), method).omega - complex(JANSEN)).min() < 1e-4


def test_the_criteria_tell_a_typed_equations_modes_from_its_extraneous_roots():
    method = methods.ImprovedMatrix(nodes=17)
    typed, known = (
        qnmlib.find_roots(e, method)
        for e in (master_equation(REGGE_WHEELER), qnmlib.schwarzschild(l=2))
    )
    assert typed.w == pytest.approx(known.w)
    physical = qnmlib.criteria.classify(typed).physical
    assert (
        0 < len(physical) < len(typed) / 2 and abs(physical.w - 0.747343 + 0.177925j).min() < 1e-5
    )


def test_a_parameter_is_swept():
    track = qnmlib.sweep(brane, [0, 0.5, 1])
    assert track.parameter == "k" and abs(track.omega[-1] - complex(JANSEN)) < 1e-11


def test_the_other_sign_of_time_is_named():
    with pytest.raises(ConvergenceError, match="exp\\(\\+iωt\\)"):
        find_modes(master_equation(barrier("y", 1, "(-omega)"), domain=(-1, 1)))


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("x(1-x)y'' + omega*y^2", {}, "not linear"),
        ("x(1-x)y'' + omega*sin(y)", {}, "not linear"),
        ("x(1-x)y'' + omega*y = 1", {}, "not linear and homogeneous"),
        ("x(1-x)y'' + y", {}, "no frequency"),
        ("x(1-x)y'' + y/(omega + x)", {}, "polynomial in omega"),
        ("x(1-x)(1-2x)y'' + omega*y", {}, "singular inside its domain, at x = 0.5"),
        ("x(1-x)y'' + omega*y/(x - 0.3)", {}, "singular inside its domain, at x = 0.3"),
        ("x(1-x)y''' + omega*y", {}, "order 3"),
        ("x*y' + omega*y", {}, "second order"),
        ("x*y'' + omega*y", {}, "every solution is regular at x = 1"),
        ("x(1-x)y'' + omega*v", {"unknowns": ["y", "v"]}, "too few"),
        ("x(1-x)y'' + omega*y", {"domain": (1, 0)}, "lower end"),
        ("x(1-x)y'' + omega*y", {"domain": (0, np.inf)}, "finite"),
        ("x(1-x)y'' + omega*y", {"parameters": {"a": 1}}, "appears in no formula"),
        ("x(1-x)y'' + (omega + x + i + y)^99*y", {}, "too many terms"),
        ("__import__('os').getcwd()", {}, "cannot read"),
    ],
)
def test_refusals_name_their_cause(text, options, cause):
    with pytest.raises(InputError, match=cause):
        master_equation(text, **options)
