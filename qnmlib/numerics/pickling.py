"""Pickling and copying with every digit, for python-flint's numbers and for what holds mpmath's."""

import copyreg
from types import MappingProxyType
from typing import Any

import mpmath
import numpy as np
from flint import acb, arb, ctx, fmpq_mat, fmpq_poly, fmpz_poly


class _Exactly:
    """Stands in a pickle for a value that would be rounded there, or refused."""

    def __init__(self, *recipe: Any) -> None:
        self.recipe = recipe

    def __reduce__(self) -> tuple[Any, ...]:
        return self.recipe


class Portable:
    """A base for frozen dataclasses that hold mpmath's numbers, or read-only mappings.

    mpmath 1.4 rounds a number to the current precision as it unpickles it, so none is left to it.
    """

    def __getstate__(self) -> dict[str, Any]:
        return {name: _packed(value) for name, value in vars(self).items()}

    def __copy__(self) -> Any:
        return self

    def __deepcopy__(self, memo: object) -> Any:
        return self


def _packed(value: Any) -> Any:
    if isinstance(value, mpmath.mpc):
        return _Exactly(_mpc, tuple(tuple(map(int, part)) for part in value._mpc_))
    if isinstance(value, mpmath.mpf):
        return _Exactly(_mpf, tuple(map(int, value._mpf_)))
    if isinstance(value, MappingProxyType):
        return _Exactly(_mapping, ({key: _packed(entry) for key, entry in value.items()},))
    if isinstance(value, np.ndarray) and not value.flags.writeable:
        return _Exactly(_read_only, (value,))
    if type(value) in (tuple, list):
        return type(value)(map(_packed, value))
    return value


def _mpf(sign: int, mantissa: int, exponent: int, bits: int) -> mpmath.mpf:
    return mpmath.mp.make_mpf((sign, mpmath.libmp.MPZ(mantissa), exponent, bits))


def _mpc(*parts: tuple[int, int, int, int]) -> mpmath.mpc:
    return mpmath.mp.make_mpc(tuple(_mpf(*part)._mpf_ for part in parts))


def _mapping(entries: dict[Any, Any]) -> MappingProxyType[Any, Any]:
    return MappingProxyType(entries)


def _read_only(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array


def _ball(x: arb) -> tuple[Any, ...]:
    if not x.is_finite():
        return arb, ("nan",)
    return arb, (x.mid().man_exp(), x.rad().man_exp())


def _context() -> Any:
    return ctx


# joblib sends a closure with its globals, and a copy of ctx would not set the worker's precision.
copyreg.pickle(type(ctx), lambda _: (_context, ()))
copyreg.pickle(arb, _ball)
copyreg.pickle(acb, lambda z: (acb, (z.real, z.imag)))
copyreg.pickle(fmpq_poly, lambda p: (fmpq_poly, (p.coeffs(),)))
copyreg.pickle(fmpz_poly, lambda p: (fmpz_poly, (p.coeffs(),)))
copyreg.pickle(fmpq_mat, lambda M: (fmpq_mat, (M.nrows(), M.ncols(), M.entries())))
