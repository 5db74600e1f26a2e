"""Each method against the paper's formulas, a closed form, and other authors' frequencies."""

import dataclasses
from functools import partial

import numpy as np
import pytest
import sympy
from scipy.integrate import quad_vec, solve_ivp

import qnmlib
from qnmlib.methods import (
    AsymptoticIteration,
    Collocation,
    ContinuedFraction,
    Galerkin,
    HorowitzHubeny,
    ImprovedMatrix,
    LeastSquares,
    Moments,
    OriginalMatrix,
    Subdomain,
)

x, w = sympy.symbols("x w")
WEIGHTS = [Collocation, Galerkin, Subdomain, Moments, LeastSquares]
METHODS = [
    *(kind(nodes=30, form=f) for kind in (OriginalMatrix, ImprovedMatrix) for f in ("psi", "xi")),
    *(kind(size=28) for kind in WEIGHTS),
    HorowitzHubeny(order=30),
    ContinuedFraction(order=40),
    AsymptoticIteration(order=30),
]
# w = 2Mω of the fundamental mode. Gravitational: Fortuna, in SpectralBP's tutorial. Scalar: Batic,
# Dutykh and Schmidt's public data. Electromagnetic: the tests of QuasinormalModes.jl.
PUBLISHED = {
    (2, "axial"): 0.7473433688360837 - 0.1779246313778714j,
    (2, "polar"): 0.7473433688360837 - 0.1779246313778714j,
    (2, "scalar"): 0.9672877444214260 - 0.1935175519565757j,
    (1, "electromagnetic"): 0.4965265283562174 - 0.1849754359058844j,
}
AXIAL = qnmlib.schwarzschild(l=2)


def matrix(method, equation, at):
    """The method's M(w), in floating point."""
    parts = (np.array(M.tolist(), dtype=float) for M in method.matrices(equation, 80))
    return sum(M * (-1j * at) ** j for j, M in enumerate(parts))


@pytest.mark.parametrize("method", METHODS, ids=repr)
@pytest.mark.parametrize(("l", "field"), PUBLISHED)
def test_the_fundamental_mode_is_the_published_one(method, l, field):
    roots = qnmlib.find_roots(qnmlib.schwarzschild(l=l, field=field), method)
    assert abs(roots.w - PUBLISHED[l, field]).min() < 1e-6


@pytest.mark.parametrize(
    "method",
    [OriginalMatrix(nodes=7), ImprovedMatrix(nodes=7), ImprovedMatrix(nodes=8, form="xi")]
    + [kind(size=6) for kind in WEIGHTS]
    + [HorowitzHubeny(order=6), ContinuedFraction(order=6), AsymptoticIteration(order=6)],
    ids=repr,
)
def test_poschl_teller_modes_come_out_exactly(method):
    # Their Ψ are polynomials of degree n, which every method holds without error.
    roots = qnmlib.find_roots(qnmlib.poschl_teller(V0=2, alpha=1), method)
    for n in range(5):
        assert abs(roots.omega - (7**0.5 / 2 - (n + 0.5) * 1j)).min() < 1e-14


def test_the_original_derivatives_are_the_textbook_finite_differences():
    _, M1, M2 = OriginalMatrix(nodes=6).derivatives()
    nodes = [sympy.Rational(i, 5) for i in range(6)]
    for i, node in enumerate(nodes):
        weights = sympy.finite_diff_weights(2, nodes, node)
        assert [list(map(str, M[i])) for M in (M1, M2)] == [
            list(map(str, weights[k][-1])) for k in (1, 2)
        ]


def test_the_improved_matrix_is_equation_3_16():
    n, at = 5, 0.7 - 0.2j
    i, j = np.indices((n + 1, n + 1)) + 1  # the paper counts from 1
    P = ((i - n - 1) / n) ** (j - 1) / np.cumprod([1, *range(1, n + 1)])
    J = np.eye(n + 1, k=1)
    A0, A1, A2 = (
        np.diag(sympy.lambdify(x, alpha.subs(w, at))(np.linspace(0, 1, n + 1)))
        for alpha in AXIAL.coefficients()
    )
    ours = matrix(ImprovedMatrix(nodes=n + 1), AXIAL, at)
    np.testing.assert_allclose(ours, A2 @ P @ J @ J + A1 @ P @ J + A0 @ P, atol=1e-13)


@pytest.mark.parametrize("form", ["psi", "xi"])
@pytest.mark.parametrize("field", ["axial", "polar"])
def test_both_matrix_methods_have_the_same_roots(form, field):
    equation = qnmlib.schwarzschild(l=3, field=field)
    original, improved = (
        qnmlib.find_roots(equation, kind(nodes=13, form=form), digits=40)
        for kind in (OriginalMatrix, ImprovedMatrix)
    )
    assert len(improved) == (26 if form == "psi" else 22)
    for a, b in zip(original, improved, strict=True):
        assert abs(a.w_mp - b.w_mp) < 2e-40 * abs(a.w)


