"""BLAS's solver of banded triangular systems, which runs a recurrence at compiled speed."""

import os
import sys
from collections.abc import Callable
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec

import numpy as np
from numpy.typing import NDArray

Complex = NDArray[np.complex128]


def forward(band: Complex, a: Complex) -> Complex:
    """Solve Σ_j band[i, k, j] x[i, k − width + j] = a[i, k] for each i, and put x in place of a.

    ``width`` is the last j. The systems are stacked into one, so entries that would reach before
    k = 0 must be zero, and one that is not finite spoils those after it.
    """
    width = band.shape[-1] - 1
    _tbsv()(width, band.reshape(-1, width + 1).T, a.reshape(-1), trans=1, overwrite_x=1)
    return a


@cache
def _tbsv() -> Callable[..., Complex]:
    """``scipy.linalg.blas.ztbsv``.

    Importing scipy.linalg takes ten times as long as a usual solve. So the one extension that
    holds this routine is loaded alone, if it is where it is expected; if not, only time is lost.
    """
    if "scipy.linalg" not in sys.modules and (scipy := find_spec("scipy")) and scipy.origin:
        try:
            spec = PathFinder.find_spec(
                "_fblas", [os.path.join(os.path.dirname(scipy.origin), "linalg")]
            )
            if spec and spec.loader:
                spec.loader.exec_module(extension := module_from_spec(spec))
                return extension.ztbsv
        except (AttributeError, ImportError):
            pass
    from scipy.linalg.blas import ztbsv

    return ztbsv
