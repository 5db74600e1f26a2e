"""Calls give the serial digits from any thread, and their results pass whole between processes."""

import copy
import inspect
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import mpmath
import numpy as np
import pytest
from flint import ctx
from joblib import Parallel, delayed

import qnmlib
from qnmlib import criteria, estimates, methods
from qnmlib.book import api
from qnmlib.equation import Equation
from qnmlib.numerics.threads import serial

X = [0.1, 0.5, 0.9]
AXIAL = qnmlib.schwarzschild(l=2)


def fundamental(digits):
    roots = qnmlib.find_roots(AXIAL, methods.ImprovedMatrix(nodes=12), digits=digits)
    root = roots.nearest(w=0.75 - 0.18j)
    return root.w_mp, list(root.wavefunction(X))


CALLS = [
    partial(fundamental, 100),
    partial(fundamental, 5),
    lambda: estimates.wkb(AXIAL, order=8).w_mp,
    lambda: methods.ContinuedFraction(order=60).march(AXIAL, w=0.747 - 0.178j, digits=60).w_mp,
    lambda: criteria.classify(qnmlib.find_roots(AXIAL, methods.Galerkin(size=6))).verdicts,
    lambda: qnmlib.find_modes(qnmlib.kerr(l=2, m=2, a=0.5), digits=30)[0].omega_mp,
]


def test_threads_get_the_serial_digits_and_the_precision_is_left_alone():
    alone, interval = [call() for call in CALLS], sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ctx.workprec(20), mpmath.workprec(30), ThreadPoolExecutor(4) as pool:
            together = list(pool.map(lambda call: call(), CALLS * 3))
            assert (ctx.prec, mpmath.mp.prec) == (20, 30)
    finally:
        sys.setswitchinterval(interval)
    assert together == alone * 3


def pickled(thing):
    with ctx.workprec(10), mpmath.workprec(10):
        return pickle.loads(pickle.dumps(thing))


@pytest.fixture(scope="module")
def roots():
    return qnmlib.find_roots(AXIAL, methods.ImprovedMatrix(nodes=12), digits=100)


@pytest.mark.parametrize("again", [pickled, copy.copy, copy.deepcopy])
def test_roots_keep_every_digit_and_their_wave_functions(roots, again):
    psi = roots[0].wavefunction(X)
    twin = again(roots)
    assert list(twin) == list(roots) and twin.method == roots.method and repr(twin) == repr(roots)
    assert list(twin[0].wavefunction(X)) == list(psi)


@pytest.mark.parametrize("again", [pickled, copy.deepcopy])
def test_verdicts_and_estimates_survive(roots, again):
    judged = criteria.classify(roots)
    twin = again(judged)
    assert twin.verdicts == judged.verdicts and list(twin.physical) == list(judged.physical)
    drift = twin.evidence["convergence"].numbers["drift"]
    assert list(drift) == list(judged.evidence["convergence"].numbers["drift"])
    assert not drift.flags.writeable
    evolution = estimates.evolve(AXIAL)
    assert list(again(evolution).prony()) == list(evolution.prony())
    assert again(estimates.wkb(AXIAL)) == estimates.wkb(AXIAL)


PROBLEMS = {
    "typed": lambda: qnmlib.static_black_hole(f="1 - 2/sqrt(r^2 + a)", parameters="a=√2", l=1),
    "wormhole": lambda: qnmlib.wormhole(f="1", areal_radius="sqrt(r^2 + 1)", l=1),
    "equation": lambda: qnmlib.master_equation(
        "(1 - x^2)y'' - 2x(1 - iω)y' + (ω^2 + iω - 1)y = 0", domain=(-1, 1)
    ),
    "kerr": lambda: qnmlib.kerr(l=2, m=2, a="1/sqrt(2)"),
}


@pytest.mark.parametrize("kind", PROBLEMS)
def test_problems_and_their_modes_survive(kind):
    problem = PROBLEMS[kind]()
    modes = qnmlib.find_modes(problem, digits=20)
    assert list(qnmlib.find_modes(pickled(problem), digits=20)) == list(modes)
    for twin in (pickled(modes), copy.deepcopy(modes)):
        assert list(twin) == list(modes) and repr(twin) == repr(modes)
        assert list(twin[0].wavefunction(X)) == list(modes[0].wavefunction(X))


def test_a_family_its_equations_and_its_branch_survive():
    family = pickled(criteria.between(AXIAL, qnmlib.schwarzschild(l=2, field="scalar")))
    assert pickled(family(0.5)).coefficients() == family(0.5).coefficients()
    branch = criteria.follow(family, methods.ImprovedMatrix(nodes=8), w=0.75 - 0.18j)
    assert pickled(branch) == branch


def test_a_failure_keeps_what_converged(roots):
    error = pickled(qnmlib.ConvergenceError("short", roots))
    assert str(error) == "short" and list(error.converged) == list(roots)


def test_joblib_processes_give_the_serial_results():
    typed = qnmlib.static_black_hole(f="1 - 2/sqrt(r^2 + a^2)", parameters={"a": 0.5}, l=1)
    method = methods.Galerkin(size=5)
    tasks = [delayed(qnmlib.find_roots)(eq, method, digits=40) for eq in (AXIAL, typed)]
    problems = AXIAL, typed, qnmlib.kerr(l=2, m=2, a=0.5)
    tasks += [delayed(qnmlib.find_modes)(problem, digits=20) for problem in problems]
    for found, (call, arguments, options) in zip(Parallel(n_jobs=2)(tasks), tasks, strict=True):
        here = call(*arguments, **options)
        assert list(found) == list(here)
        np.testing.assert_array_equal(found[0].wavefunction(X), here[0].wavefunction(X))


def public_calls():
    """Every function on the API page, and every method that it shows."""
    things = [thing for module in api.MODULES for thing in api.exported(module).values()]
    yield from filter(inspect.isfunction, things)
    yield from (thing.march for thing in things if hasattr(thing, "march"))
    yield Equation.coefficients
    for kind in api.result_types():
        members = {} if issubclass(kind, Equation) else vars(kind)
        yield from (m for name, m in members.items() if inspect.isfunction(m) and name[0] != "_")


@pytest.mark.parametrize("call", public_calls(), ids=lambda call: call.__qualname__)
def test_every_public_call_takes_its_turn(call):
    assert call.__code__ is serial(print).__code__, "decorate it with @serial"
