"""Massive, charged, Dirac and coupled fields; other radii and dimensions; and wormholes.

Values without a credit are from an independent solver.
"""

import copy
import pickle

import numpy as np
import pytest
from truth import assert_close

import qnmlib
from qnmlib import InputError, find_modes, reissner_nordstrom, schwarzschild, wormhole
from qnmlib import static_black_hole as typed
from qnmlib.estimates import evolve, wkb
from qnmlib.methods import ContinuedFraction, ImprovedMatrix

ELLIS = {"f": "1", "areal_radius": "sqrt(r^2 + 1)", "l": 1}
CHERN_SIMONS = "[[f*(6/r^2 - 6/r^3), 96pi*f/r^5], [144f/r^5, f*(6(1 + 576pi/r^6)/r^2 + 2/r^3)]]"

KNOWN = {
    "massive, by Batic, Chrysostomou, Cornell and Dutykh": (
        lambda: schwarzschild(l=1, field="scalar", field_mass=0.1),
        [0.29741566124545843 - 0.094957073606208892j, 0.26468855096741711 - 0.30285071241979511j],
    ),
    "charged": (
        lambda: reissner_nordstrom(l=1, Q=0.5, field="scalar", field_charge=0.4),
        [
            -0.236549260912716882 - 0.0909495218763924582j,
            0.381785026227542326 - 0.104929780309762258j,
        ],
    ),
    "Dirac": (
        lambda: schwarzschild(l=2, field="dirac"),
        [0.380036764832687065 - 0.0964052080846648994j],
    ),
    "a black bounce": (
        lambda: typed(f="1 - 2/sqrt(r^2 + 1)", areal_radius="sqrt(r^2 + 1)", l=1),
        [0.292585962472105438 - 0.0919627272069381022j],
    ),
    "Ellis, by Sukaiti, Batic and Dutykh": (
        lambda: wormhole(**ELLIS),
        [1.572708391011110 - 0.529700882652048j],
    ),
}


@pytest.mark.parametrize("name", KNOWN)
def test_known_modes_survive_pickling_with_their_wave_functions(name):
    equation, truth = KNOWN[name]
    modes = find_modes(pickle.loads(pickle.dumps(copy.deepcopy(equation()))), count=len(truth))
    assert_close(modes, truth, 1e-15)
    again = pickle.loads(pickle.dumps(modes))
    assert again[0] == modes[0] and again[0].wavefunction(0.4) == modes[0].wavefunction(0.4)


def test_a_charge_is_a_potential_in_omega_and_each_sign_has_its_own_labels():
    f = "1 - 2/r + 0.25/r^2"
    built = find_modes(typed(f=f, l=1, field_charge=-0.4, electric_potential="0.5/r"), count=4)
    written = typed(f=f, l=1, potential="f*(l(l+1)/r^2 + f'/r) + 0.4ω/r - 0.04/r^2")
    assert_close(built, [mode.mirror() for mode in find_modes(written, count=4)])
    assert [(mode.n, mode.omega.real > 0) for mode in built] == [(0, 1), (0, 0), (1, 1), (1, 0)]


def test_a_constant_electric_potential_shifts_every_mode():
    plain = find_modes(typed(f="1 - 2/r", l=1))[0].omega
    shifted = find_modes(typed(f="1 - 2/r", l=1, field_charge=1, electric_potential=0.7), count=2)
    assert_close(shifted, [0.7 - plain.conjugate(), 0.7 + plain], 1e-13)


def test_a_heavier_field_is_less_damped_also_below_its_mass_and_no_bound_state_is_listed():
    def family(mass):
        return schwarzschild(l=0, field="scalar", field_mass=mass)

    track = qnmlib.sweep(family, [0, 0.1, 0.2, 0.3])
    assert (np.diff(track.omega.imag) > 0).all() and track.omega[-1].real < 0.3
    assert track.parameter == "field_mass"
    for mass, mode in zip(track.values[1:], track.modes[1:], strict=True):
        assert_close(find_modes(family(mass)), [mode])


@pytest.mark.parametrize(("mass", "delta"), [(0, 2), ("sqrt(3)", 3), ("0.6i", 1.8), ("i", 1)])
def test_the_btz_hole_has_its_closed_form_down_to_the_bound(mass, delta):
    modes = find_modes(typed(f="r^2 - 1", dimensions=3, l=2, field_mass=mass), count=3)
    assert_close(modes, 2 - 1j * (delta + 2 * np.arange(3)), 1e-14)