@pytest.mark.parametrize("kind", WEIGHTS)
@pytest.mark.parametrize("basis", ["polynomial", "sine"])
def test_the_weighted_residuals_are_the_integrals_of_equation_4_7(kind, basis):
    N, at, bump = 4, 0.7 - 0.2j, x * (1 - x)
    ks = np.arange(1, N + 1)
    trial = [x**i * (1 - x) if basis == "polynomial" else sympy.sin(i * sympy.pi * x) for i in ks]
    alphas = [alpha.subs(w, at) for alpha in AXIAL.coefficients()]
    left = [bump**3 * sum(a * (u / bump).diff(x, k) for k, a in enumerate(alphas)) for u in trial]
    u, R = (sympy.lambdify(x, sympy.Array(functions)) for functions in (trial, left))
    integral = partial(quad_vec, epsabs=1e-12)
    if kind is Collocation:
        expected = [R(k / (N + 1)) for k in ks]
    elif kind is Subdomain:
        expected = [integral(R, (k - 1) / N, k / N)[0] for k in ks]
    else:
        sigma = {Galerkin: u, Moments: lambda t: t ** (ks - 1), LeastSquares: R}[kind]
        expected = integral(lambda t: np.outer(sigma(t), R(t)), 0, 1)[0]
    np.testing.assert_allclose(matrix(kind(size=N, basis=basis), AXIAL, at), expected, atol=1e-11)


@pytest.mark.long
def test_the_sine_basis_nears_the_mode_slowly_and_unevenly():
    coarse, fine = (
        abs(
            qnmlib.find_roots(AXIAL, Galerkin(size=N, basis="sine")).w - PUBLISHED[2, "axial"]
        ).min()
        for N in (14, 36)
    )
    assert 1e-3 < fine < coarse / 2 < 0.02


@pytest.mark.parametrize("method", METHODS, ids=repr)
def test_the_wave_function_solves_the_equation(method):
    equation, at = qnmlib.schwarzschild(l=2, field="polar"), PUBLISHED[2, "polar"]
    alphas = sympy.lambdify(x, [alpha.subs(w, at) for alpha in equation.coefficients()])

    def slope(t, y):
        a0, a1, a2 = alphas(t)
        return y[1], -(a1 * y[1] + a0 * y[0]) / a2

    first = -alphas(0)[0] / alphas(0)[1]  # Ψ'(0), for the solution that is smooth at the horizon
    points, start = np.linspace(0.1, 0.6, 6), 1e-7
    expected = solve_ivp(slope, (start, 0.6), [1 + first * start, first], t_eval=points, rtol=1e-10)
    root = qnmlib.find_roots(equation, method).nearest(w=at)
    np.testing.assert_allclose(root.wavefunction(points), expected.y[0], atol=1e-4)
    assert root.wavefunction(0) == pytest.approx(1, abs=1e-14)


@pytest.mark.parametrize(
    ("kind", "arguments", "message"),
    [
        (ImprovedMatrix, {"nodes": 2}, "nodes must be a whole number from 3 to 150; got 2"),
        (OriginalMatrix, {"nodes": 151}, "nodes must be .* to 150"),
        (ImprovedMatrix, {"nodes": 17.5}, "nodes must be a whole number"),
        (ImprovedMatrix, {"nodes": 17, "form": "phi"}, "form must be one of 'psi', 'xi'"),
        (Collocation, {"size": 0}, "size must be .* from 1 to 150"),
        (Galerkin, {"size": 10**9}, "size must be .* to 150"),
        (Moments, {"size": 5, "basis": "cosine"}, "basis must be one of 'polynomial', 'sine'"),
        (HorowitzHubeny, {"order": 1}, "order must be .* from 2 to 300"),
        (ContinuedFraction, {"order": None}, "order must be a whole number"),
    ],
)
def test_bad_settings_are_named_with_what_is_allowed(kind, arguments, message):
    with pytest.raises(qnmlib.InputError, match=message):
        kind(**arguments)


def test_settings_are_keyword_only_and_fixed():
    with pytest.raises(TypeError):
        ImprovedMatrix(17)
    with pytest.raises(dataclasses.FrozenInstanceError):
        ImprovedMatrix(nodes=17).nodes = 2


@pytest.mark.parametrize("point", ["1/3", 0.5])
def test_the_aim_matrix_has_the_roots_of_the_iteration_itself(point):
    a0, a1, a2 = AXIAL.coefficients()
    first = lam, s = -a1 / a2, -a0 / a2
    for _ in range(3):
        before = lam, s
        lam, s = lam.diff(x) + s + first[0] * lam, s.diff(x) + first[1] * lam
    delta = sympy.expand((s * before[0] - before[1] * lam).subs(x, sympy.Rational(point)))
    expected = np.array(sympy.Poly(delta, w).nroots(), dtype=complex)
    roots = qnmlib.find_roots(AXIAL, AsymptoticIteration(order=3, point=point))
    assert len(roots) == len(expected) == 8
    assert abs(roots.w[:, None] - expected).min(axis=0).max() < 1e-12


@pytest.mark.parametrize("point", [0, 1, -0.2, "half", float("nan")])
def test_the_aim_refuses_a_point_that_is_not_inside(point):
    with pytest.raises(qnmlib.InputError, match="point must"):
        AsymptoticIteration(order=10, point=point)
