"""From a metric to its master equation, against closed forms, symmetries and published modes."""

import pytest
import sympy
from flint import acb, acb_series, arb, ctx, fmpq

import qnmlib
from qnmlib import InputError, static_black_hole
from qnmlib.methods import Collocation

AXIAL = (0.7473433688360837 - 0.1779246313778714j) / 2  # Fortuna, SpectralBP's tutorial
DE_SITTER = 0.3383914275924557 - 0.0817564454795648j  # Batic, Chrysostomou, Cornell and Dutykh
ANTI = 2.7982232428096038 - 2.6712058258043239j  # Batic, Cornell and Dutykh
REGGE_WHEELER = "f(l(l+1)/r^2 - 6/r^3)"
ONE = "(sin(1/r)^2 + cos(1/r)^2)"  # makes a rational metric take the other route


def nearest(equation, omega, size=22):
    return qnmlib.find_roots(equation, Collocation(size=size)).nearest(omega=omega).omega


@pytest.mark.parametrize("field", ["scalar", "electromagnetic"])
def test_typed_schwarzschild_is_equation_2_8_exactly(field):
    typed = static_black_hole(f="1 - 2M/r", parameters={"M": 0.3}, field=field, l=3)
    known = qnmlib.schwarzschild(M=0.3, field=field, l=3)
    assert (typed.polynomials, typed.radius, typed.mass) == (
        known.polynomials,
        *[fmpq(3, 5), fmpq(3, 10)],
    )
    assert typed.exact and typed.far_end == "flat" and typed.special is None
    assert dict(typed.inputs) == {"f": "1 - 2*M/r", "M": "0.3", "field": field, "l": "3"}


@pytest.mark.parametrize("field", ["axial", "polar"])
def test_no_charge_and_no_cosmological_constant_give_schwarzschild(field):
    known = qnmlib.schwarzschild(l=2, field=field)
    for equation in (
        qnmlib.reissner_nordstrom(l=2, field=field, Q=0),
        qnmlib.schwarzschild_de_sitter(l=2, field=field, Lambda=0),
    ):
        ratios = [
            sympy.cancel(a / b)
            for a, b in zip(equation.coefficients(), known.coefficients(), strict=True)
        ]
        assert len(set(ratios)) == 1 and ratios[0].is_number
        assert equation.special == known.special


PUBLISHED = {
    "de Sitter axial": (lambda: qnmlib.schwarzschild_de_sitter(l=2, Lambda=0.02), DE_SITTER, 1e-8),
    "de Sitter polar": (
        lambda: qnmlib.schwarzschild_de_sitter(l=2, Lambda=0.02, field="polar"),
        DE_SITTER,
        1e-8,
    ),
    "de Sitter, not rational": (
        lambda: static_black_hole(f=f"1 - 2/r - 0.02r²*{ONE}/3", potential=REGGE_WHEELER, l=2),
        DE_SITTER,
        1e-8,
    ),
    "anti-de Sitter": (
        lambda: qnmlib.schwarzschild_anti_de_sitter(l=0, field="scalar", rh=1),
        ANTI,
        1e-5,
    ),
    "anti-de Sitter, scaled": (
        lambda: qnmlib.schwarzschild_anti_de_sitter(l=0, field="scalar", rh=2, R=2),
        ANTI / 2,
        1e-5,
    ),
    "anti-de Sitter, not rational": (
        lambda: static_black_hole(f=f"1 - 2/r + r²{ONE}", l=0),
        ANTI,
        1e-5,
    ),
    "Hayward (Batic and Dutykh)": (
        lambda: qnmlib.hayward(l=1, gamma=1),
        0.3056267 - 0.0855903j,
        1e-6,
    ),
    "Pöschl–Teller": (lambda: qnmlib.poschl_teller(V0=5, alpha=2), 2 - 3j, 1e-13),
    "Schwarzschild in r → r + 1/r": (
        lambda: static_black_hole(
            f="1 - 2/(r + 0.25/r)",
            h="f/(1 - 0.25/r^2)^2",
            l=2,
            potential="f(6/(r + 0.25/r)^2 - 6/(r + 0.25/r)^3)",
        ),
        AXIAL,
        1e-6,
    ),
    "Schwarzschild in r → √(r² + 1)": (
        lambda: static_black_hole(
            f="1 - 2/sqrt(r^2 + 1)",
            h="f*(r^2 + 1)/r^2",
            l=2,
            potential="f(6/(r² + 1) - 6/(r² + 1)^1.5)",
        ),
        AXIAL,
        1e-6,
    ),
    "Schwarzschild with a faster clock": (
        lambda: static_black_hole(f="2(1 - 2/r)", h="f/2", potential=REGGE_WHEELER, l=2),
        AXIAL * 2**0.5,
        1e-6,
    ),
    "Schwarzschild with M = π": (
        lambda: static_black_hole(f="1 - 2π/r", potential="f(6/r^2 - 6π/r^3)", l=2),
        AXIAL / 3.141592653589793,
        1e-6,
    ),
    "a factor that cancels but for rounding": (
        lambda: static_black_hole(
            f="1 - 2/r", potential="f(6/r^2 - 6/r^3)*f/(1 - (2π/3)*(3/π)/r)", l=2
        ),
        AXIAL,
        1e-6,
    ),
}