def test_a_mode_that_lies_on_a_removed_pole_is_kept():
    modes = find_modes(typed(f="r^2 - 1", dimensions=3, l=0), count=2)
    assert_close(modes, [-2j, -4j])


def test_both_of_diracs_potentials_have_the_same_modes_in_de_sitter_space():
    equation = qnmlib.schwarzschild_de_sitter(l=1, field="dirac", Lambda=0.05)
    partner = typed(f="1 - 2/r - 0.05r^2/3", potential="f/r^2 - f*(sqrt(f)/r)'")
    still, *others = find_modes(partner, count=4)  # the first solves only the squared equation
    assert still.omega == 0
    assert_close(find_modes(equation, count=3), others)


@pytest.mark.parametrize(
    ("field", "potential"),
    [
        ("electromagnetic", "f*((l+1)(l+2)/r^2 + f'/r)"),
        ("electromagnetic-scalar", "f*(l(l+3)/r^2 + 2f/r^2 - f'/r)"),
        ("dirac", "f*(l+1)^2/r^2 + f*((l+1)*sqrt(f)/r)'"),
    ],
)
def test_fields_in_six_dimensions_have_their_published_potentials(field, potential):
    built = typed(f="1 - 1/r^3", dimensions=6, field=field, l=2)
    assert_close(find_modes(built), find_modes(typed(f="1 - 1/r^3", potential=potential, l=2)))


@pytest.mark.parametrize("field", ["scalar", "electromagnetic", "dirac"])
def test_schwarzschild_in_isotropic_coordinates_has_its_own_modes_and_no_others(field):
    u = "(1 + 1/(2r))"
    equation = typed(
        f=f"((2 - {u})/{u})^2", h=f"{u}^(-4)", areal_radius=f"r*{u}^2", field=field, l=1
    )
    assert_close(
        find_modes(equation, count=3), find_modes(schwarzschild(l=1, field=field), count=3)
    )


def test_a_wormhole_has_the_same_modes_from_its_throat_and_they_are_even_and_odd_in_turn():
    modes = find_modes(wormhole(**ELLIS), count=3)
    assert_close(find_modes(wormhole(f="1", h="1 - 1/r^2", l=1), count=3), modes)
    for mode in modes:
        left, right = mode.radial([-0.7, 0.7])
        assert left == pytest.approx((-1) ** mode.n * right, rel=1e-6)
    assert abs(wkb(wormhole(**ELLIS | {"l": 8}), order=6).omega - 8.5 + 0.5j) < 0.02


def test_reissner_nordstroms_coupled_pair_has_the_modes_of_both_branches():
    # Moncrief's system for l = 2 and Q = 1/2: its matrix [[6M, 4Q], [4Q, 0]] has both q's.
    V = "f*(6/r^2 + 1/r^4 - {}/r^3)"
    matrix = [[V.format(6), "-2f/r^3"], ["-2f/r^3", V.format(0)]]
    modes = find_modes(typed(f="1 - 2/r + 0.25/r^2", potential=matrix), count=4)
    branches = (reissner_nordstrom(l=2, Q=0.5, field=f) for f in ("axial", "electromagnetic"))
    apart = [mode for branch in branches for mode in find_modes(branch, count=2)]
    assert_close(modes, sorted(apart, key=lambda mode: -mode.omega.imag))
    one, other = modes[0].radial([3, 5]).T
    assert one / other == pytest.approx((3 + 13**0.5) / 2, rel=1e-6)
    assert modes[0].wavefunction([0, 1]).shape == (2, 2)


def test_three_mixed_fields_with_different_masses_have_the_modes_of_each():
    parts = [
        f"f*({l * (l + 1)}/r^2 + 2/r^3 + {mass**2})" for l, mass in ((1, 0), (2, 0.25), (3, 0))
    ]
    a, b, c = parts  # S diag(a, b, c) S⁻¹, with S triangular
    matrix = f"{{{{{a}, {b} - {a}, {c} - {b}}}, {{0, {b}, {c} - {b}}}, {{0, 0, {c}}}}}"
    apart = [find_modes(typed(f="1 - 2/r", potential=part))[0] for part in parts]
    modes = find_modes(typed(f="1 - 2/r", potential=matrix), count=3)
    assert_close(modes, sorted(apart, key=lambda mode: -mode.omega.imag))


def test_dynamical_chern_simons_gravity():
    modes = find_modes(typed(f="1 - 2/r", potential=CHERN_SIMONS), count=2, family="oscillating")
    truth = [0.29165446070651 - 0.096860440211547j, 1.4337105453064 - 0.14200232842310j]
    assert_close(modes, truth, 1e-13)


