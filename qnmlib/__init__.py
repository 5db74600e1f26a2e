"""Quasinormal modes of black holes."""

from qnmlib.black_holes.schwarzschild import schwarzschild, schwarzschild_interior
from qnmlib.errors import ConvergenceError, InputError
from qnmlib.roots import find_roots

__version__ = "0.1.0"

__all__ = [
    "ConvergenceError",
    "InputError",
    "find_roots",
    "schwarzschild",
    "schwarzschild_interior",
]
