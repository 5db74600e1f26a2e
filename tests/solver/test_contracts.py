"""One conformance test for each abstraction of the solver, which every implementation passes."""

from dataclasses import dataclass
from math import factorial

import numpy as np
import pytest
from flint import acb, ctx, fmpq

import qnmlib
from qnmlib.black_holes.compact import exterior
from qnmlib.black_holes.perturbation import Surface
from qnmlib.determinants.collocation import Collocation
from qnmlib.determinants.hill import Hill
from qnmlib.determinants.wronskian import Wronskian
from qnmlib.numerics.taylor import identity
from qnmlib.ode.boundary import BoundaryCondition, Segment
from qnmlib.ode.jost import jost_solutions
from qnmlib.ode.rational import RationalODE
from qnmlib.ode.separated import RadialODE, SeparationConstant
from qnmlib.ode.system import SampledSystem
from qnmlib.zeros.counting import winding_number
from qnmlib.zeros.failures import Budget, OutOfWork
from qnmlib.zeros.refinement import Estimate, refine, refine_in_floats
from qnmlib.zeros.regions import SearchRegion

CIRCLE = np.exp(2j * np.pi * np.arange(24) / 24)
LEAVER = 0.747343368836084 - 0.177924631377871j  # 2Mω of the Schwarzschild fundamental
COOK = 2 * (0.5282207863216 - 0.0811622877725j)  # that of Kerr at a = 0.69, from Cook's tables
COUPLED = "[[2/(r^2 + 1), 1/(r^2 + 4)], [1/(r^2 + 4), 6/(r^2 + 1)]]"
BARRIER = "(1 - x^2)y'' - 2x(1 - i omega)y' + (omega^2 + i omega - 1)y = 0"


@pytest.fixture(autouse=True)
def quiet():
    with np.errstate(all="ignore"), ctx.workprec(128):
        yield


def balls(points):
    return np.array([acb(z) for z in np.ravel(points).tolist()])


def wave(equation):
    return equation.source.wave


def teukolsky():
    equations = qnmlib.kerr(l=2, m=2, a=0.69).equations
    return RadialODE(SeparationConstant.near(equations, fmpq(69, 100), COOK, 2.9 + 0.2j))


DE_SITTER = qnmlib.kerr_de_sitter(l=2, m=2, a=0.5, Lambda=0.02)
ITS_MODE = float(DE_SITTER.unit) * (0.4367437522021388 - 0.0788270472629711j)  # by shooting


def teukolsky_wave():
    constant = SeparationConstant.near(DE_SITTER.equations, DE_SITTER.spin, ITS_MODE, 3.4 + 0.1j)
    return DE_SITTER.equations.wave(constant, 2)


@dataclass(frozen=True)
class DirichletWall(BoundaryCondition):
    """The recipe of the page for contributors: Φ = 0 at the end."""

    def segment(self, domain, request):
        def initial_data(w, digits):
            unit = identity(w, domain.ode.size)
            return 0 * unit, unit, 0

        return Segment(domain.ode, np.array([self.z + 0j]), (initial_data,))


def hard_sphere(l):
    return exterior(Surface(fmpq(1), DirichletWall), f="1", l=l)


def test_one_new_class_gives_the_hard_sphere_its_mode_and_its_wave_function():
    (mode,) = qnmlib.find_modes(hard_sphere(2))
    assert abs(mode.omega - (3**0.5 / 2 - 1.5j)) < mode.error + 1e-15 < 1e-11

    def hankel(r):  # r h₂(ωr), up to a factor
        x = mode.omega * r
        return np.exp(1j * x) * (1 + 3j / x - 3 / x**2)

    r = np.array([1, 1.2, 2, 3, 6])
    assert mode.radial(r) == pytest.approx(hankel(r) / hankel(3), abs=1e-6, rel=1e-6)
    assert abs(mode.wavefunction(0)) < 1e-9 < abs(mode.wavefunction(0.5))