@pytest.mark.parametrize(
    ("equation", "kind"),
    [
        (KNOWN["charged"][0], "charged field"),
        (lambda: schwarzschild(l=1, field="scalar", field_mass=0.1), "massive field"),
        (lambda: typed(f="1 - 2/r", potential=CHERN_SIMONS), "coupled fields"),
        (lambda: wormhole(f="1", h="1 - 1/r^2", l=1), "wormhole"),
    ],
)
def test_other_methods_refuse_a_new_kind_by_name(equation, kind):
    methods = (ImprovedMatrix(nodes=8), ContinuedFraction(order=8))
    for call in (wkb, evolve, *(lambda e, m=m: qnmlib.find_roots(e, m) for m in methods)):
        with pytest.raises(InputError, match=kind):
            call(equation())


@pytest.mark.parametrize(
    ("make", "arguments", "cause"),
    [
        (typed, {"f": "1 - 2/r", "field_charge": 1}, "needs an electric_potential"),
        (typed, {"f": "1 - 2/r", "field": "dirac", "field_mass": 1}, "'scalar' only"),
        (typed, {"f": "1 - 2/r", "field": "dirac", "l": 0}, "j \\+ 1/2"),
        (typed, {"f": "1 - 2/r", "field_mass": -1}, "imaginary"),
        (typed, {"f": "1 - 2/r", "field_mass": 0.1j}, "unstable"),
        (typed, {"f": "1 - 2/r + r^2", "field_mass": "1.51i"}, "Breitenlohner"),
        (typed, {"f": "1 - 2/r", "potential": "[[f/r^2, 0]]"}, "not a square"),
        (typed, {"f": "1 - 2/r", "potential": "f/(r^2 + omega)"}, "polynomial in omega"),
        (typed, {"f": "1 - 2/r", "areal_radius": "r - 3"}, "areal radius must be positive"),
        (typed, {"f": "1 - 2/r", "dimensions": 2}, "dimensions must be"),
        (typed, {"f": "1 - 2/r", "l": None}, "l is needed"),
        (typed, {"f": "1 - hyp2f1(r, 1, 2, -1/r)/r"}, "variable in any argument but the last"),
        (wormhole, ELLIS | {"f": "1 - 2/sqrt(r^2 + 1)"}, "has a horizon"),
        (wormhole, {"f": "1 - 2/r", "h": "1 - 1/r"}, "has a horizon"),
        (wormhole, {"f": "1"}, "give areal_radius"),
        (wormhole, ELLIS | {"areal_radius": "2 + sign(r) + r^2"}, "must be continuous"),
        (wormhole, {"f": "1", "h": "1 - 1/r^2", "field": "dirac"}, "whole line"),
    ],
)
def test_refusals_name_their_cause(make, arguments, cause):
    with pytest.raises(InputError, match=cause):
        make(**{"l": 1} | arguments)


def test_zeros_that_are_no_modes_do_not_narrow_the_search_before_a_wall():
    equation = qnmlib.schwarzschild_anti_de_sitter(rh=1, l=1, field="dirac")
    steps = np.diff(find_modes(equation, count=4, digits=6).omega)
    assert abs(steps / steps[-1] - 1).max() < 0.1  # they lie evenly along a line


def test_alike_fields_have_each_mode_once():
    both = find_modes(typed(f="1 - 2/r", potential="[[6f/r^2, 0], [0, 6f/r^2]]"))
    assert_close(both, find_modes(schwarzschild(l=2, field="electromagnetic")))


def test_a_massive_fields_modes_in_de_sitter_space_begin_with_those_of_the_empty_space():
    H, mass = (1e-4 / 3) ** 0.5, 0.1
    options = {"Lambda": 1e-4, "l": 1, "field": "scalar", "field_mass": mass}
    whole, half = (
        find_modes(qnmlib.schwarzschild_de_sitter(M=M, **options), count=2).omega for M in (1, 0.5)
    )
    empty = (mass**2 - 2.25 * H**2) ** 0.5 - 1j * H * np.array([2.5, 4.5])
    assert abs(2 * half - whole - empty).max() < H / 100  # the hole shifts them in proportion to M


def test_a_charged_fields_ladder_near_extremality_begins_at_its_first_rung():
    equation = reissner_nordstrom(Q=0.999999, l=1, field="scalar", field_charge=0.2)
    kappa, weight = 2e-6**0.5, 0.5 + (1.5**2 - 0.2**2) ** 0.5
    rungs = 0.2 - 1j * kappa * (weight + np.arange(2))
    assert abs(find_modes(equation, count=2).omega - rungs).max() < kappa / 20
