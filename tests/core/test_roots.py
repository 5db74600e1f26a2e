"""find_roots: all of a matrix's roots, with the digits asked for, and no trace left behind."""

import dataclasses
import math
import subprocess
import sys

import mpmath
import numpy as np
import pytest
from flint import acb, acb_mat, arb, ctx

import qnmlib
from qnmlib.estimates import wkb
from qnmlib.methods import Collocation, Galerkin, HorowitzHubeny, ImprovedMatrix, LeastSquares

AXIAL = qnmlib.schwarzschild(l=2)
j = acb(0, 1)


def alphas(x, w):
    """Eq. 2.8, axial, at l = 2."""
    a0 = -3 + w**2 * (8 - 4 * x) + 4 * j * w * (1 - x) - 3 * x
    return a0, 1 - 4 * x + 3 * x**2 - 2 * j * w * (1 - 4 * x + 2 * x**2), (1 - x) ** 2 * x


def on_nodes(nodes):
    """det M(w) of the matrix method, built another way: from barycentric derivatives."""
    n = nodes - 1
    c = [arb((-1) ** i * math.comb(n, i)) for i in range(nodes)]
    D = acb_mat(nodes, nodes)
    for i in range(nodes):
        for k in set(range(nodes)) - {i}:
            D[i, k] = c[k] / c[i] * n / (i - k)
            D[i, i] -= D[i, k]
    D2 = D * D

    def determinant(w):
        rows = []
        for i in range(nodes):
            a0, a1, a2 = alphas(arb(i) / n, w)
            rows.append([a2 * D2[i, k] + a1 * D[i, k] + a0 * int(i == k) for k in range(nodes)])
        return acb_mat(rows).det()

    return determinant


def on_series(order):
    """The series' condition at x = 1, from the recurrence A.5 with its poles cleared."""

    def condition(w):
        a0, a1, _ = alphas(1, w)
        before, a, total = acb(0), acb(1), a0  # a_(k−1), a_k and the sum, all times α₀ ⋯ α_(k−1)
        for k in range(order):
            alpha = (k + 1) * (k + 1 - 2 * j * w)
            beta = 8 * w**2 + 4 * j * w - 3 + (8 * j * w - 4) * k - 2 * k * (k - 1)
            gamma = (k - 1) * (k + 1 - 4 * j * w) - (4 * w**2 + 4 * j * w + 3)
            before, a = alpha * a, -(beta * a + gamma * before)
            total = alpha * total + (a1 * (k + 1) + a0) * a
        return total

    return condition


def on_sines(size):
    """det M(w) of collocation with sines, from Ψ = sin(iπx)/(x(1 − x)) in eq. 2.7."""

    def entry(x, i, w):
        u, du, k = x * (1 - x), 1 - 2 * x, i * arb.pi()
        psi = (k * x).sin() / u
        dpsi = (k * (k * x).cos() - du * psi) / u
        ddpsi = (-(k**2) * (k * x).sin() - 2 * du * dpsi + 2 * psi) / u
        return sum(a * d for a, d in zip(alphas(x, w), (psi, dpsi, ddpsi), strict=True))

    ks = range(1, size + 1)
    return lambda w: acb_mat([[entry(arb(k) / (size + 1), i, w) for i in ks] for k in ks]).det()


@pytest.mark.parametrize(
    ("method", "build", "size", "count", "digits", "every"),
    [
        (ImprovedMatrix(nodes=17), on_nodes, 17, 34, 200, 1),
        (ImprovedMatrix(nodes=37), on_nodes, 37, 74, 30, 5),
        pytest.param(ImprovedMatrix(nodes=101), on_nodes, 101, 202, 50, 70, marks=pytest.mark.long),
        (HorowitzHubeny(order=100), on_series, 100, 202, 30, 1),
        (Collocation(size=16, basis="sine"), on_sines, 16, 32, 40, 1),
    ],
)
def test_all_roots_are_found_with_the_digits_asked_for(method, build, size, count, digits, every):
    roots = qnmlib.find_roots(AXIAL, method, digits=digits)
    assert len(set(roots.w.round(9))) == len(roots) == count  # the degree of the determinant
    with ctx.workprec(1600):
        function, h = build(size), arb(10) ** -(digits + 10)
        for root in (*roots[::every], roots[-1], roots.nearest(w=0.75 - 0.18j)):
            w = acb(root.w_mp)
            value = function(w)
            newton_step = value * h / (function(w + h) - value)
            assert abs(newton_step) < abs(w) * arb(10) ** -digits


def test_a_fine_grid_gives_the_published_digits():
    # Fortuna, in SpectralBP's tutorial.
    with mpmath.workdps(40):
        published = mpmath.mpc(
            "0.747343368836083671586984005954", "-0.177924631377871396560921854369"
        )
    root = qnmlib.find_roots(AXIAL, Galerkin(size=70), digits=25).nearest(w=0.75 - 0.18j)
    assert abs(root.w_mp - published) < 1e-14
    assert abs(mpmath.fadd(root.omega_mp, root.omega_mp, exact=True) - root.w_mp) < 1e-25