@pytest.mark.parametrize("l", [3, 4, 6])
def test_the_modes_of_a_hard_sphere_are_the_zeros_of_a_bessel_polynomial(l):
    terms = [factorial(l + k) / factorial(k) / factorial(l - k) * 0.5j**k for k in range(l + 1)]
    truth = sorted((w for w in np.roots(terms) if w.real > -1e-9), key=lambda w: -w.imag)
    modes = qnmlib.find_modes(hard_sphere(l), count=len(truth), digits=20)
    assert modes.omega == pytest.approx(truth, abs=1e-10)


ODES = {
    "potential": lambda: wave(qnmlib.hayward(l=1, gamma=1)).ode,
    "matrix": lambda: wave(qnmlib.wormhole(f="1", potential=COUPLED)).ode,
    "piecewise": lambda: wave(qnmlib.wormhole(f="1", potential="1/(1 + abs(r - 2))^2")).ode,
    "rational": lambda: RationalODE(qnmlib.hayward(l=1, gamma=1)),
    "sampled": lambda: SampledSystem(qnmlib.bardeen(l=2, g=0.4)),
    "typed": lambda: qnmlib.master_equation(BARRIER, domain=(-1, 1)).source,
    "separated": teukolsky,
    "separated wave": lambda: teukolsky_wave().ode,
}


@pytest.mark.parametrize("name", ODES)
def test_the_contract_of_a_linear_ode(name):
    ode, w = ODES[name](), acb(COOK)
    singular = np.append(ode.singular_points(), [0, 1])
    x = 0.5 + 0.3 * abs(singular - 0.5).min() * CIRCLE
    assert ode.rows(balls(x)).shape == (ode.terms, 3, len(x), ode.size, ode.size)
    in_floats = np.ravel(ode.weights(np.array([COOK])))
    assert in_floats == pytest.approx([complex(z) for z in ode.weights(w)], abs=1e-12)

    def normal_form(points):
        A = ode.coefficients(balls(points), w).astype(complex)
        return np.linalg.solve(A[2], A[:2])

    # An analytic function equals its mean over a circle, in x and in w.
    assert normal_form(x).mean(axis=1) == pytest.approx(normal_form([0.5])[:, 0], abs=1e-9)
    on_circle = [[complex(z) for z in ode.weights(point)] for point in balls(COOK + 0.1 * CIRCLE)]
    assert np.mean(on_circle, axis=0) == pytest.approx(in_floats, abs=1e-10)


def free(f, **options):
    return wave(qnmlib.static_black_hole(f=f, potential="0", **options))


CONDITIONS = {
    # The problem has V = 0, so each solution is known. These are its dΦ/dr* over Φ, at w and z.
    "event horizon": (lambda: free("1 - 1/r"), "inner", lambda w, z: -1j * w),
    "flat infinity": (lambda: free("1 - 1/r"), "outer", lambda w, z: 1j * w),
    "extremal horizon": (lambda: free("(1 - 1/r)^2"), "inner", lambda w, z: -1j * w),
    "cosmological horizon": (lambda: free("(r - 1)*(3 - r)"), "outer", lambda w, z: 1j * w),
    "anti-de Sitter": (
        lambda: free("r^2 - 1"),
        "outer",
        lambda w, z: -w / np.tan(w * np.arctanh(1 / (1 + z))),
    ),
    "throat": (
        lambda: wave(qnmlib.wormhole(f="1", h="1 - 1/r^2", potential="0")),
        "inner",
        lambda w, z: -w * np.tan(w * np.sqrt(z * (z + 2))),
    ),
    "surface": (
        lambda: wave(qnmlib.compact_object(f="1", potential="0", surface=1, reflectivity=0.3j)),
        "inner",
        lambda w, z: -1j * w * (1 - 0.3j * np.exp(2j * w * z)) / (1 + 0.3j * np.exp(2j * w * z)),
    ),
    "centre": (
        lambda: wave(qnmlib.compact_object(f="1", potential="0")),
        "inner",
        lambda w, z: w / np.tan(w * z),
    ),
    "mirror": (
        lambda: free("1 - 1/r", mirror=3),
        "outer",
        lambda w, z: w / np.tan(w * (z - 2 + np.log(z / 2))),
    ),
    "wall": (
        lambda: wave(exterior(Surface(fmpq(1), DirichletWall), f="1", potential="0")),
        "inner",
        lambda w, z: w / np.tan(w * z),
    ),
}


