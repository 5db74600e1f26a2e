"""From the formulas of a metric and a potential, as a paper prints them, to their trees.

The formulas share their definitions. A left-hand side says what the radial coordinate is called,
and which component of the metric is meant.
"""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from flint import arb, ctx, fmpq

from qnmlib.black_holes import line_element
from qnmlib.black_holes.layers import LABELS
from qnmlib.errors import InputError, notice
from qnmlib.formulas.binding import bind
from qnmlib.formulas.definitions import Definition, Scope
from qnmlib.formulas.evaluation import BITS, Program
from qnmlib.formulas.parser import number, parse, parse_matrix
from qnmlib.formulas.spelling import canonical
from qnmlib.formulas.statements import Statement, statements
from qnmlib.formulas.tree import R, Tree, branches, constant, names_in, text_of

TITLES = LABELS | {"V": "potential", "metric": "metric"}
_COMPONENT = re.compile(r"[-−]?g(?P<place>[_^]?)\(?(?P<index>\w+?),?(?P=index)\)?(\(.*\))?")
_INDICES = {"t": "f", "0": "f", "r": "h", "1": "h", "theta": "R", "2": "R"}
_INTERVAL = re.compile(r"(mathrm|rm)?d[sS](\^2|²|\*\*2|2)")


class Reading(NamedTuple):
    """The trees of a metric and of the rows of a potential, and the n of dΩₙ, also as text."""

    metric: dict[str, Tree]
    potential: list[list[Tree]]
    sphere: int | None
    subscript: str = ""


def read_formulas(
    formulas: Mapping[str, Any], values: Mapping[str, fmpq], columns: Collection[str]
) -> Reading:
    """Read ``metric``, or f, h and R, and then phi and the potential V, if they are given."""
    found = {key: statements(TITLES[key], text) for key, text in formulas.items()}
    for key in found.keys() - {"metric"}:
        if any(_INTERVAL.fullmatch(statement.left) for statement in found[key]):
            raise InputError(f"{TITLES[key]} is a line element; give it as metric=, or --metric")
    if "metric" in found:
        return _with_line_element(found, values, columns)
    try:
        return _read(found, "r", values, columns)
    except InputError as error:
        # Another name counts only if it is that of f, since V(x) may be in the tortoise coordinate.
        is_flat = all(str(formulas.get(key, 1)).strip() == "1" for key in "fh")
        heads = (s for key in (found if is_flat else "f") for s in found[key] if s.arguments)
        variables = [statement.arguments[0] for statement in heads]
        if not variables or "r" in variables or variables[0] in values:
            raise
        try:
            return _read(found, variables[0], values, columns)
        except InputError as other:
            raise error if "the parameter r has no value" in str(other) else other from None


def _with_line_element(
    found: dict[str, list[Statement]], values: Mapping[str, fmpq], columns: Collection[str]
) -> Reading:
    listed = found["metric"]
    interval = next((s for s in listed if _INTERVAL.fullmatch(s.left)), listed[0])
    if not isinstance(interval.body, str):
        line_element.refuse(f"it must be text, such as {line_element.EXAMPLE}")
    text, variable, index = line_element.marked(interval.body)
    sphere = (s for s in listed if re.match(r"(mathrm|rm)?d(Omega|Ω)", s.left))
    for definition in (restated := list(sphere)):
        _check_sphere(definition)
    others = [s for s in listed if s is not interval and s not in restated]
    try:
        reading = _read(
            found | {"metric": [Statement(text, text), *others]}, variable, values, columns
        )
    except InputError as error:
        raise InputError(line_element.unmarked(str(error), variable)) from None
    return reading._replace(
        sphere=_sphere(index, values) if index else reading.sphere, subscript=index
    )


def _sphere(index: str, values: Mapping[str, fmpq]) -> int | None:
    """Return the dimension of the sphere dΩₙ. A symbol with the value 1 is its curvature."""
    try:
        n = number("the index of dΩ", index, values)
    except InputError:
        notice("dΩ", f"the index {index} of dΩ has no value, and is ignored; see `dimensions`")
        return None
    if n == 1 and index in values and index in ("k", "K", "kappa"):
        return None
    if n < 2 or n.q != 1:
        line_element.refuse(
            f"the index of dΩ is {n}, and only spheres are read; write dφ for a circle, and give a "
            "planar or hyperbolic horizon by its f and its potential"
        )
    return int(n.p)


def _check_sphere(definition: Statement) -> None:
    """Refuse a definition of dΩ² that is not the usual one."""
    text = line_element.marked(f"-dt^2 + dr^2 + {definition.body.strip('$')}").text
    with suppress(InputError):
        tree = parse("dΩ²", text, line_element.SYMBOLS)
        metric, is_circle = line_element.components(tree, "r", set())
        if not is_circle and text_of(metric.get("R", R)) == "sqrt(1)":
            return
    line_element.refuse("its dΩ² is not dθ² + sin²θ dφ²")


