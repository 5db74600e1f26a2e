"""Metrics of every kind that the literature has, against values from other solvers.

Those without a credit are from an independent solver.
"""

import pickle
import re
from dataclasses import replace

import mpmath
import numpy as np
import pytest
from truth import ONE, assert_close, in_coordinate

import qnmlib
import qnmlib.criteria
from qnmlib import ConvergenceError, InputError, find_modes, schwarzschild
from qnmlib import static_black_hole as typed
from qnmlib.errors import InputNotice
from qnmlib.methods import ImprovedMatrix

RW = "f*(6/r^2 - 3/r^3)"
DIRAC = [
    "0.182962870254632386-0.0969823927617839187j",
    "0.147822194288036865-0.316928409735721953j",
]

KNOWN = {
    "a weak, distant bump": (
        {"f": "1 - 1/r", "potential": f"{RW} + 1e-6*sech(r + log(r - 1) - 50)^2"},
        [0.16851312 - 0.12846120j, 0.23394983 - 0.12869804j],
        1e-8,
    ),
    "a near bump, by Panosso Macedo, Katagiri, Kubota and Motohashi": (
        {"f": "1 - 1/r", "potential": f"{RW} + 0.00204*sech(r + log(r - 1) - 10)^2"},
        [0.743618 - 0.171773j],
        1e-6,
    ),
    "Dirac in the isotropic radius": (
        {"f": "(1 - 1/(2r))/(1 + 1/(2r))^3", "potential": "(f/r)^2 + f*diff(f/r, r)"},
        DIRAC,
        0,
    ),
    "a square root of f": ({"f": "1 - 2/r", "potential": "f/r^2 + f*(sqrt(f)/r)'"}, DIRAC, 0),
    "a branch point beside the horizon": (
        {"f": "(sqrt(r^2 - (48/7)^2) - 2)/r", "l": 0},
        [0.0297053190 - 0.0594205174j],
        1e-10,
    ),
    "a logarithm": (
        {"f": "1 - 2/r + (0.1/r)*ln(r/0.1)", "l": 2},
        ["0.577130760131218562-0.118813955772487429j"],
        0,
    ),
    "a 1/r tail": (
        {"f": "1 - 1/r", "potential": "f*(6/r^2 - 3/r^3 + 0.02/r)"},
        ["0.750534726037529984-0.177562737976285712j"],
        0,
    ),
    "a static mode": (
        {"f": "1 - 2/r", "potential": "f*(2/r^2 - 6/r^3)"},
        [0, 0.1104549391 - 0.1048957171j],
        1e-10,
    ),
    "an extremal horizon": (
        {"f": "(1 - 1/r)^2", "l": 0},
        ["0.133458893567069116-0.0958438421281150493j"],
        0,
    ),
}
OSCILLATING = {
    "nearly extremal": (
        lambda: qnmlib.reissner_nordstrom(Q=0.9999, field="scalar", l=0),
        [0.1334588961 - 0.0958438377j],
    ),
    "Hayward": (lambda: qnmlib.hayward(gamma=1.18, l=2), [0.5096660119 - 0.0817450117j]),
    "a half power": (
        lambda: typed(f="1 - 2/r - 0.05*sqrt(r)", l=2),
        [0.4178449830 - 0.0796778322j, 0.4020929258 - 0.2430745918j],
    ),
    "eleven dimensions": (
        lambda: typed(f="1 - 1/r^8", dimensions=11, l=1),
        [3.6604674351 - 1.0694888160j],
    ),
}


@pytest.mark.parametrize("name", KNOWN)
def test_known_modes(name):
    arguments, truth, rounding = KNOWN[name]
    assert_close(find_modes(typed(**arguments), count=len(truth)), truth, rounding)


@pytest.mark.parametrize("name", OSCILLATING)
def test_known_oscillating_modes(name):
    equation, truth = OSCILLATING[name]
    modes = find_modes(equation(), count=len(truth), family="oscillating")
    assert_close(modes, truth, 1e-10)
    assert [mode.n for mode in modes] == list(range(len(truth)))


def test_a_gaussian_term_does_not_hide_an_overtone():
    modes = find_modes(typed(f="1 - (2/r)*(1 - exp(-r^3/2))", l=1), count=2)
    assert abs(modes[1].omega - (0.2484711674 - 0.2999729048j)) < 1e-10


