"""Surfaces, centres and mirrors, against closed forms and independent integrations."""

import pickle

import mpmath
import numpy as np
import pytest
from scipy.special import spherical_jn
from truth import assert_close

import qnmlib
from qnmlib import InputError, compact_object, find_modes, sweep, uniform_star
from qnmlib.errors import InputNotice
from qnmlib.estimates import evolve, photon_sphere, wkb

pytestmark = pytest.mark.filterwarnings("error::qnmlib.errors.InputNotice")
RW = "f*(l(l+1)/r^2 - 6/r^3)"


def outside(**options):
    return compact_object(f="1 - 2/r", potential=RW, l=2, **options)


KNOWN = {  # from separate integrations along two contours each
    "a wall": (
        lambda: outside(surface=2.000002),
        [0.1310919641079877 - 2.375842364844e-7j, 0.2507440697068165 - 7.203757111068e-5j],
        1e-15,
    ),
    "half a wall": (
        lambda: outside(surface=2.01, reflectivity=0.5),
        [0.20650543692 - 0.03792153420j, 0.41617659276 - 0.04770641245j],
        1e-11,
    ),
    "an ultracompact star": (
        lambda: uniform_star(l=2, radius=2.26),
        [0.1090273354631590 - 1.239859227705e-9j],
        1e-15,
    ),
    "a star": (
        lambda: uniform_star(l=2, radius=5),
        [0.3394058158172512 - 0.2338364032979296j],
        1e-15,
    ),
    "a black-hole bomb": (
        lambda: qnmlib.reissner_nordstrom(Q=0.8, field="scalar", field_charge=1, l=1, mirror=30),
        [0.3828543708155945 + 1.400007528485146e-5j, 0.2875171797836172 + 1.094234199333962e-5j],
        1e-15,
    ),
}


@pytest.mark.parametrize("name", KNOWN)
def test_known_modes_survive_pickling(name):
    make, truth, slack = KNOWN[name]
    modes = pickle.loads(pickle.dumps(find_modes(make(), count=len(truth))))
    assert_close(modes, truth, slack)
    assert modes.equation.inputs == make().inputs


def test_a_naked_singularity_takes_the_faster_solution_and_says_so():
    with pytest.warns(InputNotice, match="both solutions are admissible.*falls faster"):
        naked = compact_object(f="1 - 2/r + 1.05^2/r^2", l=2)
    assert_close(find_modes(naked), [0.7137846765574549 - 0.03031918822356547j], 1e-15)


@pytest.mark.parametrize("R", [0.3 + 0.4j, "exp(i*pi/3)", 1, 0, 2])
def test_any_reflectivity_of_a_sphere_in_flat_space(R):
    # With l = 1 and Φ = exp(iωr)(1 + i/ωr), the condition is 2ω² + 2iω = 1 + ℛ.
    value = mpmath.expjpi(mpmath.mpf(1) / 3) if isinstance(R, str) else R
    roots = np.roots([2, 2j, -1 - complex(value)])
    roots = [w for w in roots if complex(value).imag or w.real > -1e-9]
    equation = compact_object(f="1", l=1, surface=1, reflectivity=R)
    modes = find_modes(equation, count=len(roots))
    assert modes.omega == pytest.approx(sorted(roots, key=lambda w: -w.imag), abs=1e-11)


def test_a_surface_within_1e_12_of_the_horizon_traps_evenly_spaced_modes():
    equation = compact_object(
        f="1 - 2M/r", potential=RW, l=2, parameters="M=1, eps=1e-12", surface="2M(1 + eps)"
    )
    (first,), (nearby,) = find_modes(equation), find_modes(outside(surface=2.000000002))
    # Each factor of e in the distance adds 2M to the length π/ω of the cavity.
    assert np.pi / first.omega.real - np.pi / nearby.omega.real == pytest.approx(
        2 * np.log(1000), rel=0.01
    )
    assert -1e-9 < first.omega.imag < 0 and first.error < -1e-6 * first.omega.imag


def test_a_spherical_box_has_the_zeros_of_a_bessel_function_to_thirty_digits():
    modes = find_modes(compact_object(f="1", l=2, mirror="10/3"), count=3, digits=30)
    with mpmath.workdps(50):
        assert_close(modes, [mpmath.besseljzero(2.5, k) * 3 / 10 for k in (1, 2, 3)])
    assert "increasing frequency" in modes.search.summary
    r, w = np.linspace(0, 10 / 3, 9), modes[1].omega.real
    wave, truth = modes[1].radial(r), r * spherical_jn(2, w * r)
    assert wave == pytest.approx(truth * wave[4] / truth[4], abs=1e-6 * abs(wave).max())


