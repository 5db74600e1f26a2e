"""Formulas are read as people type them, refused with a cause, and never run."""

import math
import re
from fractions import Fraction
from pathlib import Path

import pytest
import sympy
from flint import arb, fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

from qnmlib import InputError, static_black_hole
from qnmlib.formulas.binding import bind
from qnmlib.formulas.evaluation import Program
from qnmlib.formulas.parser import FUNCTIONS, parse
from qnmlib.formulas.tree import text_of

NAMES = {"r", "M", "Q", "Lambda", "lambda", "gamma", "r0"}
WAVE = NAMES | {"f", "h", "l"}
seeded = settings(derandomize=True, deadline=None, max_examples=300, database=None)


@pytest.mark.parametrize(
    ("typed", "read"),
    [
        ("1 - 2*M/r + Q**2/r**2", "1 - 2*M/r + Q^2/r^2"),
        ("f(r) = 1 − 2M/r + Q²/r²", "1 - 2*M/r + Q^2/r^2"),
        ("f[r_] := 1 - 2 M/Sqrt[r^2 + Q^2] * Exp[-r]", "1 - 2*M/sqrt(r^2 + Q^2)*exp(-r)"),
        ("\ufeff f = 1\u00a0– 2Mr⁻¹\n", "1 - 2*M*r^(-1)"),
        ("Λr²/3 + λ·γ", "Lambda*r^2/3 + lambda*gamma"),
        ("1e-3 r^{2} + .5", "0.001*r^2 + 0.5"),
        (r"1.*^-3 \[CapitalLambda] r^2 - \[Gamma];", "0.001*Lambda*r^2 - gamma"),
        ("M*np.exp(-r) + math.pi", "M*exp(-r) + pi"),
        ("ℓ(ℓ + 1)", "l*(l + 1)"),
        ("-r^2^3", "-r^(2^3)"),
        ("r₀/r/2", "r0/r/2"),
        ("e^(-r) + E^r + 2πr + Pi", "exp(-r) + exp(r) + 2*pi*r + pi"),
        ("√(r)ln(r)", "sqrt(r)*log(r)"),
        ("f(r)(l(l+1)/r^2 + f'(r)/r)", "f*(l*(l + 1)/r^2 + f'/r)"),
        ("diff(f*h, r) + D[f[r], {r, 2}] + h″", "(f*h)' + f'' + h''"),
    ],
)
def test_what_people_type(typed, read):
    assert text_of(parse("f", typed, WAVE)) == read


def test_E_is_a_parameter_where_one_is_set():
    assert text_of(parse("f", "E^r + 2E", {"r", "E"})) == "E^r + 2*E"
    with pytest.raises(InputError, match="2E-3 is ambiguous"):
        parse("f", "2E-3", {"r", "E"})


def test_script_l_is_a_parameter_where_one_is_set():
    hayward = static_black_hole(f="1 - 2Mr²/(r³ + 2Mℓ²)", parameters={"M": 1, "ℓ": 0.5}, l=2)
    assert hayward.inputs["f"] == "1 - 2*M*r^2/(r^3 + 2*M*ell^2)"


def test_sympy_expressions_keep_their_digits_and_their_meaning():
    r, E = sympy.symbols("r E")
    f = sympy.Function("f")(r)
    assert text_of(parse("f", (1 / 3) * r, NAMES)) == "0.3333333333333333*r"
    long = "0.1234567890123456789012345"
    assert parse("f", sympy.Float(long), NAMES) == ("number", fmpq(int(long[2:]), 10**25))
    assert text_of(parse("f", sympy.E * r + E, {"r", "E"})) == "E + exp(1)*r"
    assert text_of(parse("V", f.diff(r, 2), WAVE)) == "f''"


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("1/2M", r"ambiguous; write 1/\(2\*M\) or \(1/2\)\*M"),
        ("1/Mr", "ambiguous"),
        ("M/r(1 + r)", "ambiguous"),
        ("r^2M", r"ambiguous; write r\^\(2\*M\) or \(r\^2\)\*M"),
        ("M(r)/r", "a function's value or a product"),
        ("1 - 2m/r", "parameter m has no value; is it a misspelling of M"),
        ("1 - alpha/r", "--set alpha="),
        ("1 + e^2/r^2", "e or E has no value"),
        ("besselj(r)", "no function has that name"),
        ("sqrt r", "in brackets"),
        ("1 - nan/r", "not a finite number"),
        ("1 - 0,5/r", "decimal mark"),
        ("(1 - r]", "before the bracket"),
        ("1 - r)", "closes nothing"),
        ("1 - ", "it ends"),
        ("2 3", "operator is missing"),
        (" ", "empty"),
        ("2½", "not read"),
        ("rᴹ", "not read"),
        ("r'", "only a potential"),
        ("r+" * 3000 + "r", "limit is 6000"),
        ("r+" * 2000 + "r", "limit is 2000"),
        ("r+" * 251 + "r", "limit is 250"),
        ("(" * 21 + "r" + ")" * 21, "limit is 20"),
        ("M(" * 190 + "1" + ")" * 190, "limit is 20"),
        ("-" * 900 + "r", "limit is 20"),
        ("1e999", "1e300"),
        ("1e999999999", "finite real number"),
        ("r.real", "no meaning"),
        (None, "must be text"),
    ],
)
def test_refusals_name_their_cause(typed, cause):
    with pytest.raises(InputError, match=cause):
        parse("f", typed, NAMES)


