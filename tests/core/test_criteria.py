"""The criteria and the verdict, scored against spectra that were found by other means."""

import numpy as np
import pytest

import qnmlib
from qnmlib import ConvergenceError, InputError, criteria
from qnmlib.estimates import evolve, poschl_teller, wkb
from qnmlib.methods import (
    Collocation,
    ContinuedFraction,
    Galerkin,
    HorowitzHubeny,
    ImprovedMatrix,
    LeastSquares,
    Moments,
    OriginalMatrix,
    Subdomain,
    ThreePoint,
)

AXIAL = qnmlib.schwarzschild(l=2)
W0, W1 = 0.747343368836 - 0.177924631378j, 0.693421993758 - 0.547829750582j  # Fortuna
BERTI = [-4j, 0.1265270103 - 4.6052895303j, 0.1531069258 - 5.1216532348j]  # l = 2, n = 8…10


@pytest.fixture(scope="module")
def truth():
    """Gravitational modes w by Stein's qnm package, well past the last that 37 nodes resolve."""
    from qnm.schwarzschild.overtonesequence import SchwOvertoneSeq

    spectra = {}
    for l in (2, 3, 4):
        sequence = SchwOvertoneSeq(s=-2, l=l, n_max=7 if l == 2 else 11)
        sequence.find_sequence()
        spectra[l] = np.append(2 * np.array(sequence.omega), BERTI if l == 2 else [])
    return spectra


@pytest.fixture(scope="module")
def figure_8():
    """The roots of the paper's Figure 8, and the indices of its physical and its extraneous one."""
    roots = qnmlib.find_roots(AXIAL, ImprovedMatrix(nodes=31, form="xi"), digits=35)
    return roots, *(int(abs(roots.w - w).argmin()) for w in (W0, -0.079j))


def errors(roots, modes):
    return abs(abs(roots.w.real)[:, None] + 1j * roots.w.imag[:, None] - modes).min(axis=1)


@pytest.mark.parametrize("field", ["axial", "polar"])
@pytest.mark.parametrize("l", [2, *(pytest.param(l, marks=pytest.mark.long) for l in (3, 4))])
def test_the_verdict_on_every_grid_from_11_to_37_nodes(truth, l, field):
    equation = qnmlib.schwarzschild(l=l, field=field)
    for nodes in range(37, 10, -1):  # downwards, as the criteria remember the finer grids
        roots = qnmlib.find_roots(equation, ImprovedMatrix(nodes=nodes, form="xi"))
        verdicts, error = np.array(criteria.classify(roots).verdicts), errors(roots, truth[l])
        assert error[verdicts == "physical"].max() < 0.005, nodes
        assert set(verdicts[error < 0.002]) == {"physical"}, nodes
        assert (error[verdicts == "extraneous"] > 0.1).all(), nodes
        assert "extraneous" in verdicts or nodes < 20


@pytest.mark.parametrize(
    "method",
    [
        ImprovedMatrix(nodes=11),
        ImprovedMatrix(nodes=25),
        OriginalMatrix(nodes=15),
        Collocation(size=14),
        Galerkin(size=20),
        Moments(size=14),
        Subdomain(size=14),
        LeastSquares(size=12),
        HorowitzHubeny(order=25),
        ContinuedFraction(order=25),
        ThreePoint(nodes=25),
    ],
    ids=str,
)
def test_the_verdict_on_every_method(truth, method):
    roots = qnmlib.find_roots(AXIAL, method)
    judged, error = criteria.classify(roots), errors(roots, truth[2])
    verdicts = np.array(judged.verdicts)
    assert error[verdicts == "physical"].max() < 0.01
    assert (verdicts[error < 1e-4] == "physical").all()
    assert abs(judged.physical[0].w - W0) < 0.005


def test_de_sitters_imaginary_modes_are_physical():
    equation = qnmlib.schwarzschild_de_sitter(l=2, Lambda=0.02)
    found = criteria.classify(qnmlib.find_roots(equation, ImprovedMatrix(nodes=20))).physical
    # Batic, Chrysostomou, Cornell and Dutykh
    assert found.omega[:3] == pytest.approx(
        [0.3384 - 0.0818j, -0.2463j, 0.3188 - 0.2492j], abs=2e-4
    )


def test_anti_de_sitter_needs_no_estimate():
    equation = qnmlib.schwarzschild_anti_de_sitter(l=0, rh=1, field="scalar")
    judged = criteria.classify(qnmlib.find_roots(equation, ImprovedMatrix(nodes=22)))
    assert "reflects" in judged.evidence["iteration"].reason
    # Batic, Cornell and Dutykh
    assert judged.physical.omega[:2] == pytest.approx(
        [2.7982 - 2.6712j, 4.7585 - 5.0376j], abs=2e-3
    )


def test_exact_modes_are_physical_however_rough():
    roots = qnmlib.find_roots(qnmlib.poschl_teller(), ImprovedMatrix(nodes=14, form="xi"))
    exact = 0.75**0.5 - 1j * (np.arange(12) + 0.5)
    assert criteria.classify(roots).physical.omega == pytest.approx(exact, abs=1e-12)


def test_the_interior_keeps_its_zero_mode_and_the_root_above_the_axis():
    roots = qnmlib.find_roots(qnmlib.schwarzschild_interior(l=2, field="polar"), Galerkin(size=20))
    assert criteria.classify(roots).physical.w[:2] == pytest.approx([4j, 0], abs=1e-7)