def _read(
    found: Mapping[str, list[Statement]],
    variable: str,
    values: Mapping[str, fmpq],
    columns: Collection[str],
) -> Reading:
    if variable in values or (variable == "l" and "V" in found):
        raise InputError(f"{variable} is the radial coordinate, and cannot have another meaning")
    reserved = {"l": "the multipole number", "pi": "π", variable: "the radial coordinate"}
    reserved |= dict.fromkeys(values, "a parameter") | dict.fromkeys(columns, "in the table")
    scope, common = Scope(variable, reserved, {"f", "h", *columns}), {variable, *values, *columns}
    extra = {"f": (), "V": ("l", "f", "h", "omega", "i"), "metric": line_element.SYMBOLS}
    names = {key: {*common, *extra.get(key, "f")} for key in found}
    mains = {key: scope.main(TITLES[key], found[key], names[key], key) for key in found}
    for key in mains.keys() & {"f", "h", "R"}:  # so that a potential may use the A of A(r) = …
        if mains[key].arguments == (variable,) and len(mains[key].name) == 1:
            scope.define(Definition(mains[key], LABELS[key], names[key]), is_optional=True)

    def finished(key: str, tree: Tree, allowed: Collection[str] = ()) -> Tree:
        tree = scope.expanded(TITLES[key], tree)
        if stray := names_in(tree) - {*names[key], *allowed, "pi"}:
            raise InputError(f"{TITLES[key]} cannot depend on {min(stray)}, as a definition has it")
        return tree

    metric: dict[str, Tree] = {}
    rows: list[list[Tree]] = []
    sphere = None
    for key, main in mains.items():
        label, options = TITLES[key], dict[str, Any](variable=variable, defined=scope.defined)
        if key == "V":
            matrix = parse_matrix(label, main.text, names[key], **options)
            rows = [[_in_r(finished(key, tree), variable) for tree in row] for row in matrix]
        elif key == "metric":
            angles = {"t", "theta", "phi"} - {*names[key], *scope.defined}
            names[key] |= angles  # so that a dependence on them is refused with its cause
            tree = finished(key, parse(label, main.text, names[key], **options))
            trees, is_circle = line_element.components(tree, variable, angles)
            metric |= {name: _in_r(tree, variable) for name, tree in trees.items()}
            sphere = 1 if is_circle else None
        else:
            if (main.power != 1 or main.is_exponential) and not _is_area(key, main):
                raise InputError(
                    f"it is not evident how {main.left} is related to {label}; give the whole line "
                    f"element as metric=, or leave out the left-hand side if it is {label} itself"
                )
            is_special = _COMPONENT.fullmatch(main.left) or _is_area(key, main)
            tree = parse(label, main.body if is_special else main.text, names[key], **options)
            metric[key] = _as_meant(key, main, _in_r(finished(key, tree), variable), values)
    scope.check_used()
    if "r" in scope.defined and not found.keys() & {"R", "metric"}:
        notice("r", f"the spheres have the radius {variable}; if it is r, add areal_radius='r'")
    return Reading(metric, rows, sphere)


def _in_r(tree: Tree, variable: str) -> Tree:
    if variable == "r" or not branches(tree):
        return R if tree == ("name", variable) else tree
    return (tree[0], *(_in_r(branch, variable) for branch in tree[1:]))


def _is_area(key: str, main: Statement) -> bool:
    return key == "R" and main.power == 2 and not main.is_exponential


def _as_meant(key: str, main: Statement, tree: Tree, values: Mapping[str, fmpq]) -> Tree:
    """Return f, h or R, from the component of the metric that the left-hand side names."""
    if _is_area(key, main):
        return line_element.root(tree)
    if key in ("f", "h") and main.name.startswith("Delta"):
        notice(
            f"Δ as {key}",
            f"Δ was taken to be {key} itself. If it is r²{key}, as for a rotating black hole, "
            f"write {key} = Δ/r^2, Δ = ...",
        )
    if key == "R" and main.name in ("Sigma", "C", "R2", "r2", "rho2"):
        notice(
            "R²", f"{main.name} was taken to be the areal radius; for its square, write R^2 = ..."
        )
    component = _COMPONENT.fullmatch(main.left)
    if not component or not (meant := _INDICES.get(canonical(component["index"]))):
        return tree
    if meant != key:
        raise InputError(
            f"{LABELS[key]} was given as {main.left}, which determines {LABELS[meant]}; give it "
            "as that argument, or give the whole line element as metric="
        )
    is_inverse = (component["place"] == "^") != (key == "h")
    sign, is_sure = _sign(tree, values)
    tree = line_element.signed(sign, tree)
    tree = line_element.reciprocal(tree) if is_inverse else tree
    tree = line_element.root(tree) if key == "R" else tree
    if not is_sure and key != "R":
        notice(
            f"the sign of {key}",
            f"the signature of the metric is not evident from {main.left}, and {key} was taken to "
            f"be {text_of(tree)}, which must be positive outside the horizon",
        )
    return tree


def _sign(tree: Tree, values: Mapping[str, fmpq]) -> tuple[int, bool]:
    """Return the sign of a component outside the horizon, and whether that is certain.

    It is if the component has a limit at large r. Otherwise either sign may describe a black hole,
    one in de Sitter and the other in anti-de Sitter space, and the sign is read as it is written.
    """
    if names_in(tree) <= {"r", "pi", *values}:
        program = Program(
            bind("a metric function", tree, {k: constant(x) for k, x in values.items()})
        )
        with ctx.workprec(BITS):
            far, farther = (arb(program(arb(2) ** power)[0]) for power in (1100, 1200))
            if abs(far - farther) < abs(far) / 2:
                return (1 if far > 0 else -1), True
    return _written_sign(tree), False


def _written_sign(tree: Tree) -> int:
    match tree:
        case ("negative", a):
            return -_written_sign(a)
        case ("*" | "/", a, b):
            return _written_sign(a) * _written_sign(b)
        case ("+" | "-" as sign, _, ("number", _)):
            return 1 if sign == "+" else -1
        case ("+" | "-", a, _):
            return _written_sign(a)
    return 1