@pytest.mark.parametrize(("l", "d"), [(0, 4), (1, 5)])
def test_empty_anti_de_sitter_space_has_its_normal_modes(l, d):
    modes = find_modes(compact_object(f="1 + r^2", l=l, dimensions=d), count=4)
    assert_close(modes, [d - 1 + l + 2 * n for n in range(4)])


def test_empty_de_sitter_space_has_its_imaginary_modes():
    equation = compact_object(f="1 - r^2", l=1, field_mass="sqrt(5/4)")  # Δ = 1/2 and 5/2
    assert [horizon.kind for horizon in qnmlib.horizons(equation)] == ["cosmological"]
    assert find_modes(equation).omega == pytest.approx([-1.5j], abs=1e-11)


def test_two_partial_reflectors_have_no_least_damped_mode_and_that_is_said():
    string = compact_object(f="1", potential="0", surface=1, reflectivity=0.5, mirror=2)
    with pytest.warns(InputNotice, match="arbitrarily large Re ω"):
        modes = find_modes(string, count=3)
    assert_close(modes, [np.pi * (n + 0.5) + 0.5j * np.log(0.5) for n in range(3)], 1e-14)


def test_the_wave_function_of_a_trapped_mode_is_regular_and_smooth_across_the_surface():
    (mode,) = find_modes(uniform_star(l=2, radius=2.4))
    near, nearer, *across = mode.radial([2e-3, 1e-3, 2.398, 2.4, 2.402])
    assert near / nearer == pytest.approx(8, rel=1e-3)
    assert across[0] + across[2] == pytest.approx(2 * across[1], rel=1e-3)
    assert abs(mode.wavefunction(0)) < 1e-20


@pytest.mark.parametrize(
    ("family", "values"),
    [
        (lambda x: outside(surface=x), [2.01, 2.001]),
        (lambda x: outside(surface=2.01, reflectivity=x), [1, 0.5]),
        (lambda x: uniform_star(l=2, radius=x), [5, 4]),
        (lambda x: qnmlib.schwarzschild(l=2, mirror=x), [10, 12]),
    ],
)
def test_a_sweep_ends_at_the_mode_that_a_search_finds(family, values):
    assert sweep(family, values).omega[-1] == pytest.approx(
        find_modes(family(values[-1]))[0].omega, abs=1e-11
    )


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: outside(surface=1.9), "inside the horizon at r = 2"),
        (lambda: outside(surface=2), "at or inside the horizon"),
        (lambda: compact_object(f="1 - 2/r + 0.5/r^2", l=2, surface=0.1), "inside the horizon"),
        (lambda: outside(), "no wave reaches the centre"),
        (lambda: outside(reflectivity=0.5), "needs the radius of a surface"),
        (lambda: outside(surface=3, reflectivity="exp(-omega)"), "constant complex number"),
        (lambda: outside(surface=3, mirror=2.5), "outside the surface"),
        (lambda: compact_object(f="1 - r^2", l=2, surface=2), "static region ends"),
        (lambda: compact_object(f="1", potential="-1/r^2"), "no solution is then regular"),
        (lambda: compact_object(f="1", areal_radius="r + 1", l=1), "that is no centre"),
        (lambda: qnmlib.schwarzschild(l=2, mirror=1), "outside the horizon"),
        (lambda: qnmlib.schwarzschild_de_sitter(l=2, Lambda=0.02, mirror=20), "beyond the horizon"),
        (lambda: uniform_star(l=2, radius=2.25), "Buchdahl"),
        (lambda: uniform_star(l=2, radius=5, field="even"), "fluid"),
    ],
)
def test_refusals_name_their_cause(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lambda: outside(surface=2.1), "surface"),
        (lambda: uniform_star(l=2, radius=2.5), "star"),
        (lambda: qnmlib.schwarzschild(l=2, mirror=10), "mirror"),
    ],
)
def test_the_other_calls_handle_it_or_refuse_it_by_name(make, name):
    equation = make()
    for call in (wkb, evolve, lambda problem: qnmlib.greybody(problem, 0.3)):
        with pytest.raises(InputError, match=name):
            call(equation)
    assert all(name in one.reason for one in qnmlib.compare(find_modes(equation)))
    assert [one.radius for one in qnmlib.horizons(equation)] == [2] * (name == "mirror")
    assert photon_sphere(equation).radius == pytest.approx(3)
    profile = qnmlib.potential(equation)
    is_outside = profile.r > 2.5
    r, tortoise = profile.r[is_outside], profile.tortoise[is_outside]
    assert profile.V[is_outside] == pytest.approx((1 - 2 / r) * (6 / r**2 - 6 / r**3))
    assert np.ptp(tortoise - r - 2 * np.log(r - 2)) < 1e-6 and r.max() > 9.5
