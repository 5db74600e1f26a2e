"""Tables I and II of the paper, to every printed digit."""

from collections import Counter

import pytest

import qnmlib
from qnmlib.book.numbers import like, tidy
from qnmlib.book.records import published
from qnmlib.estimates import wkb
from qnmlib.methods import Collocation, Galerkin, HorowitzHubeny, ImprovedMatrix

TABLE_1, TABLE_2 = published("table-1").entries, published("table-2").entries
METHODS = {
    "MM": lambda order: ImprovedMatrix(nodes=order),
    "WRM-C": lambda order: Collocation(size=order),
    "WRM-G": lambda order: Galerkin(size=order),
    "GHHM": lambda order: HorowitzHubeny(order=order),
}


def test_the_tables_are_whole_and_only_galerkin_and_wkb_entries_differ():
    assert (len(TABLE_1), len(TABLE_2)) == (36, 60)
    differing = Counter(key[0] for key, entry in (TABLE_1 | TABLE_2).items() if entry.difference)
    assert differing == {"WRM-G": 2, "WKB": 11}


@pytest.mark.parametrize("key", TABLE_1, ids=" ".join)
def test_table_1(key):
    name, order, l, field = key
    equation, entry = qnmlib.schwarzschild(l=int(l), field=field), TABLE_1[key]
    if name == "WKB":
        ours = wkb(equation, order=int(order))
    else:
        ours = qnmlib.find_roots(equation, METHODS[name](int(order))).nearest(w=wkb(equation).w)
    assert (like(ours, entry.printed) == tidy(entry.printed)) == (not entry.difference)
    if entry.difference:
        assert like(ours, entry.recomputed) == tidy(entry.recomputed)


@pytest.mark.parametrize("nodes", range(10, 22))
def test_table_2(nodes):
    roots = qnmlib.find_roots(qnmlib.schwarzschild(l=2), ImprovedMatrix(nodes=nodes, form="xi"))
    lowest = [root for root in roots if root.w.real >= 0 >= root.w.imag][:5]
    printed = [TABLE_2[str(nodes), "2", "axial", str(k)].printed for k in range(1, 6)]
    assert list(map(like, lowest, printed)) == list(map(tidy, printed))
