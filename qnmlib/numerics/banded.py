"""BLAS's solver of banded triangular systems, which runs a recurrence at compiled speed."""

import sys
from collections.abc import Callable
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from typing import Any


@cache
def tbsv() -> Callable[..., Any]:
    """``scipy.linalg.blas.ztbsv``.

    Importing scipy.linalg takes ten times as long as a usual solve. So the one extension that
    holds this routine is loaded alone, if it is where it is expected; if not, only time is lost.
    """
    import scipy

    if "scipy.linalg" not in sys.modules:
        try:
            spec: Any = PathFinder.find_spec("_fblas", [f"{scipy.__path__[0]}/linalg"])
            extension = module_from_spec(spec)
            spec.loader.exec_module(extension)
            return extension.ztbsv
        except (AttributeError, ImportError):
            pass
    from scipy.linalg.blas import ztbsv

    return ztbsv
