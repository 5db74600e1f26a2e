"""The shape of a public name, as the release's was recorded in fixtures/interface.json."""

import dataclasses
import inspect


def signature(function):
    """Each parameter's kind and default, by its name."""
    return {
        name: [p.kind.name, None if p.default is p.empty else repr(p.default)]
        for name, p in inspect.signature(function).parameters.items()
    }


def members(kind):
    """A class's public attributes, with the signatures of those that are methods."""
    fields = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    found = {name: getattr(kind, name, None) for name in sorted({*dir(kind), *fields})}
    return {
        name: signature(member) if inspect.isfunction(member) else None
        for name, member in found.items()
        if not name.startswith("_") and not hasattr(Exception, name)
    }
