"""The chapters' toolkit: tables, figures and prose, and the comparison with published numbers.

It serves the book, and is no part of the library's public interface. No solver imports it.
"""

from qnmlib.book.chapter import Chapter, several
from qnmlib.book.display import listing, say, table
from qnmlib.book.figures import label, panels
from qnmlib.book.numbers import amount, number, small

__all__ = [
    "Chapter",
    "amount",
    "label",
    "listing",
    "number",
    "panels",
    "say",
    "several",
    "small",
    "table",
]
