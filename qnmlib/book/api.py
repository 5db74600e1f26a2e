"""The API page: whatever the public modules export, and the types that their calls return."""

import inspect
import re
import typing
from collections.abc import Iterator
from importlib import import_module

from qnmlib.equation import Equation
from qnmlib.modes.evidence import Evidence, Exclusion, Rectangle

MODULES = ("qnmlib", "qnmlib.methods", "qnmlib.estimates", "qnmlib.criteria")


def exported(module: str) -> dict[str, object]:
    """The public names of a module, functions first."""
    loaded = import_module(module)
    things = ((name, getattr(loaded, name)) for name in loaded.__all__)
    return dict(sorted(things, key=lambda pair: inspect.isclass(pair[1])))


def result_types() -> list[type]:
    """The classes that exported functions return, with their entries' and their bases."""
    public = [thing for module in MODULES for thing in exported(module).values()]
    found: list[type] = []

    def visit(hint: object) -> None:
        kind = typing.get_origin(hint) or hint
        if inspect.isclass(kind) and kind.__module__.startswith("qnmlib.") and kind not in found:
            found.append(kind)
            for base in vars(kind).get("__orig_bases__", kind.__bases__):
                visit(base)
        for argument in typing.get_args(hint):
            visit(argument)

    for function in filter(inspect.isfunction, public):
        hint = inspect.signature(function).return_annotation
        visit(typing.get_type_hints(function)["return"] if isinstance(hint, str) else hint)
    visit(Evidence | Exclusion | Rectangle)  # a result holds these
    return [kind for kind in found if kind not in public]


def page() -> str:
    """Markdown with an autodoc directive for each of these."""
    return "\n\n".join(_sections())


def _sections() -> Iterator[str]:
    for module in MODULES:
        yield f"## {module}"
        yield _rst(f".. automodule:: {module}")
        for name, thing in exported(module).items():
            kind = "autoclass" if inspect.isclass(thing) else "autofunction"
            yield _rst(f".. {kind}:: {module}.{name}")
    yield "## What the calls return"
    yield "These are immutable. Get them from the calls above, and do not build them yourself."
    for result in result_types():
        lines = [f".. autoclass:: {result.__module__}.{result.__name__}()"]
        lines.append(":members: coefficients" if result is Equation else ":members:")
        if any(base.__module__.startswith("qnmlib.") for base in result.__bases__):
            lines.append(":show-inheritance:")
        yield _rst("\n   ".join(lines))


def _rst(text: str) -> str:
    return f"```{{eval-rst}}\n{text}\n```"


def escaped(line: str) -> str:
    """A docstring's line, with the bars of |w| and the star of r* not to be read as markup."""
    if line.lstrip().startswith((">>>", "...")):
        return line
    return re.sub(r"(``.*?``)|[|*]", lambda match: match[1] or "\\" + match[0], line)