def test_each_family_is_its_part_of_the_whole_list():
    equation = qnmlib.schwarzschild_de_sitter(Lambda=0.04, field="scalar", l=2)
    both = find_modes(equation, count=10)
    assert abs(both[9].omega + 0.8416601164923511j) < 1e-12  # Dutykh and coauthors
    for family in ("oscillating", "imaginary"):
        kin = [mode for mode in both if mode.family == family]
        modes = find_modes(equation, count=len(kin), family=family)
        assert_close(modes, kin)
        assert [mode.n for mode in modes] == [mode.n for mode in kin]


def test_the_ladder_and_the_oscillating_modes_of_a_hole_within_1e_8_of_extremality():
    equation = qnmlib.reissner_nordstrom(Q="1 - 1e-16", l=2)
    kappa = 2e-16**0.5
    assert abs(find_modes(equation, count=3).omega / (-1j * kappa) - [2, 3, 4]).max() < 1e-6
    extremal = 0.43134080066813215 - 0.08346031512721259j  # Chen, Jing, Cao and Wang
    assert_close(find_modes(equation, family="oscillating"), [extremal], 1e-15)


@pytest.mark.parametrize(
    ("R", "slope"),
    [
        ("r + 1e-3*sqrt(r)", "1 + 5e-4/sqrt(r)"),
        ("r + log(r)/3", "1 + 1/(3r)"),
        ("r^2/3", "2r/3"),
        ("r + erfc(r)/2", "1 - exp(-r^2)/sqrt(pi)"),
        ("r + uppergamma(3/2, r^2)/3", "1 - 2r^2*exp(-r^2)/3"),
        ("r - expint(1, r^2)", "1 + 2exp(-r^2)/r"),
        ("r + asinh(r)/4", "1 + 1/(4sqrt(1 + r^2))"),
        ("r + lambertw(1/r)", "1 - lambertw(1/r)/(r*(1 + lambertw(1/r)))"),
        ("r + hyp2f1(1/2, 1, 3/2, -1/r^2)/r", "1 - 1/(1 + r^2)"),
        ("r + acoth(3r + 1)", "1 - 3/((3r + 1)^2 - 1)"),
    ],
)
def test_schwarzschild_in_other_radial_coordinates(R, slope):
    equation = in_coordinate("1 - 2/X", "f*(6/X^2 - 6/X^3)", R, slope)
    assert_close(find_modes(equation, count=3), find_modes(schwarzschild(l=2), count=3, digits=16))


def test_a_halo_redshifts_the_modes_by_its_potential():
    # A hole of mass 1 in Hernquist's halo, after Cardoso, Destounis, Duque, Macedo and Maselli.
    f = "(1 - 2/r)*exp(sqrt(M/xi)*(2atan((r + a - M)/sqrt(M*xi)) - pi))"
    h = "1 - 2(1 + M*r^2/(a + r)^2*(1 - 2/r)^2)/r"
    equation = typed(f=f, h=h, parameters={"M": 10, "a": 100, "xi": 194}, l=2)
    ratio = find_modes(equation, count=2).omega / find_modes(typed(f="1 - 2/r", l=2), count=2).omega
    assert abs(ratio - 0.9).max() < 0.01


def test_a_large_multipole_has_its_eikonal_frequency():
    (mode,), L = find_modes(typed(f=f"1 - 2*{ONE}/r", l=1000)), 1000.5
    assert abs(mode.omega * 27**0.5 - (L - 0.5j)) < 1e-3


@pytest.mark.parametrize("width", ["1/100", "1e-5"])
def test_a_narrow_spike_is_seen(width):
    # Far narrower than a wavelength, it acts through its area alone, whatever its shape.
    def first(spike):
        return find_modes(typed(f="1 - 1/r", potential=f"{RW} + f*1e-4*{spike}"))[0].omega

    gaussian = first(f"exp(-((r - 7.3)/({width}))^2)/(sqrt(pi)*{width})")
    other = first(f"sech((r - 7.3)/({width}))^2/(2*{width})")
    assert abs(gaussian - other) < 1e-3 * abs(
        gaussian - 2 * find_modes(schwarzschild(l=2))[0].omega
    )


