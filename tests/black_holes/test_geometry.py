"""Horizons, photon spheres and potentials, against closed forms."""

import pickle
from math import pi, sqrt

import numpy as np
import pytest
from matplotlib.figure import Figure

import qnmlib
from qnmlib import InputError, hawking_temperature, horizons, potential, wormhole
from qnmlib import static_black_hole as hole
from qnmlib.estimates import eikonal, photon_sphere

ISOTROPIC = {
    "f": "((1 - 1/(2r))/(1 + 1/(2r)))^2",
    "h": "(1 + 1/(2r))^-4",
    "areal_radius": "r(1 + 1/(2r))^2",
}
ELLIS = {"f": "1", "areal_radius": "sqrt(r^2 + 1)"}
THROAT = {"f": "1", "h": "1 - 1/r^2"}


def bounce(a):
    return {"f": f"1 - 2/sqrt(r^2 + {a}^2)", "areal_radius": f"sqrt(r^2 + {a}^2)"}


def exactly(value):
    return pytest.approx(value, rel=1e-13, abs=0)


@pytest.mark.parametrize(
    ("metric", "expected"),
    [
        ({"f": "1 - 2/r + 0.36/r^2"}, [("inner", 0.2, 20), ("event", 1.8, 20 / 81)]),
        ({"f": "1 - 2/r + 1/r^2"}, [("event", 1, 0)]),
        ({"f": "(1 - 1/r)^2 (1 - 2/r)"}, [("inner", 1, 0), ("event", 2, 1 / 16)]),
        ({"f": "(r - 1)(2 - r)(r + 3)/(7r)"}, [("event", 1, 2 / 7), ("cosmological", 2, 5 / 28)]),
        ({"f": "1 - 2/r + r^2"}, [("event", 1, 2)]),
        ({"f": "1 - 1/r^4", "dimensions": 7}, [("event", 1, 2)]),
        ({"f": "1 - 2e30/r"}, [("event", 2e30, 0.25e-30)]),
        ({"f": "1 - 2/r", "h": "(1 - 2/r)(1 - 1/r)"}, [("event", 2, sqrt(2) / 8)]),
        ({"f": "1 - 3/sqrt(r) + 2/r"}, [("inner", 1, 1 / 4), ("event", 4, 1 / 32)]),
        ({"f": "(1 - 2/r)(1 - 1/r)", "areal_radius": "r - 1.5"}, [("event", 2, 1 / 8)]),
        ({"f": "1 - exp(3 - r)"}, [("event", 3, 1 / 2)]),
        ({"f": "tanh(1000(r - 2.1))"}, [("event", 2.1, 500)]),  # too steep for the secant
        (ISOTROPIC, [("event", 0.5, 0.25)]),
        (bounce(1), [("event", sqrt(3), sqrt(3) / 8)]),
    ],
)
def test_horizons_and_temperatures(metric, expected):
    equation = hole(**metric, l=1)
    found = [(h.kind, h.radius, h.surface_gravity) for h in horizons(equation)]
    assert found == [(kind, exactly(r), exactly(kappa)) for kind, r, kappa in expected]
    (kappa,) = (kappa for kind, _, kappa in expected if kind == "event")
    assert hawking_temperature(equation) == exactly(kappa / (2 * pi))


def test_a_wormhole_has_no_horizon_and_no_temperature():
    assert horizons(wormhole(**THROAT, l=1)) == ()
    with pytest.raises(InputError, match="wormhole has no horizon"):
        hawking_temperature(wormhole(**ELLIS, l=1))


@pytest.mark.parametrize(
    ("build", "metric", "radius", "shadow", "ratio"),
    [
        (hole, {"f": "1 - 2/r"}, 3, sqrt(27), 1),
        (hole, ISOTROPIC, 1 + sqrt(3) / 2, sqrt(27), 1),
        (hole, {"f": "(1 - 1/r)^2"}, 2, 4, sqrt(1 / 2)),
        (hole, {"f": "1 - 2/r - r^2/100"}, 3, (1 / 27 - 1 / 100) ** -0.5, 1),
        (hole, {"f": "1 - 2/r + r^2"}, 3, sqrt(27 / 28), 1),
        (hole, {"f": "1 - 1/r^2", "dimensions": 5}, sqrt(2), 2, sqrt(2)),
        (hole, {"f": "1 - 2/r", "h": "(1 - 2/r)(1 - 1/r)"}, 3, sqrt(27), sqrt(2 / 3)),
        (hole, bounce(1), sqrt(8), sqrt(27), sqrt(8 / 9)),
        (wormhole, bounce(2.5), sqrt(2.75), sqrt(27), sqrt(2.75 / 9)),
        (wormhole, bounce(3), 0, sqrt(27), 0),
        (wormhole, ELLIS, 0, 1, 1),
        (wormhole, THROAT, 1, 1, 1),
    ],
)
def test_photon_spheres(build, metric, radius, shadow, ratio):
    sphere = photon_sphere(build(**metric, l=1))
    assert (sphere.radius, sphere.shadow) == (exactly(radius), exactly(shadow))
    assert (sphere.frequency, sphere.lyapunov) == (exactly(1 / shadow), exactly(ratio / shadow))


