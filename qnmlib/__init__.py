"""Quasinormal modes of black holes."""

from qnmlib.black_holes.catalogue import (
    bardeen,
    hayward,
    poschl_teller,
    reissner_nordstrom,
    schwarzschild,
    schwarzschild_anti_de_sitter,
    schwarzschild_de_sitter,
)
from qnmlib.black_holes.kerr import kerr
from qnmlib.black_holes.master import master_equation
from qnmlib.black_holes.profile import potential
from qnmlib.black_holes.schwarzschild import schwarzschild_interior
from qnmlib.black_holes.static import static_black_hole, wormhole
from qnmlib.black_holes.temperature import hawking_temperature, horizons
from qnmlib.errors import ConvergenceError, InputError
from qnmlib.modes.comparison import compare
from qnmlib.modes.find import find_modes
from qnmlib.modes.kerr.remnant import remnant
from qnmlib.modes.sweeps import sweep
from qnmlib.modes.transmission import greybody
from qnmlib.roots import find_roots

__version__ = "0.1.0"

__all__ = [
    "ConvergenceError",
    "InputError",
    "bardeen",
    "compare",
    "find_modes",
    "find_roots",
    "greybody",
    "hawking_temperature",
    "hayward",
    "horizons",
    "kerr",
    "master_equation",
    "poschl_teller",
    "potential",
    "reissner_nordstrom",
    "remnant",
    "schwarzschild",
    "schwarzschild_anti_de_sitter",
    "schwarzschild_de_sitter",
    "schwarzschild_interior",
    "static_black_hole",
    "sweep",
    "wormhole",
]