@pytest.mark.parametrize("method", [ImprovedMatrix(nodes=12), LeastSquares(size=5)], ids=repr)
def test_roots_come_in_mirror_pairs_by_rising_modulus(method):
    w = qnmlib.find_roots(AXIAL, method).w
    np.testing.assert_allclose(np.sort(w), np.sort(-w.conj()), rtol=1e-14)
    assert (np.diff(abs(w)) > -1e-13).all()


@pytest.mark.parametrize("method", [ImprovedMatrix(nodes=24), Galerkin(size=6, basis="sine")])
@pytest.mark.parametrize("bits", [12, 333])
def test_the_callers_precision_neither_matters_nor_changes(method, bits):
    def solve():
        root = qnmlib.find_roots(AXIAL, method, digits=40).nearest(w=0.75 - 0.18j)
        return root.w_mp, root.omega_mp, root.w, root.wavefunction(0.4), wkb(AXIAL).w_mp

    expected, cap = solve(), ctx.cap
    with mpmath.workprec(bits), ctx.workprec(bits):
        found = solve()
        assert (mpmath.mp.prec, ctx.prec, ctx.cap) == (bits, bits, cap)
    assert found == expected


def test_precision_is_restored_after_an_interruption(monkeypatch):
    def interrupt(*arguments):
        assert ctx.prec != before
        raise KeyboardInterrupt

    before = ctx.prec
    monkeypatch.setattr(Galerkin, "trial", interrupt)
    with pytest.raises(KeyboardInterrupt):
        qnmlib.find_roots(AXIAL, Galerkin(size=4, basis="sine"))
    assert ctx.prec == before


def test_results_have_the_promised_types_and_cannot_be_changed():
    roots = qnmlib.find_roots(AXIAL, ImprovedMatrix(nodes=np.int64(17)), digits=30)
    root = roots.nearest(w=0.75 - 0.18j)
    assert root == roots.nearest(omega=0.37 - 0.09j)
    assert type(root.w) is complex and isinstance(root.omega_mp, mpmath.mpc)
    assert roots.w.shape == roots.omega.shape == (34,)
    assert root.wavefunction(np.zeros((2, 3))).shape == (2, 3)
    assert np.ndim(root.wavefunction(0.5)) == 0
    roots.w[0] = 99
    assert roots.w[0] != 99
    with pytest.raises(dataclasses.FrozenInstanceError):
        root.w_mp = 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: qnmlib.find_roots(AXIAL, r.method, digits=0), "digits must be .* 1 to 500"),
        (lambda r: qnmlib.find_roots(AXIAL, r.method, digits=501), "digits must be .* 1 to 500"),
        (lambda r: qnmlib.find_roots(AXIAL, ImprovedMatrix), "method must be one such as"),
        (lambda r: qnmlib.find_roots(AXIAL, "galerkin"), "method must be one such as"),
        (lambda r: qnmlib.find_roots(r.method, AXIAL), "equation must be"),
        (lambda r: r.nearest(), "exactly one of w= and omega="),
        (lambda r: r.nearest(w=1, omega=1), "exactly one of w= and omega="),
        (lambda r: r.nearest(w=float("nan")), "w must be a finite complex number"),
        (lambda r: r[0].wavefunction(1.5), r"x must be a real number in \[0, 1\]"),
        (lambda r: r[0].wavefunction([0.5, float("nan")]), "x must be"),
        (lambda r: r[0].wavefunction(0.5j), "x must be"),
    ],
)
def test_bad_input_is_named_with_what_is_allowed(call, message):
    roots = qnmlib.find_roots(AXIAL, ImprovedMatrix(nodes=5))
    with pytest.raises(qnmlib.InputError, match=message):
        call(roots)


def test_solving_imports_nothing_slow_and_nothing_of_the_book():
    script = (
        "import sys, qnmlib, qnmlib.methods as m\n"
        "qnmlib.find_roots(qnmlib.schwarzschild(l=2), m.ImprovedMatrix(nodes=17))\n"
        "print(sorted({'sympy', 'scipy', 'matplotlib', 'qnmlib.book'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


def test_the_papers_methods_load_on_first_use_and_need_no_import_of_their_own():
    script = (
        "import sys, qnmlib\n"
        "qnmlib.find_modes(qnmlib.schwarzschild(l=2))\n"
        "assert 'qnmlib.methods' not in sys.modules and 'find_roots' in dir(qnmlib)\n"
        "assert qnmlib.methods.ImprovedMatrix and qnmlib.roots.find_roots is qnmlib.find_roots\n"
        "assert not hasattr(qnmlib, 'find_root')\n"
        "from qnmlib import *"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