def test_python_is_not_run(tmp_path):
    with pytest.raises(InputError):
        parse("f", f"open({str(tmp_path / 'made')!r}, 'w')", NAMES)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_and_its_derivative(name):
    truth = getattr(sympy, name)(sympy.Symbol("r"))
    for primes in range(3):
        tree = bind("V", parse("V", f"{name}(r)" + "'" * primes, WAVE), {})
        expected = float(
            truth.diff("r", primes).subs("r", 0.75) if primes else truth.subs("r", 0.75)
        )
        assert math.isclose(float(Program(tree)(arb(0.75))[0]), expected, rel_tol=1e-12)


def _combined(children):
    """Pairs of text, with only the brackets that it needs, and its value by Python's fractions."""

    def wrap(part, above):
        return part[0] if part[2] > above else f"({part[0]})"

    def join(a, sign, b):
        if sign == "/" and b[1] == 0:
            return a
        value = a[1] / b[1] if sign == "/" else {"+": a[1] + b[1], "−": a[1] - b[1]}.get(sign)
        level = 1 if sign in "+−" else 2
        value = a[1] * b[1] if value is None else value
        return f"{wrap(a, level - 1)} {sign} {wrap(b, level)}", value, level

    return st.one_of(
        st.builds(join, children, st.sampled_from("+−*·/"), children),
        children.map(lambda a: (f"-{wrap(a, 2)}", -a[1], 3)),
        st.builds(
            lambda a, s: (wrap(a, 4) + s, a[1] ** 2, 4),
            children,
            st.sampled_from(["^2", "**2", "²"]),
        ),
    )


LEAVES = [("M", Fraction(3, 7), 5), ("Λ", Fraction(-2), 5), ("0.1", Fraction(1, 10), 5)]
LEAVES += [("2M", Fraction(6, 7), 2), ("5", Fraction(5), 5), ("2e-1", Fraction(1, 5), 5)]


@seeded
@given(st.recursive(st.sampled_from(LEAVES), _combined, max_leaves=8))
def test_random_formulas_have_the_right_value_and_so_has_their_echo(case):
    text, value, _ = case
    values = {"M": ("number", fmpq(3, 7)), "Lambda": ("number", fmpq(-2))}
    tree = parse("f", text, NAMES)
    assert bind("f", tree, values) == ("number", fmpq(value.numerator, value.denominator))
    assert parse("f", text_of(tree), NAMES) == tree


PIECES = [*"rMfle+-*/^()[]{},'= .20²⁻", "sqrt", "exp(", "diff(", ",r)", "1e99", "Λ", "**", "_"]


@seeded
@given(st.text(max_size=20) | st.lists(st.sampled_from(PIECES), max_size=12).map("".join))
def test_any_text_is_read_or_refused(text):
    try:
        tree = parse("V", text, WAVE)
    except InputError:
        return
    assert parse("V", text_of(tree), WAVE) == tree


def test_the_reference_page_is_true(capsys):
    page = (Path(__file__).parents[2] / "book/reference/formulas.md").read_text(encoding="utf-8")
    pairs = re.findall(r"^\| `(.+)` \| `(.+)` \|$", page.partition("| Typed |")[2], re.MULTILINE)
    assert len(pairs) == 12
    assert [text_of(parse("f", typed, WAVE)) for typed, _ in pairs] == [read for _, read in pairs]
    assert all(f"`{text}`" in page for text in FUNCTIONS)
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {})
    assert capsys.readouterr().out.startswith("1 - 2*M/r + Q^2/r^2\n")
