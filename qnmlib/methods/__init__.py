"""The methods that turn an equation into a matrix M(w), for :func:`qnmlib.find_roots`."""

from qnmlib.methods.iteration import AsymptoticIteration
from qnmlib.methods.matrix import ImprovedMatrix, OriginalMatrix
from qnmlib.methods.residual import Collocation, Galerkin, LeastSquares, Moments, Subdomain
from qnmlib.methods.series import ContinuedFraction, HorowitzHubeny
from qnmlib.methods.three_point import ThreePoint

__all__ = [
    "AsymptoticIteration",
    "Collocation",
    "ContinuedFraction",
    "Galerkin",
    "HorowitzHubeny",
    "ImprovedMatrix",
    "LeastSquares",
    "Moments",
    "OriginalMatrix",
    "Subdomain",
    "ThreePoint",
]