@pytest.mark.parametrize("name", CONDITIONS)
@pytest.mark.parametrize("centre", [0.9 - 0.3j, 0.4 + 0.6j])
def test_the_contract_of_a_boundary_condition(name, centre):
    make, which, logarithmic_derivative = CONDITIONS[name]
    problem, w = make(), centre + 0.02 * CIRCLE
    contour = Wronskian(problem=problem).adapted(w, 12).contour
    z, end = contour.outer.z[:1], getattr(problem, which)

    def solution(w):
        _, inner, outer = jost_solutions(contour, w)
        Y, log_scale = inner[0] if which == "inner" else outer
        return Y[:, 0] * np.exp(log_scale)

    value, slope = solution(w)
    truth = logarithmic_derivative(w, z)
    assert problem.ode.speed(z) * slope / value == pytest.approx(truth, rel=1e-10)
    assert value.mean() == pytest.approx(solution(np.array([centre]))[0, 0], rel=1e-9)
    k = end.wave_numbers(w, contour.request.sheet)[0]
    assert k == pytest.approx(0 * w if end.reflects else truth / (1j * end.side))


def collocation():
    source = qnmlib.master_equation(BARRIER, domain=(-1, 1)).source
    return Collocation.of(source, Budget())


DETERMINANTS = {
    "hill": (lambda: Hill(ode=RationalODE(qnmlib.schwarzschild(l=2))), LEAVER),
    "hill, separated": (lambda: Hill(ode=teukolsky()), COOK),
    "wronskian": (lambda: Wronskian(problem=wave(qnmlib.schwarzschild(l=2))), LEAVER),
    "wronskian, separated": (lambda: Wronskian(problem=teukolsky_wave()), ITS_MODE),
    "collocation": (collocation, 3**0.5 / 2 - 0.5j),
}


@pytest.mark.parametrize("name", DETERMINANTS)
def test_the_contract_of_a_determinant(name):
    make, truth = DETERMINANTS[name]
    determinant, w = make(), truth + 0.03 + 0.01 * CIRCLE
    F = determinant.adapted(w, 8)
    assert F.refined().resolution > F.resolution > determinant.resolution

    values = np.exp(F.log(w) - (at_centre := F.log(np.array([truth + 0.03]))))
    assert values.mean() == pytest.approx(1, abs=1e-8)
    in_balls = F.with_bits(128).log_in_balls(np.array([truth + 0.03]))
    assert np.exp(in_balls - at_centre) == pytest.approx(1, abs=1e-6)
    assert np.isnan(F.log(np.array([[truth, np.nan]]))).tolist() == [[False, True]]

    region = SearchRegion(
        truth.real - 0.1, truth.real + 0.1, truth.imag - 0.1, truth.imag + 0.05, 0.5, True, False
    )
    (subdomain,) = [
        s for s in determinant.subdomains(region) if s.polygon.contains(np.array([truth]))
    ]
    assert winding_number(subdomain.determinant.log, subdomain.polygon) == 1

    for digits in (10, 16):
        (estimate,) = refine_in_floats(determinant, [Estimate(truth + 1e-3, 0.3)], digits)
        ((zero, error),) = refine(determinant, estimate, digits)
        assert abs(complex(zero) - truth) < float(error) + 3e-13 and error < 10.0**-digits

    determinant.budget.left = 1
    with pytest.raises(OutOfWork):
        F.log(w)
