"""The two ways in which a call fails, and the checks that arguments share."""

from collections.abc import Collection
from numbers import Integral
from typing import Any


class InputError(ValueError):
    """An argument is not allowed. The message names it, and says what is."""


class ConvergenceError(RuntimeError):
    """What was asked for could not be reached. The message says what to try.

    Attributes:
        converged: The part of the result that does hold, of the type that the call returns,
            or None where the call has no partial result.
    """

    def __init__(self, message: str, converged: Any = None) -> None:
        super().__init__(message)
        self.converged = converged


def whole_number(name: str, value: object, low: int, high: int, why: str = "") -> int:
    """Return ``value`` as an int, if it is a whole number from ``low`` to ``high``."""
    if isinstance(value, Integral) and not isinstance(value, bool) and low <= int(value) <= high:
        return int(value)
    raise InputError(f"{name} must be a whole number from {low} to {high}{why}; got {value!r}")


def one_of(name: str, value: object, allowed: Collection[str]) -> str:
    """Return ``value``, if it is among ``allowed``."""
    if isinstance(value, str) and value in allowed:
        return value
    raise InputError(f"{name} must be one of {', '.join(map(repr, allowed))}; got {value!r}")