@pytest.mark.long
def test_overtones_near_the_branch_cut_are_not_skipped():
    """At extremality, gravitational waves of l = 2 ring as electromagnetic ones of l = 1 do."""
    one, other = (
        find_modes(qnmlib.reissner_nordstrom(l=l, Q=1, field=field), count=14, family="oscillating")
        for l, field in ((2, "axial"), (1, "electromagnetic"))
    )
    assert_close(one, other)
    assert abs(np.diff(one.omega.imag)[-5:] + 0.25).max() < 0.02  # none is skipped


def test_where_the_axis_is_out_of_reach_that_is_said():
    equation = typed(f="1 - 2(1 + exp(-r/9)/5)/r", l=2)
    with pytest.warns(InputNotice, match="imaginary axis"):
        both = find_modes(equation, count=2)
    assert_close(find_modes(equation, count=2, family="oscillating"), both)
    with pytest.raises(ConvergenceError, match="no contour reaches the imaginary axis"):
        find_modes(equation, family="imaginary")
    with pytest.raises(ConvergenceError, match="ran out.*within 5° of it were not sought"):
        find_modes(typed(f="1 - 2/r + exp(-r/9)/(5r)", l=2), count=12, budget=0.1)


def test_a_search_that_runs_out_of_work_hands_back_its_modes_and_advice_that_works():
    equation, options = qnmlib.bardeen(l=2, g=0.5), {"count": 3, "digits": 18}
    with pytest.raises(ConvergenceError, match="work allowed ran out") as failure:
        find_modes(equation, budget=0.035, **options)
    count, budget = re.search(r"count=(\d+).*budget=([\d.]+)", str(failure.value)).groups()
    whole, part = find_modes(equation, budget=float(budget), **options), failure.value.converged
    assert 0 < len(part) == int(count) < 3
    assert_close(part, whole[: len(part)])
    assert_close(find_modes(equation, budget=0.035, count=len(part), digits=18), part)


def test_a_family_that_has_no_modes_says_so():
    with pytest.raises(ConvergenceError, match="no further imaginary mode"):
        find_modes(schwarzschild(l=3), family="imaginary")


@pytest.mark.parametrize("options", [{"family": "damped"}, {"budget": 0}, {"budget": "much"}])
def test_bad_options_are_refused_by_name(options):
    with pytest.raises(InputError, match=f"{next(iter(options))} must be"):
        find_modes(schwarzschild(l=2), **options)


@pytest.mark.parametrize(
    ("f", "cause"), [("1 - 2/sqrt(r)", "integer powers"), ("(1 - 1/r)^2", "an extremal horizon")]
)
def test_find_roots_names_the_kind_of_problem_that_is_not_implemented(f, cause):
    equation = typed(f=f, l=2)
    with pytest.raises(InputError, match=f"eq. 2.7.*{cause}|1/r²"):
        qnmlib.find_roots(equation, ImprovedMatrix(nodes=10))
    assert equation._repr_latex_() is None


@pytest.mark.parametrize(
    "f", ["1 - 2/r + 0.5/r^2", "1 - 2/r - 0.01r^2", "1 - 2/r + r^2"], ids=["flat", "dS", "AdS"]
)
def test_both_routes_give_the_same_wave_function(f):
    x = np.array([0, 1e-9, 0.01, 0.3, 0.6, 0.9, 0.999, 1 - 1e-9, 1])
    quick, general = (find_modes(typed(f=text, l=1))[0] for text in (f, f"({f})*{ONE}"))
    psi = quick.wavefunction(x)
    assert (
        abs(pickle.loads(pickle.dumps(general)).wavefunction(x) - psi).max() < 2e-6 * abs(psi).max()
    )


@pytest.mark.parametrize("name", list(KNOWN)[1:])
def test_a_radial_wave_solves_its_equation_and_psi_is_finite_at_both_ends(name):
    equation = typed(**KNOWN[name][0])
    for mode in find_modes(equation, count=len(KNOWN[name][1])):
        psi = mode.wavefunction([0, 0.5, 1])
        assert psi[0] == pytest.approx(1) and np.isfinite(psi).all()
        z, h = np.array([0.2, 1.5, 12]), 1e-3
        left, phi, right = mode.radial(
            float(equation.radius) * (1 + z + h * np.array([[-1], [0], [1]]))
        )
        sample = equation.source.wave.ode.in_floats(z + 0j, 1, 1e-12)
        terms = [(2 * phi - left - right) / h**2, sample.P * (right - left) / (2 * h)]
        terms.append(-sample.k_squared(np.array([mode.w])).ravel() * phi / sample.speed**2)
        assert (abs(sum(terms)) < 1e-4 * abs(np.array(terms)).max(axis=0)).all()