def test_a_series_that_diverges_has_no_physical_root():
    # The inner horizon lies at x = −0.62. Some imaginary roots settle all the same.
    equation = qnmlib.hayward(l=1, gamma=1)
    judged = criteria.classify(qnmlib.find_roots(equation, ContinuedFraction(order=25)))
    assert judged.evidence["convergence"].passed.any()
    assert not judged.physical


@pytest.mark.parametrize(
    "name", ["iteration", "convergence", "ordering", "agreement", "regularity"]
)
def test_each_criterion_tells_the_two_roots_of_figure_8_apart(figure_8, name):
    roots, physical, extraneous = figure_8
    only = {"only": [roots[physical], roots[extraneous]]} if name == "regularity" else {}
    evidence = getattr(criteria, name)(roots, **only)
    assert evidence.passed[physical] and not evidence.passed[extraneous]
    for numbers in evidence.numbers.values():
        assert numbers.shape == (len(roots),) and np.isfinite(numbers[physical])
        assert not numbers.flags.writeable


def test_iteration_takes_any_estimate(figure_8):
    roots = figure_8[0]
    for estimate in (poschl_teller(AXIAL), evolve(AXIAL).prony()[0], 0.75 - 0.18j):
        passed = criteria.iteration(roots, estimates=[estimate]).passed
        assert roots.w[passed] == pytest.approx([W0, -W0.conjugate()], abs=1e-6)


def test_only_rounding_the_matrix_upsets_the_extraneous_eigenfunction(figure_8):
    roots, physical, extraneous = figure_8
    only = [roots[physical], roots[extraneous]]
    frequency, matrix = (
        criteria.regularity(roots, only=only, cut=c).numbers for c in ("w", "matrix")
    )
    assert frequency["change 10"][extraneous] < 1e-8
    assert matrix["change 20"][extraneous] > 0.1 > 1e-5 > matrix["change 20"][physical]
    x = np.linspace(0, 1, 7)
    psi = roots[physical].wavefunction(x)
    cut = criteria.cut_wavefunction(roots, roots[physical], x, digits=20)
    assert cut == pytest.approx(psi / psi[3], abs=1e-12)


def test_continuation_keeps_its_overtone(truth):
    method = ImprovedMatrix(nodes=17)
    family = criteria.between(qnmlib.schwarzschild(l=4, field="polar"), AXIAL)
    for n in range(3):
        branch = criteria.follow(family, method, w=truth[4][n])
        assert branch.epsilon[-1] == 1 and abs(branch[-1].w - truth[2][n]) < 1e-3


def test_continuation_does_not_jump_where_one_step_would(truth):
    method, far = ImprovedMatrix(nodes=17), qnmlib.schwarzschild(l=6)
    start = qnmlib.find_roots(far, method).nearest(w=wkb(far, n=2).w).w
    assert qnmlib.find_roots(AXIAL, method).nearest(w=start).w == pytest.approx(W1, abs=1e-3)
    branch = criteria.follow(criteria.between(far, AXIAL), method, w=start)
    assert branch[-1].w == pytest.approx(truth[2][2], abs=1e-3)


def test_between_mixes_the_potentials():
    # The potential is linear in 1 − spin², which is 1, 0 and −3 for the three fields.
    halfway = criteria.between(qnmlib.schwarzschild(l=2, field="scalar"), AXIAL)(0.25)
    mixed, light = (
        qnmlib.find_roots(equation, ImprovedMatrix(nodes=9)).w
        for equation in (halfway, qnmlib.schwarzschild(l=2, field="electromagnetic"))
    )
    assert mixed == pytest.approx(light, abs=1e-13)


def test_continuation_stops_where_two_modes_meet():
    # ω = ±√(V₀ − ¼) − i/2 meet at V₀ = ¼.
    with pytest.raises(ConvergenceError, match="meets another root") as failure:
        criteria.follow(
            lambda V0: qnmlib.poschl_teller(V0=V0),
            ImprovedMatrix(nodes=3),
            w=(0.87 - 0.5j) * float(qnmlib.poschl_teller().radius),
            start=1,
            stop=0.1,
        )
    branch = failure.value.converged
    assert branch.epsilon[-1] == pytest.approx(0.25, abs=1e-6)
    assert branch.omega == pytest.approx(np.sqrt(np.array(branch.epsilon) - 0.25) - 0.5j, abs=1e-7)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: criteria.classify(r.w), "find_roots"),
        (lambda r: criteria.classify(r, tolerance=1), "tolerance"),
        (lambda r: criteria.iteration(r, estimates=0.7), "estimates"),
        (lambda r: criteria.agreement(r, methods=[r.method]), "other than"),
        (lambda r: criteria.regularity(r, digits=[]), "digits"),
        (lambda r: criteria.regularity(r, cut="vector"), "cut"),
        (lambda r: criteria.regularity(r, only=[0.7]), "nearest"),
        (lambda r: criteria.regularity(r, only=r[0]), "only"),
        (lambda r: criteria.cut_wavefunction(r, r[0], 2, digits=10), "x must"),
        (lambda r: criteria.between(AXIAL, qnmlib.schwarzschild_interior(l=2)), "inside"),
        (lambda r: criteria.follow(lambda _: AXIAL, r.method, w=40), "singles out no root"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call(qnmlib.find_roots(AXIAL, ImprovedMatrix(nodes=9)))
