"""Special functions, matrices and differential equations, as people and programs write them."""

import numpy as np
import pytest
import sympy

from qnmlib import InputError
from qnmlib.formulas.functions import ARGUMENTS
from qnmlib.formulas.parser import parse, parse_equation, parse_matrix
from qnmlib.formulas.tree import text_of

WAVE = {"r", "M", "a", "f", "h", "l", "omega", "i"}


def echo(typed, names=WAVE, **options):
    tree = parse("V", typed, names, **options)
    assert parse("V", text_of(tree), names, **options) == tree
    return text_of(tree)


@pytest.mark.parametrize(("name", "count"), ARGUMENTS.items())
def test_each_function_is_a_node(name, count):
    tree = parse("f", f"{name}({', '.join('r' * count)})", WAVE)
    assert tree == (name, *[("name", "r")] * count) == parse("f", text_of(tree), WAVE)


@pytest.mark.parametrize(
    ("typed", "read"),
    [
        ("ArcSinh[r] + arcosh(r) + arccot(r)", "asinh(r) + acosh(r) + acot(r)"),
        ("ProductLog[r] LambertW(r)", "lambertw(r)*lambertw(r)"),
        ("Gamma[a, r] + Gamma[a, 0, r]/Gamma[a]", "uppergamma(a, r) + lowergamma(a, r)/Gamma(a)"),
        ("γ(3/2; r²) + Γ(a, r)", "lowergamma(3/2, r^2) + uppergamma(a, r)"),
        ("ExpIntegralE[2, r]", "expint(2, r)"),
        ("Hypergeometric2F1[1, a, 3, -r]", "hyp2f1(1, a, 3, -r)"),
        ("hypergeom([1, a], [3], -r)", "hyp2f1(1, a, 3, -r)"),
        (sympy.sympify("hyper((1, a), (3,), -r)"), "hyp2f1(1, a, 3, -r)"),
        ("2iωr + I ω + 1j*omega + fω", "2*i*omega*r + i*omega + 1*i*omega + f*omega"),
        (sympy.sympify("I*omega"), "i*omega"),
        ("Mexp(-r) + pow(r, 2)", "M*exp(-r) + r^2"),
    ],
)
def test_other_spellings(typed, read):
    assert echo(typed) == read


@pytest.mark.filterwarnings("ignore:.*not as a function")
def test_a_parameter_wins_over_any_other_meaning():
    assert echo("gamma(1 + r)/Gamma(r)", {"r", "gamma"}) == "gamma*(1 + r)/Gamma(r)"
    assert echo("gamma(r) + Gamma(1 + r)", {"r", "Gamma"}) == "GAMMA(r) + Gamma*(1 + r)"
    assert echo("sec(1 + r)", {"r", "s", "e", "c"}) == "s*e*c*(1 + r)"
    assert echo("I + i", {"r", "I", "i"}) == "I + i"
    assert echo("aib", {"ai", "b", "a", "i"}) == "ai*b"
    with pytest.raises(InputError, match="parameter xi has no value"):
        parse("V", "xi", {"x", "i"})
    with pytest.raises(InputError, match="parameter gamma has no value"):
        parse("V", "gamma/r", WAVE)


def test_derivatives_and_the_variable_can_be_chosen():
    assert echo("diff(f, rho, 2) + f'(rho)", {"f"}, variable="rho", derivatives=True) == "f'' + f'"
    with pytest.raises(InputError, match="derivatives"):
        parse("V", "f'", WAVE, derivatives=False)


@pytest.mark.parametrize(
    "typed",
    [
        "[[M, lowergamma(a, r)], [0, f']]",
        "V = {{M, Gamma[a, 0, r]},\n {0, D[f[r], r]}};",
        "Matrix([[M, lowergamma(a, r)], [0, f']])",
        [["M", "lowergamma(a, r)"], (0, "f'")],
        np.array([["M", "lowergamma(a, r)"], ["0", "f'"]]),
        sympy.Matrix(sympy.sympify("[[M, lowergamma(a, r)], [0, diff(f(r), r)]]")),
    ],
)
def test_matrices(typed):
    rows = [[text_of(entry) for entry in row] for row in parse_matrix("V", typed, WAVE)]
    assert rows == [["M", "lowergamma(a, r)"], ["0", "f'"]]


@pytest.mark.parametrize("typed", ["f/r", "[[f]/r]", "[[f/r]]", "(f)/(r)", "V(r) = f/r"])
def test_a_formula_is_a_matrix_of_one_entry(typed):
    assert parse_matrix("V", typed, WAVE) == [[parse("V", "f/r", WAVE)]]


@pytest.mark.parametrize("typed", ["[[r, r]]", "[[r, r], [r]]", "[r, r]", [], ["r", "r"]])
def test_a_matrix_is_square(typed):
    with pytest.raises(InputError, match="not a square matrix"):
        parse_matrix("V", typed, WAVE)


def test_the_limits_hold_for_each_entry():
    long = "+".join(["r" + " " * 58] * 90)
    assert len(parse_matrix("V", f"[[{long}, {long}], [{long}, {long}]]", WAVE)) == 2
    with pytest.raises(InputError, match=r"V\[2, 1\] has"):
        parse_matrix("V", f"[[r, r], [{long}+{long}, r]]", WAVE)


x, y = sympy.Symbol("x"), sympy.Function("y")


@pytest.mark.parametrize(
    ("typed", "variable", "unknown", "read"),
    [
        ("x(1-x)y'' = iωxy", "x", "y", "x*(1 - x)*y'' - i*omega*x*y"),
        ("y = x^2y'(x) + 1/2 y''[x]", "x", "y", "y - (x^2*y' + 1/2*y'')"),
        ("D[y[x], {x, 2}] + Derivative[2][y][x] == y[x]", "x", "y", "y'' + y'' - y"),
        ("diff(y(x), x, 2) + diff(y(x), x$2) + D(y)(x)", "x", "y", "y'' + y'' + y'"),
        (sympy.Eq(y(x).diff(x, 2), sympy.I * y(x)), "x", "y", "y'' - i*y"),
        (r"ϕ''[u] + I \[Omega] \[Phi]'[u] + uωφ", "u", "ϕ", "phi'' + i*omega*phi' + u*omega*phi"),
        ("ρf''(ρ) + kf", "ρ", "f", "rho*f'' + k*f"),
        (
            "z²(z⁴ − 1)Z″ + [z(7z⁴ − 3) − 4iωz²]Z′ + (3 + 4k²z² + 9z⁴ − 6iωz)Z = 0",
            "z",
            "Z",
            "z^2*(z^4 - 1)*Z'' + (z*(7*z^4 - 3) - 4*i*omega*z^2)*Z' "
            "+ (3 + 4*k^2*z^2 + 9*z^4 - 6*i*omega*z)*Z - 0",
        ),
    ],
)
def test_equations(typed, variable, unknown, read):
    options = {"variable": variable, "unknowns": [unknown]}
    tree = parse_equation("equation", typed, {"omega", "i", "k"}, **options)
    assert text_of(tree) == read
    assert parse_equation("equation", read, {"omega", "i", "k"}, **options) == tree


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("y'' = y = 0", "= is out of place"),
        ("u'' + y", "not among the unknowns"),
        ("y(0) + y", "ambiguous"),
        ("diff(y, t)", r"diff\(y, x\)"),
        ("hyp2f1(1, x)*y", "takes 4 arguments"),
    ],
)
def test_equations_that_are_refused(typed, cause):
    with pytest.raises(InputError, match=cause):
        parse_equation("equation", typed, {"omega"}, variable="x", unknowns=["y"])