@pytest.mark.parametrize(("height", "outer"), [(1, False), (8, True)])
def test_of_several_photon_spheres_the_highest_casts_the_shadow(height, outer):
    equation = hole(f=f"(1 - 2/r)(1 + {height}exp(-(r - 10)^2))", l=1)
    sphere, r = photon_sphere(equation), np.linspace(2.1, 20, 200_001)
    least = (r / np.sqrt((1 - 2 / r) * (1 + height * np.exp(-((r - 10) ** 2))))).min()
    assert sphere.shadow == pytest.approx(least, rel=1e-7) and (sphere.radius > 9) == outer
    assert [other.radius > 9 for other in sphere.others] == [not outer]
    with pytest.raises(InputError, match="trapped between several"):
        eikonal(equation)


@pytest.mark.parametrize(
    ("build", "problem"),
    [
        (hole, {"f": "1 - 2/r + 0.5/r^2 - r^2/100", "field": "electromagnetic"}),
        (hole, {"f": "1 - 1/r^3", "dimensions": 6}),
        (hole, {"f": "1 - 1/r^2", "dimensions": 5, "field": "dirac"}),
        (wormhole, THROAT),
    ],
)
def test_modes_tend_to_the_eikonal_limit(build, problem):
    equation = build(**problem, l=60)
    for mode in qnmlib.find_modes(equation, count=2, digits=6, family="oscillating"):
        assert eikonal(equation, n=mode.n).omega == pytest.approx(mode.omega, rel=1e-3)


@pytest.mark.parametrize(
    ("call", "equation", "reason"),
    [
        (photon_sphere, lambda: hole(f="r^2 - 1", dimensions=3, l=1), "no photon sphere"),
        (photon_sphere, lambda: qnmlib.kerr(l=2, m=2, a=0.5), "rotating"),
        (photon_sphere, qnmlib.poschl_teller, "Pöschl–Teller"),
        (horizons, qnmlib.poschl_teller, "only a barrier"),
        (horizons, lambda: qnmlib.schwarzschild_interior(l=2), "interior"),
        (potential, lambda: "1 - 2/r", "static black hole"),
        (eikonal, lambda: hole(f="1 - 2/r + r^2", l=1), "anti-de Sitter"),
        (eikonal, lambda: hole(f="1 - 2/r", potential="6f/r^2"), "multipole"),
        (eikonal, lambda: wormhole(**THROAT, l=1, field_mass=1), "massive"),
        (eikonal, lambda: wormhole(f="1 - 2/r", h="1 - 2.5/r", l=1), "several"),
    ],
)
def test_the_rest_is_refused_by_name(call, equation, reason):
    problem = equation()
    with pytest.raises(InputError, match=reason):
        call(problem)


@pytest.mark.parametrize(
    ("equation", "V", "tortoise"),
    [
        (
            lambda: qnmlib.schwarzschild(l=2),
            lambda r: (1 - 2 / r) * (6 / r**2 - 6 / r**3),
            lambda r: r + 2 * np.log(r - 2),
        ),
        (
            lambda: hole(f="(1 - 1/r)^2", field="electromagnetic", l=1),
            lambda r: 2 * (r - 1) ** 2 / r**4,
            lambda r: r + 2 * np.log(r - 1) - 1 / (r - 1),
        ),
        (
            lambda: hole(f="r^2 - 1", dimensions=3, l=0),
            lambda r: (r**2 - 1) * (3 + 1 / r**2) / 4,
            lambda r: -np.arctanh(1 / r),
        ),
        (lambda: wormhole(**ELLIS, l=0), lambda r: (r**2 + 1) ** -2, lambda r: r),
        (
            lambda: hole(f="1 - 2/r", potential="f*(2 + i*omega)/r^2"),
            lambda r: (1 - 2 / r) * (2 + 0.3j) / r**2,
            lambda r: r + 2 * np.log(r - 2),
        ),
    ],
)
def test_potentials_against_the_tortoise_coordinate(equation, V, tortoise):
    found = pickle.loads(pickle.dumps(potential(equation(), omega=0.3)))
    np.testing.assert_allclose(found.V, V(found.r), rtol=1e-10)
    assert np.ptp(found.tortoise - tortoise(found.r)) < 1e-7
    assert abs(found.V[0]) < 0.02 * abs(found.V).max()


def test_the_tortoise_coordinate_starts_at_the_peak_the_throat_or_the_boundary():
    flat = potential(qnmlib.schwarzschild(l=2))
    assert flat.tortoise[flat.V.argmax()] == 0 and flat.omega is None
    both = potential(wormhole(**THROAT, l=0))
    np.testing.assert_allclose(both.V, (both.tortoise**2 + 1) ** -2, rtol=1e-6)
    boxed = potential(hole(f="r^2 - 1", dimensions=3, l=0))
    np.testing.assert_allclose(boxed.tortoise, -np.arctanh(1 / boxed.r), rtol=1e-7)


def test_the_plot_has_a_curve_for_each_distinct_entry():
    coupled = potential(hole(f="1 - 2/r", potential="[[6f/r^2, f/r^3], [f/r^3, 2f/r^2]]"))
    coupled.plot(ax=(ax := Figure().add_subplot()), against="r")
    assert [line.get_label() for line in ax.lines] == ["$V_{11}$", "$V_{12}$", "$V_{22}$"]
    r, V = ax.lines[1].get_data()
    np.testing.assert_allclose(V, (1 - 2 / r) / r**3, rtol=1e-10)
    with pytest.raises(InputError, match="against must be"):
        coupled.plot(against="x")