@pytest.mark.parametrize("case", PUBLISHED)
def test_known_modes(case):
    make, omega, tolerance = PUBLISHED[case]
    assert abs(nearest(make(), omega) - omega) < tolerance


@pytest.mark.parametrize("mass_squared", [0, 1, -1])
def test_btz_closed_form_with_a_massive_field(mass_squared):
    """ω = l − i r_h (1 + √(1 + m²)), in three dimensions (Birmingham, Sachs and Solodukhin)."""
    potential = "f(l²/r² + f'/(2r) - f/(4r²) + m2)"
    btz = static_black_hole(f="r² - 4", potential=potential, parameters={"m2": mass_squared}, l=3)
    omega = 3 - 2j * (1 + (1 + mass_squared) ** 0.5)
    assert btz.far_end == "anti-de Sitter" and abs(nearest(btz, omega) - omega) < 1e-6


def test_five_dimensions_in_two_radial_coordinates():
    areal = static_black_hole(f="1 - 1/r²", potential="f(l(l+2)/r² + 3f'/(2r) + 3f/(4r²))", l=2)
    shifted = static_black_hole(
        f="1 - 1/(r + 1/4)²", potential="f((l(l+2) + 3f/4)/(r + 1/4)² + 1.5f'/(r + 1/4))", l=2
    )
    assert abs(nearest(areal, 1.5 - 0.36j) - nearest(shifted, 1.5 - 0.36j)) < 1e-6
    assert areal.mass is None


def test_charged_parities_are_isospectral_and_the_other_branch_is_maxwell_s():
    axial, polar = (qnmlib.reissner_nordstrom(l=2, Q=0.7, field=f) for f in ("axial", "polar"))
    assert abs(nearest(axial, AXIAL) - nearest(polar, AXIAL)) < 1e-6
    assert abs(nearest(axial, AXIAL) - AXIAL) > 1e-2
    light = qnmlib.reissner_nordstrom(l=1, Q=1e-5, field="electromagnetic")
    omega = (0.4965265283562174 - 0.1849754359058844j) / 2  # QuasinormalModes.jl's tests
    assert abs(nearest(light, omega) - omega) < 1e-5


@pytest.mark.parametrize("f", ["1 - 2/r + 0.3/r²", "1 - 2/r - 0.01r²", "1 - 3/r + r²"])
def test_both_routes_give_the_same_alphas_everywhere(f):
    rational, other = (static_black_hole(f=text, l=1) for text in (f, f"({f})*{ONE}"))
    assert rational.polynomials is not None and other.polynomials is None
    a2 = rational.polynomials[0][2]
    assert a2(0) == a2(1) == 0 and a2.derivative()(0) != 0
    assert (a2.derivative()(1) == 0) == (rational.far_end == "flat")
    with ctx.workprec(1700):
        for x in (acb(0), acb(1), acb(0.25), acb(0.5, 0.25), acb(2) ** -400, 1 - acb(2) ** -400):
            a, b = ([z for row in e.at(x) for z in row] for e in (rational, other))
            scale = next(p / q for p, q in zip(a, b, strict=True) if abs(q) > 1e-3)
            assert all(
                abs(p - scale * q).mid() < arb(10) ** -490 for p, q in zip(a, b, strict=True)
            )


def test_the_displayed_equation_is_the_one_that_is_solved():
    equation = qnmlib.bardeen(l=1, g=0.5)
    x, w = sympy.symbols("x w")
    alphas = equation.at(acb(0.25))
    for k, shown in enumerate(equation.coefficients()):
        value = sum(complex(alphas[j][k]) * (-0.5j) ** j for j in range(3))
        assert complex(shown.subs({x: 0.25, w: 0.5})) == pytest.approx(value, rel=1e-10)


def test_the_barrier_takes_power_series():
    typed, known = (
        static_black_hole(f=f"(1 - 2/r)*{ONE}", l=2),
        qnmlib.schwarzschild(l=2, field="scalar"),
    )
    for name in ("potential", "speed_squared"):
        a, b = (getattr(e.barrier, name)(acb_series([0.25, 1], prec=6)) for e in (typed, known))
        assert [complex(a[k]) for k in range(6)] == pytest.approx(
            [complex(b[k]) for k in range(6)], abs=1e-6
        )


