"""Section VI: telling a matrix's physical roots from its extraneous ones.

Each of the five criteria takes the result of :func:`qnmlib.find_roots`, and returns its evidence
on every root. :func:`classify` combines them. :func:`follow` is the section's closing trick.
"""

from qnmlib.criteria.eigenfunction import cut_wavefunction, regularity
from qnmlib.criteria.homotopy import between, follow
from qnmlib.criteria.spectrum import agreement, convergence, iteration, ordering
from qnmlib.criteria.verdict import classify

__all__ = [
    "agreement",
    "between",
    "classify",
    "convergence",
    "cut_wavefunction",
    "follow",
    "iteration",
    "ordering",
    "regularity",
]
