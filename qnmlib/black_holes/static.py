"""Any static, spherically symmetric black hole, from its metric to its master equation."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from flint import arb, ctx, fmpq

from qnmlib.black_holes.horizons import check_regular, static_region, with_slope
from qnmlib.black_holes.schwarzschild import MAX_L, multipole, schwarzschild
from qnmlib.black_holes.wave import Wave
from qnmlib.equation import Alphas, Equation
from qnmlib.errors import InputError, one_of, whole_number
from qnmlib.formulas.binding import bind
from qnmlib.formulas.evaluation import Program, accurately, as_ratio
from qnmlib.formulas.parser import is_name, number, parameters_in, parse
from qnmlib.formulas.spelling import canonical
from qnmlib.formulas.tree import Tree, constant, names_in, text_of
from qnmlib.numerics.arithmetic import rational, spelled
from qnmlib.numerics.threads import serial

POTENTIALS = {"scalar": "f*l*(l + 1)/r^2 + (f*h)'/(2*r)", "electromagnetic": "f*l*(l + 1)/r^2"}
GRAVITATIONAL = ("axial", "polar", "gravitational")
RESERVED = {
    "r": "the radius",
    "l": "the multipole number",
    "f": "a metric function",
    "h": "a metric function",
    "pi": "π",
    "field": "an argument",
    "potential": "an argument",
}


@serial
def static_black_hole(
    *,
    f: Any,
    h: Any = None,
    parameters: Mapping[Any, Any] | str | None = None,
    field: str | None = None,
    potential: Any = None,
    l: int,
) -> Equation:
    """Waves on the metric ds² = −f dt² + dr²/h + r² dΩ², as the master equation 2.7.

    The horizons are found, and flat, de Sitter or anti-de Sitter surroundings recognised; at an
    anti-de Sitter boundary the field vanishes. Formulas are text or sympy expressions in ``r``.
    The equation's ``inputs`` show how they were read.

    Args:
        f: For instance ``"1 - 2M/r + Q^2/r^2"``.
        h: The same as f, unless given.
        parameters: The value of each other name in the formulas; 0.1 means 1/10 exactly.
        field: "scalar" (the default) or "electromagnetic". Leave it out with a potential.
        potential: V in d²Φ/dr*² + (ω² − V)Φ = 0, where dr/dr* = √(fh). It may use r, l, f, h and
            derivatives such as f'. Gravitational waves and higher dimensions need one.
        l: The multipole number, from the field's spin to 1000.
    """
    if potential is None:
        if field in GRAVITATIONAL:
            raise InputError(
                f"field {field!r} needs a potential: gravitational waves obey the field equations "
                "of your theory and disturb its matter, so the metric alone does not fix them. "
                "Give potential=, such as 'f*(l*(l+1)/r^2 - 6*M/r^3)' for Schwarzschild"
            )
        field = one_of("field", "scalar" if field is None else field, POTENTIALS)
        l = multipole(l, field)
    elif field is None or field in GRAVITATIONAL:
        l = whole_number("l", l, 0, MAX_L)
    else:
        raise InputError(f"a potential takes the place of field={field!r}; give only one of them")
    values = _values(parameters)
    trees = {"f": parse("f", f, {"r", *values})}
    if h is not None:
        trees["h"] = parse("h", h, {"r", "f", *values})
    if potential is not None:
        trees["potential"] = parse("potential", potential, {"r", "l", "f", "h", *values})
    used = set().union(*map(names_in, trees.values()))
    if unused := [name for name in values if name not in used]:
        raise InputError(
            f"the parameter {unused[0]} appears in no formula; is it misspelt? They were read as "
            + ", ".join(f"{label} = {text_of(tree)}" for label, tree in trees.items())
        )
    inputs = {label: text_of(tree) for label, tree in trees.items()}
    inputs |= {name: spelled(value) for name, value in values.items()}
    inputs |= {"field": field} if field else {}
    if potential is None:
        trees["potential"] = known_formula(POTENTIALS[str(field)])
    return assembled("Static black hole", inputs | {"l": str(l)}, trees, values, l)


def _values(parameters: Mapping[Any, Any] | str | None) -> dict[str, fmpq]:
    if isinstance(parameters, str):
        parameters = parameters_in(parameters)
    if not isinstance(parameters, Mapping | None):
        raise InputError(f"parameters must be a dict, such as {{'M': 1}}; got {parameters!r}")
    values = {}
    for key, value in (parameters or {}).items():
        name = canonical(str(key))
        if not is_name(name):
            raise InputError(f"a parameter's name must be a word, such as M or r_0; got {key!r}")
        if name in RESERVED:
            raise InputError(f"a parameter cannot be called {key}, which is {RESERVED[name]}")
        if name in values:
            raise InputError(f"the parameter {name} is given twice")
        values[name] = number(f"the parameter {key}", value)
    return values


@lru_cache
def known_formula(text: str) -> Tree:
    """The tree of one of the library's own formulas."""
    return parse("formula", text, ["r", "l", "f", "h", "M", "Q", "Lambda", "R", "rh", "g", "gamma"])


def assembled(
    name: str,
    inputs: Mapping[str, str],
    trees: Mapping[str, Tree],
    values: Mapping[str, fmpq],
    l: int,
) -> Equation:
    """The equation for the trees "f", "potential" and perhaps "h", and their parameters' values."""
    known: dict[str, Tree] = {key: constant(value) for key, value in values.items()}
    f = known["f"] = bind("f", trees["f"], known)
    h = known["h"] = bind("h", trees["h"], known) if "h" in trees else f
    V = bind("the potential", trees["potential"], known | {"l": ("number", fmpq(l))})
    metric = with_slope(f)
    region = static_region(metric, metric if h is f else with_slope(h))
    check_regular(with_slope(V), region)
    wave = Wave(bind("f·h", known_formula("f*h"), known), V, region).classified()
    alphas = wave.master()
    mass = values.get("M") or (_mass(metric, region.inner) if wave.far_end == "flat" else None)
    return Equation(
        name=name,
        inputs=inputs,
        far_end=wave.far_end,
        radius=region.inner,
        mass=mass if mass and mass > 0 else None,
        barrier=wave.barrier(),
        special=_special(alphas["polynomials"], l) if alphas["exact"] else None,
        **alphas,
    )


def _mass(f: Program, r_h: fmpq) -> fmpq | None:
    """M, if f = 1 − 2M/r + … at large r."""
    if ratio := as_ratio(f.trees[0]):
        top, bottom = ratio.top, ratio.bottom
        return (bottom[1] - top[1]) / (2 * top[0]) if top[0] == bottom[0] != 0 else None

    def falloff(r: arb) -> list[arb]:
        value, slope = f(r)
        return [value, slope * r * r / (2 * arb(r_h))]

    value, mass = accurately(falloff, r_h * 2**200, 150, 1000)
    with ctx.workprec(150):
        return rational(mass * r_h) if abs(value - 1) < 1e-40 < mass else None


def _special(polynomials: Alphas, l: int) -> fmpq | None:
    """The algebraically special frequency, if this is Regge and Wheeler's or Zerilli's equation."""
    for field in ("axial", "polar") if l >= 2 else ():
        known: Any = schwarzschild(l=l, field=field)
        scale = known.polynomials[0][2][1] / polynomials[0][2][1]
        if tuple(tuple(p * scale for p in row) for row in polynomials) == known.polynomials:
            return known.special
    return None