def test_schwarzschilds_radial_wave_is_that_of_the_conventions():
    (mode,), (other,) = (
        find_modes(schwarzschild(l=2, field="scalar")),
        find_modes(typed(f="1 - 2/r", l=2)),
    )
    r = np.array([2.001, 3, 6, 50, 3000])
    factor = (r - 2) ** (-1j * mode.w) * r ** (2j * mode.w) * np.exp(1j * mode.omega * r)
    assert abs(mode.radial(r) / (factor * mode.wavefunction(1 - 2 / r)) - 1).max() < 1e-9
    assert abs(other.radial(r) * mode.radial(6) / mode.radial(r) - 1).max() < 1e-6
    with pytest.raises(InputError, match="between 2 and inf"):
        mode.radial(1.5)


def test_a_mixture_of_two_equations_that_are_not_rational_has_modes():
    ends = [qnmlib.bardeen(l=2, g=0.5, field=field) for field in ("scalar", "electromagnetic")]
    mixed = typed(f="1 - 2r^2/(r^2 + 1/4)^(3/2)", potential="f*(6/r^2 + f'/(2r))")
    assert_close(find_modes(qnmlib.criteria.between(*ends)(0.5)), find_modes(mixed))


def test_thirty_digits_of_a_metric_with_a_logarithm():
    equation = in_coordinate("1 - 1/X", "f*(6/X^2 - 3/X^3)", "r + log(r)/3", "1 + 1/(3r)")
    with mpmath.workdps(50):  # Fortuna, in SpectralBP's tutorial
        truth = mpmath.mpc(
            "0.74734336883608367158698400595409654", "-0.17792463137787139656092185436904516"
        )
    assert_close(find_modes(equation, digits=30), [truth])


def test_no_rung_of_de_sitters_ladder_is_lost():
    equation = qnmlib.schwarzschild_de_sitter(Lambda=0.02, field="electromagnetic", l=2)
    rungs = [m.omega.imag for m in find_modes(equation, count=14) if m.family == "imaginary"]
    assert abs(np.diff(rungs) + 0.087).max() < 0.004
    assert abs(rungs[-1] + 0.9418348770935853) < 1e-11  # Dutykh and coauthors


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"potential": f"{RW} + f*sech((r - 7)/1e-9)^2"}, "r = 7 is too narrow"),
        ({"potential": f"{RW} + f*exp(-((r - 7)/1e-10)^4)"}, "r = 7 is too narrow"),
    ],
)
def test_what_cannot_be_resolved_is_named(arguments, cause):
    with pytest.raises((ConvergenceError, InputError), match=cause):
        find_modes(typed(**{"f": "1 - 1/r"} | arguments))


def test_a_potential_that_is_no_series_at_the_horizon():
    series, spiral = (typed(f="1 - 2/r", potential=f"6f^({p})/r^2") for p in ("3/4", "3/4 + 1e-14"))
    assert_close(find_modes(spiral, family="oscillating"), find_modes(series), 1e-14)


def test_a_pole_that_the_potential_is_too_small_to_make_leaves_no_mode():
    modes = find_modes(typed(f="1 - 2/r", potential="6f^2/r^2"), count=3)
    assert abs(modes.omega + 0.25j).min() > 1e-3
    special = find_modes(qnmlib.schwarzschild_anti_de_sitter(l=2, rh=1))  # on a pole, by chance
    assert_close(special, [-2j])


@pytest.mark.parametrize(
    ("f", "spin_term"),
    [("1 - 2/r - 0.256/r^3 + 1.787r^2", 1.742), ("1 - 2/r - 0.531/r^3 + 5.715r^2", 2.301)],
)
def test_a_mode_just_beside_the_first_strip_is_not_skipped(f, spin_term):
    equation = qnmlib.static_black_hole(f=f, potential=f"f*(2/r^2 + {spin_term}/r^3)")
    truth = find_modes(replace(equation, polynomials=None), count=4)
    for count in range(1, 5):
        assert_close(find_modes(equation, count=count), truth[:count])