@pytest.mark.parametrize(
    ("f", "radius", "mass"),
    [
        (f"(1 - 2/r + 0.999999999999/r²)*{ONE}", 1.000001, 1),  # a close pair of horizons
        pytest.param(f"1 - 2e30*{ONE}/r", 2e30, 1e30, marks=pytest.mark.long),
        ("1 - 2(1 - exp(-1000r³))/r", 2, 1),  # Dymnikova's
        ("1 + r²(1 - sqrt(1 + 4/r³))", 1 + 0.5**0.5, 1),  # four-dimensional Gauss–Bonnet
        ("1 - 2tanh(100r)/r", 2, 1),
        ("1 - 2e-90/r - 1e170r²", 2e-90, None),
    ],
)
def test_horizons_and_masses(f, radius, mass):
    equation = static_black_hole(f=f, l=1)
    assert float(equation.radius) == pytest.approx(radius, rel=1e-9, abs=0)
    assert equation.mass is None if mass is None else float(equation.mass) == pytest.approx(mass)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"f": "1"}, "no event horizon"),
        ({"f": "0"}, "no event horizon"),
        ({"f": "1 - r²"}, "no event horizon"),
        ({"f": "1 - 2/r + 1.01/r²"}, "no event horizon"),
        ({"f": "1 - 2exp(-1/r)/r"}, "no event horizon"),
        ({"f": "1 - 2/r - r²"}, "no event horizon"),
        ({"f": "1 - 2/r - r²/27"}, "no event horizon"),
        ({"f": "1 - 2/r", "h": "1 - 3/r"}, "wormhole"),
        ({"f": "1 - 2/r", "h": "1 - (2 + 1e-30)/r"}, "do not vanish together"),
        ({"f": "1 - 2/r", "h": "1/f"}, "h is 1/g_rr"),
        ({"f": "1 - 2/r + 1/(r - 5)²"}, "singular"),
        ({"f": "1 - 2/r + 1e-9exp(-1/r)/(r - 5.1)"}, "singular"),
        ({"f": "1 - 2/r + 1/(r*log(r/5))²"}, "singular"),
        ({"f": "1 - 2/r + sqrt(1 - 3/r)/r"}, "stops being real"),
        ({"f": "sqrt(1 - 2/r)"}, "stops being real"),
        ({"f": "1 - 2/r + r"}, "large r is not supported"),
        ({"f": "1 - 2/r + sin(r)/r⁴"}, "keeps oscillating"),
        ({"f": "1 - 2/r + (1 + 1e-40)/r²"}, "no event horizon"),
        ({"f": "1 - 2/r", "potential": "f*log(r)"}, "tend to a constant"),
        ({"f": "1 - 2/r", "potential": "-f"}, "empty space itself"),
        ({"f": "1 - 2/r + exp(r)"}, "large r is not supported"),
        ({"f": "1 - 2/r + 1e-300*1e-300*1e-300r²"}, "too small"),
        ({"f": "(1 - 2/r)*exp(-1500 - 1/r)"}, "vastly"),
        ({"f": "1 - 2/r", "potential": "-0.26f/r²"}, "infinitely many growing"),
        ({"f": "1 - 2/r", "potential": "6/r²"}, "factor f missing"),
        ({"f": "1 - 2/r", "potential": "f/(r - 3)²"}, "singular or not real at r = 3"),
        ({"f": "1 - 2/r", "potential": "f*sqrt(1 - r)/r³"}, "not real"),
        ({"f": "1 - 2/r + r²", "potential": "-f"}, "Breitenlohner"),
        ({"f": "1 - 2/r + r²", "potential": "f*r"}, "faster than r²"),
        ({"f": "1 - 2/r", "field": "axial"}, "needs a potential: .*theory"),
        ({"f": "1 - 2/r", "field": "scalar", "potential": "f/r²"}, "only one"),
        ({"f": "1 - 2/r", "field": "proca"}, "field must be one of"),
        ({"f": "1 - 2/r", "field": "electromagnetic", "l": 0}, "l must be"),
        ({"f": "1 - 2/r", "parameters": {"Q": 1}}, "Q appears in no formula"),
        ({"f": "1 - 2M/r", "parameters": {"M": float("nan")}}, "finite"),
        ({"f": "1 - 2/r + l²/r²"}, "multipole"),
        ({"f": "1 - 2/r", "parameters": {"l": 1}}, "multipole"),
        ({"f": "1 - Λ/r", "parameters": {"Λ": 1, "Lambda": 1}}, "twice"),
        ({"f": "1 - 2/r/a", "parameters": {"a": 0}}, "divides by zero"),
        ({"f": "1 - 2/(r - r)"}, "zero at every r"),
        ({"f": "1 - sqrt(a)/r", "parameters": {"a": -1}}, "not real"),
        ({"f": "1 - 2/r^101"}, "exponent"),
        ({"f": "1 - 9^9^9/r"}, "exponent"),
        ({"f": "1 - ((9^99)^99)^99/r"}, "past the limits"),
        ({"f": "1 - 1e200/r"}, "change the units"),
    ],
)
def test_refusals_name_their_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        static_black_hole(**{"l": 2} | arguments)


def test_the_longest_formulas_fit_the_stack():
    terms = "+1/r" * 97
    equation = static_black_hole(
        f=f"1-99/r{terms}", h="f" + "*r/r" * 98, potential="f(h'" + "+r-r" * 97 + ")", l=2
    )
    assert equation.radius == 2
