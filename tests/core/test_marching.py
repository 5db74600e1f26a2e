"""Appendix A: the continued fraction and the three-point method, by determinant and by marching."""

import mpmath
import numpy as np
import pytest
from flint import ctx

import qnmlib
from qnmlib import ConvergenceError, InputError
from qnmlib.methods import ContinuedFraction, ThreePoint

AXIAL = qnmlib.schwarzschild(l=2)
START = 0.75 - 0.18j
FORTUNA = "0.74734336883608367158698400595409654", "-0.17792463137787139656092185436904516"


def error(root):
    with mpmath.workdps(40):
        return float(abs(root.w_mp - mpmath.mpc(*FORTUNA)))


def ten_digits(root):
    return f"{root.w:.10f}"


def test_the_papers_three_values():
    tailed = ContinuedFraction(order=14).march(AXIAL, w=START, tail="printed")
    matrix, differences = (
        qnmlib.find_roots(AXIAL, method).nearest(w=START)
        for method in (ContinuedFraction(order=15), ThreePoint(nodes=15))
    )
    assert ten_digits(tailed) == "0.7473434579-0.1779236053j"
    assert ten_digits(matrix) == "0.7473398449-0.1779208062j"
    assert ten_digits(differences) == "0.7459970733-0.1784093416j"


@pytest.mark.parametrize(
    "method",
    [ContinuedFraction(order=15), ThreePoint(nodes=15), ThreePoint(nodes=12, form="xi")],
    ids=str,
)
@pytest.mark.parametrize(
    "equation",
    [
        lambda: AXIAL,
        lambda: qnmlib.schwarzschild(l=3, field="polar", M=3),
        lambda: qnmlib.schwarzschild_interior(l=2),
        lambda: qnmlib.schwarzschild_de_sitter(l=2, Lambda=0.02),
    ],
)
def test_marching_and_the_determinant_agree_to_every_digit(equation, method):
    equation, precision = equation(), ctx.prec
    root = qnmlib.find_roots(equation, method, digits=40).nearest(w=0.8 - 0.6j)
    marched = method.march(equation, w=root.w * (1 + 1e-4), digits=40)
    with mpmath.workdps(60):
        assert abs(marched.omega_mp / root.omega_mp - 1) < 1e-40
    assert ctx.prec == precision


@pytest.mark.parametrize("field", ["axial", "polar"])
def test_each_tail_improves_on_the_last_and_all_converge(field):
    equation = qnmlib.schwarzschild(l=2, field=field)
    none, printed, corrected = (
        error(ContinuedFraction(order=150).march(equation, w=START, tail=tail, digits=30))
        for tail in (None, "printed", "corrected")
    )
    assert corrected < printed < none / 10 < 1e-17


def test_three_points_are_of_second_order_on_a_root_that_is_not_damped():
    equation = qnmlib.schwarzschild_interior(l=2, field="polar")  # which has w = 4i exactly
    coarse, fine = (abs(ThreePoint(nodes=n).march(equation, w=4.01j).w - 4j) for n in (61, 121))
    assert coarse / fine == pytest.approx(4, rel=0.15)


@pytest.mark.parametrize("form", ["psi", "xi"])
def test_the_three_point_wave_function_is_the_series(form):
    x = np.linspace(0, 1, 13)
    rough, true = (
        qnmlib.find_roots(AXIAL, method).nearest(w=START).wavefunction(x)
        for method in (ThreePoint(nodes=30, form=form), ContinuedFraction(order=40))
    )
    assert rough == pytest.approx(true, abs=0.06)


def test_bad_input_is_named():
    method = ContinuedFraction(order=14)
    with pytest.raises(InputError, match="'printed', 'corrected'"):
        method.march(AXIAL, w=START, tail="nollert")
    with pytest.raises(InputError, match="Schwarzschild's"):
        method.march(qnmlib.schwarzschild_interior(l=2), w=START, tail="printed")
    with pytest.raises(InputError, match="w must"):
        method.march(AXIAL, w=float("nan"))
    with pytest.raises(InputError, match="equation"):
        ThreePoint(nodes=9).march(None, w=START)
    with pytest.raises(ConvergenceError, match="find_roots"):
        method.march(AXIAL, w=1e40)
