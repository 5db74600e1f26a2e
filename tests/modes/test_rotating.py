"""Rotating metrics other than Kerr: reference values, limits, labels, sweeps and refusals."""

import json
import math
import pickle
import warnings

import numpy as np
import pytest
from referee import checked
from spinning import FIELDS, assert_solves, de_sitter_hole
from truth import assert_close

import qnmlib
from qnmlib import find_modes, kerr, kerr_de_sitter, kerr_newman, kerr_sen, rotating_black_hole
from qnmlib.cli import main
from qnmlib.errors import InputNotice
from qnmlib.methods import Galerkin

pytestmark = pytest.mark.filterwarnings("ignore::qnmlib.errors.InputNotice")

ONE = "exp(log(r))/r"
"""A factor that keeps a quadratic Δ from the recurrence."""
MATTER = {"field_mass": 0.2, "field_charge": 0.2}
NEWMAN = {"l": 1, "m": 1, "a": 0.6, "Q": 0.5, **MATTER}
BARDEEN = {"f": "1 - 2r^2/(r^2 + g^2)^(3/2)", "parameters": {"g": 0.3}}
CLOUD = {"l": 1, "m": 1, "field": "scalar"}


def overtones(modes):
    return [mode for mode in modes if mode.family == "oscillating" and mode.omega.real > 0]


def notices(problem, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        find_modes(problem, **options)
    return " ".join(str(one.message) for one in caught if one.category is InputNotice)


# The reference values come from independent programs, by Leaver's recurrence and by shooting.
@pytest.mark.parametrize(
    ("make", "count", "truth"),
    [
        (
            lambda: kerr_newman(**NEWMAN),
            4,
            [0.4410777619853311 - 0.0874137695257989j, 0.4224873935785720 - 0.2701798542552105j],
        ),
        (
            lambda: kerr_sen(l=2, m=2, a=0.5, b=0.18),
            2,
            [0.6510345239063717 - 0.0920051649218013j, 0.6412215836709382 - 0.2780343082387107j],
        ),
        (lambda: kerr_sen(l=2, m=-2, a=0.5, b=0.18), 1, [0.4442958593166814 - 0.0977861298069007j]),
        (
            lambda: kerr_de_sitter(l=2, m=2, a=0.5, Lambda=0.02),
            2,
            [0.4367437522021388 - 0.0788270472629711j, 0.4240574486876 - 0.2385664903022j],
        ),
        (
            lambda: kerr_de_sitter(l=1, m=1, a=0.5, Lambda=0.02, field="conformal-scalar"),
            1,
            [0.3211493182540054 - 0.0856643564604982j],
        ),
    ],
)
def test_the_reference_values_lie_within_the_errors(make, count, truth):
    for mode, omega in zip(overtones(find_modes(make(), count=count)), truth, strict=True):
        assert abs(mode.omega - omega) < mode.error + 6e-14 < 1e-12


@pytest.mark.parametrize("kind", ["rotating", "rotating_bound_states", "rotating_de_sitter"])
def test_a_random_hole_agrees_with_an_independent_shooting(kind):
    assert checked(kind, 0) == ("right", "")


@pytest.mark.parametrize("field", ["electromagnetic", "scalar"])
def test_the_other_fields_on_kerr_de_sitter_agree_with_it_too(field):
    problem = kerr_de_sitter(l=1, m=-1, a=0.9, Lambda=0.07, field=field)
    assert_solves(de_sitter_hole(field, 0.9, -1, 0.07), problem, find_modes(problem), 1e-9)


@pytest.mark.parametrize(
    ("rotating", "limit"),
    [
        (
            lambda: kerr_newman(**NEWMAN | {"a": 0}),
            lambda: qnmlib.reissner_nordstrom(l=1, Q=0.5, field="scalar", **MATTER),
        ),
        (
            lambda: kerr_de_sitter(l=2, m=1, a=0, Lambda=0.02),
            lambda: qnmlib.schwarzschild_de_sitter(l=2, Lambda=0.02, field="polar"),
        ),
        (
            lambda: rotating_black_hole(**BARDEEN, spin=0, l=2, m=2),
            lambda: qnmlib.bardeen(l=2, g=0.3),
        ),
        (
            lambda: kerr_newman(l=2, m=1, a=0.9, Q=0),
            lambda: kerr(l=2, m=1, a=0.9, field="scalar"),
        ),
        (
            lambda: kerr_sen(l=1, m=-1, a=1.4, b=0, M=2),
            lambda: kerr(l=1, m=-1, a=1.4, M=2, field="scalar"),
        ),
        (lambda: kerr_de_sitter(l=2, m=2, a=0.7, Lambda=0), lambda: kerr(l=2, m=2, a=0.7)),
    ],
)
def test_each_metric_has_the_modes_and_the_labels_of_its_limit(rotating, limit):
    modes, truth = find_modes(rotating(), count=3), find_modes(limit(), count=3)
    assert_close(modes, truth)
    assert [(m.n, m.family) for m in modes] == [(m.n, m.family) for m in truth]
    assert modes.w == pytest.approx(truth.w, abs=1e-11)


def test_a_small_cosmological_constant_moves_the_kerr_mode_in_proportion():
    flat = find_modes(kerr(l=1, m=1, a=0.8, field="electromagnetic"))[0]
    holes = (
        kerr_de_sitter(l=1, m=1, a=0.8, Lambda=x, field="electromagnetic") for x in (1e-6, 1e-9)
    )
    near, nearer = (find_modes(hole, family="oscillating")[0] for hole in holes)
    assert near.omega - flat.omega == pytest.approx(1000 * (nearer.omega - flat.omega), rel=1e-3)
    assert pytest.approx(flat.A, abs=1e-8) == nearer.A


def test_the_de_sitter_family_has_labels_of_its_own_and_rotates_with_its_horizon():
    """In empty de Sitter space, a conformal scalar has ω = mΩ − i(l + 1 + n)√(Λ/3)."""
    hole = kerr_de_sitter(l=1, m=1, a=0.5, Lambda=3e-4, field="conformal-scalar")
    modes, drag = find_modes(hole, count=2), qnmlib.horizons(hole)[-1].angular_velocity
    assert [(mode.family, mode.n) for mode in modes] == [("imaginary", 0), ("imaginary", 1)]
    assert modes.omega.imag == pytest.approx([-0.02, -0.03], rel=2e-3)
    assert modes.omega.real == pytest.approx([drag, drag], rel=0.03)
    assert find_modes(hole, family="imaginary").omega == pytest.approx(modes.omega[:1], abs=1e-13)


def test_the_wronskian_of_a_typed_metric_agrees_with_the_recurrence_of_its_catalogue_entry():
    typed = rotating_black_hole(
        f=f"1 - 2/r + {ONE}/(4r^2)", electric_potential="1/(2r)", spin=0.6, l=1, m=1, **MATTER
    )
    assert typed.equations.series is None and kerr_newman(**NEWMAN).equations.series
    modes, truth = (find_modes(hole, count=2, digits=18) for hole in (typed, kerr_newman(**NEWMAN)))
    assert_close(modes, truth)
    for mode, other in zip(modes, truth, strict=True):
        assert abs(mode.A_mp - other.A_mp) < mode.A_error + other.A_error < 1e-16
        r = np.array([1.7, 3, 12])
        ratio = mode.radial(r) / other.radial(r)
        assert ratio == pytest.approx([ratio[0]] * 3, rel=1e-5)


def test_a_typed_kerr_sen_metric_is_its_catalogue_entry():
    metric = {
        "f": "1 - 2r/(r*(r + 2b))",
        "areal_radius": "sqrt(r*(r + 2b))",
        "parameters": "b=0.18",
    }
    typed = rotating_black_hole(**metric, h="1 - 2/(r + 2b)", spin=0.5, l=2, m=2)
    assert_close(find_modes(typed, count=2), find_modes(kerr_sen(l=2, m=2, a=0.5, b=0.18), count=2))
    assert "Δ = r*(r + 2*b)*(1 - 2*r/(r*(r + 2*b))) + spin^2" in repr(find_modes(typed))
    assert typed.inputs["K"] == "(r*(r + 2*b) + spin^2)*omega - spin*m"


def test_with_a_charge_both_signs_are_listed_and_mirror_those_of_the_opposite_charge():
    modes = find_modes(kerr_newman(**NEWMAN), count=4)
    opposite = find_modes(kerr_newman(**NEWMAN | {"m": -1, "field_charge": -0.2}), count=4)
    assert sorted((m.n, m.omega.real > 0) for m in modes) == [(0, 0), (0, 1), (1, 0), (1, 1)]
    assert (np.diff(modes.omega.imag) < 0).all()
    assert_close(modes, [mode.mirror() for mode in opposite])
    assert modes[0].radial(4) == pytest.approx(opposite[0].mirror().radial(4), rel=1e-6)


def test_a_sequence_that_rotation_makes_long_lived_comes_first():
    modes = find_modes(kerr_newman(l=1, m=1, a=0.865, Q=0.5, field_charge=0.2), count=4)
    assert [(mode.n, mode.omega.real > 0) for mode in modes] == [(n, True) for n in range(4)]


def test_a_mode_without_a_counterpart_at_zero_spin_brings_a_notice():
    """It is the fundamental of a lighter field, continued in the mass instead."""
    track = qnmlib.sweep(lambda mu: kerr(**CLOUD, a=0.99, field_mass=mu), [0, 0.7])
    assert track.omega[0] == pytest.approx(find_modes(kerr(**CLOUD, a=0.99)).omega[0], abs=1e-12)
    assert f"ω = {track.omega[1].real:.4f}" in notices(kerr(**CLOUD, a=0.99, field_mass=0.7))


def test_a_sweep_says_that_the_labels_of_a_heavy_field_may_skip_its_fundamental():
    with pytest.warns(InputNotice, match="so heavy a field"):
        qnmlib.sweep(lambda a: kerr(**CLOUD, a=a, field_mass=0.55), [0, 0.9])


# These frequencies are from an independent shooting.
def test_a_charged_mode_that_rotation_brings_across_the_cut_is_reported():
    hole = kerr_newman(l=1, m=1, a=0.85, Q=0.5, field_charge=-2.6)
    assert "ω = 0.00570999 − 0.0200577i" in notices(hole, count=2)


def test_a_label_beside_the_branch_point_is_continued():
    (mode,) = find_modes(kerr_newman(l=1, m=1, a=0.85, Q=0.5, field_charge=-2.4))
    assert mode.omega == pytest.approx(0.0239266853 - 0.0306970835j, abs=1e-10)


def test_a_metric_whose_terms_cancel_at_large_r_is_flat_all_the_same():
    hole = rotating_black_hole(f="1 + 5r^2*(1 - sqrt(1 + 0.8/r^3))", spin=0.6, l=2, m=2)
    assert find_modes(hole)[0].omega == pytest.approx(0.63270865994 - 0.08509917923j, abs=1e-10)


def test_a_quasi_resonance_that_leaves_the_sheet_is_left_out_with_a_notice():
    hole = kerr(l=1, m=-1, a=0.9, field="scalar", field_mass=0.5)
    with pytest.warns(InputNotice, match="n = 0 .* crossed the real axis"):
        assert find_modes(hole)[0].n == 1


def test_the_growing_states_of_kerr_have_six_digits_of_their_rates():
    states = find_modes(kerr(**CLOUD, a=0.99, field_mass=0.42), count=2, family="bound")
    assert [(state.n, state.family) for state in states] == [(0, "bound"), (1, "bound")]
    assert states.omega.real == pytest.approx([0.4088055649682572, 0.4150757013103340], abs=1e-13)
    assert states.omega.imag == pytest.approx([1.50386469255e-7, 5.362146642e-8], rel=1e-7, abs=0)
    assert (states.error < 1e-6 * states.omega.imag).all()
    R = abs(states[0].radial([10, 200]))
    assert R[1] < 1e-4 * R[0]


def test_the_largest_growth_rate_is_dolans():
    """His abstract has about 1.5e-7 for a = 0.99, at Mμ near 0.42."""
    masses = [0.41, 0.42, 0.43]
    track = qnmlib.sweep(lambda mu: kerr(**CLOUD, a=0.99, field_mass=mu), masses, family="bound")
    assert track.parameter == "field_mass" and track.omega.imag.argmax() == 1
    assert track.omega.imag.max() == pytest.approx(1.5e-7, rel=0.01)


def test_a_light_field_has_the_hydrogenic_spectrum_and_the_rate_of_matched_asymptotics():
    """For l = m = 1 it is x(1 − a² + x²)μ⁹/48, with x = a − 2μr₊, to relative order μ."""
    a, mu = 0.5, 0.04
    (state,) = find_modes(kerr(**CLOUD, a=a, field_mass=mu), family="bound")
    assert 1 - state.omega.real / mu == pytest.approx(mu**2 / 8, rel=0.01)
    x = a - 2 * mu * (1 + math.sqrt(1 - a * a))
    assert state.omega.imag / (x * (1 - a * a + x * x) * mu**9 / 48) == pytest.approx(1, rel=mu)
    assert state.error < 1e-6 * state.omega.imag


@pytest.mark.parametrize(
    ("make", "is_unstable"),
    [
        (lambda: kerr(**CLOUD, a=0.99, field_mass=0.42), True),
        (lambda: kerr(**CLOUD, a=0.99, field_mass=0.445), True),  # μ is above mΩ, but Re ω is not
        (lambda: kerr(**CLOUD, a=0.99, field_mass=0.46), False),
        (lambda: kerr(**CLOUD, a=-0.99, field_mass=0.2), False),
        (lambda: kerr(**CLOUD, a=0.9, field_mass=1e-8), True),
        (lambda: kerr(**CLOUD, a=0.99), False),
        (lambda: kerr_newman(**NEWMAN | {"m": -1, "field_charge": -0.2}), True),
        (lambda: kerr_newman(**NEWMAN | {"field_charge": 0.6}), False),  # qQ > Mμ binds nothing
    ],
)
def test_the_default_list_says_if_the_field_is_superradiantly_unstable(make, is_unstable):
    text = notices(make())
    assert ("superradiantly unstable" in text) == is_unstable and "not known" not in text


@pytest.mark.parametrize(
    ("family", "values"),
    [
        (lambda a: kerr_sen(l=2, m=2, a=a, b=0.18), [0.8, -0.5, 0.1]),
        (lambda Q: kerr_newman(l=1, m=1, a=0.5, Q=Q, field_charge=0.1), [0.4, 0.8, 0]),
        (lambda x: kerr_de_sitter(l=2, m=2, a=0.3, Lambda=x), [0.02, 0.05]),
        (lambda a: rotating_black_hole(**BARDEEN, spin=a, l=1, m=1), [0.2, 0.6]),
    ],
)
def test_a_sweep_over_any_parameter_gives_the_modes_of_its_points(family, values):
    track = qnmlib.sweep(family, values, n=1)
    last = overtones(find_modes(family(values[-1]), count=4, family="oscillating"))[1]
    assert not track.failures
    assert abs(track.omega[-1] - last.omega) < track.error[-1] + last.error
    assert track.A[-1] == pytest.approx(last.A, abs=1e-11)


def test_a_sweep_past_extremality_keeps_its_other_points():
    with pytest.warns(UserWarning, match="extremal"):
        track = qnmlib.sweep(lambda Q: kerr_newman(l=1, m=1, a=0.6, Q=Q), [0.1, 0.9, 0.7])
    assert list(track.failures) == [1]


@pytest.mark.parametrize("make", [lambda: kerr(l=2, m=2, a=0.9999), lambda: kerr_newman(**NEWMAN)])
def test_every_rotating_search_has_a_budget(make):
    with pytest.raises(qnmlib.ConvergenceError, match=r"work allowed ran out.*budget=0\.005"):
        find_modes(make(), count=3, budget=0.001)


@pytest.mark.parametrize(
    "make",
    [
        lambda: kerr(**CLOUD, a=0.5, field_mass="1/sqrt(50)"),
        lambda: kerr_de_sitter(l=2, m=-1, a=0.5, Lambda=0.05, M=1.2),
        lambda: rotating_black_hole(**BARDEEN, spin="2*g", l=1, m=1, h="f"),
    ],
)
def test_a_stored_result_keeps_its_problem_and_its_functions(make):
    modes = find_modes(make())
    (mode,) = stored = pickle.loads(pickle.dumps(modes))
    assert repr(stored) == repr(modes) and mode == modes[0]
    assert mode.radial(3.5) == pytest.approx(modes[0].radial(3.5))
    assert mode.wavefunction(0) == pytest.approx(1)
    mass = float(modes.equation.mass)
    assert mode.hertz(solar_masses=10) == pytest.approx(3231.25 * mass * mode.omega.real, rel=1e-5)


def residual(function, x, coefficients):
    """What is left of c₂f″ + c₁f′ + c₀f, beside the size of its terms."""
    h = 0.01 * np.arange(-4, 5)
    f, slope, half = np.polynomial.polynomial.polyfit(h, function(x + h), 8)[:3]
    terms = np.multiply(coefficients, [2 * half, slope, f])
    return abs(terms.sum()) / abs(terms).sum()


@pytest.mark.parametrize("field", ["gravitational", "scalar"])
def test_the_functions_of_kerr_de_sitter_solve_its_equations(field):
    a, m, Lambda, (s, coupling), r, x = 0.8, 2, 0.06, FIELDS[field], 3.0, 0.3
    (mode,) = find_modes(kerr_de_sitter(l=2, m=m, a=a, Lambda=Lambda, field=field))
    alpha, c = Lambda * a * a / 3, a * mode.omega
    Xi, p = 1 + alpha, 1 + alpha * x * x
    separation = mode.A + Xi**2 * (c * c - 2 * c * m)

    Delta = np.polynomial.Polynomial([a * a, -2, 1 - alpha, 0, -Lambda / 3])
    K, slope = Xi * ((r * r + a * a) * mode.omega - a * m), Delta.deriv()(r)
    V = (K * K - 1j * s * K * slope) / Delta(r) + 4j * s * Xi * mode.omega * r - separation
    V -= coupling * Lambda / 3 * (s + 1) * (2 * s + 1) * r * r
    assert residual(mode.radial, r, [Delta(r), (s + 1) * slope, V]) < 1e-6

    U = separation + s * (1 - alpha) - coupling * alpha * x * x
    U += 4 * s * x * Xi * (m * alpha - c * Xi) / p
    U -= Xi**2 * (m + s * x - (1 - x * x) * c) ** 2 / (p * (1 - x * x))
    terms = [p * (1 - x * x), 2 * x * (alpha * (1 - x * x) - p), U]
    assert residual(lambda x: mode.harmonic(np.arccos(x)), x, terms) < 1e-9
    assert sum(abs(weight) ** 2 for weight in mode.mixing.values()) == pytest.approx(1)
    with pytest.raises(qnmlib.InputError, match="within the one at"):
        mode.radial(50)


@pytest.mark.parametrize(
    ("hole", "Delta", "square", "Xi"),
    [
        (lambda: kerr(l=2, m=2, a=0.6, M=2), [0.36, -4, 1], lambda r: r * r, 1),
        (lambda: kerr_newman(**NEWMAN), [0.61, -2, 1], lambda r: r * r, 1),
        (lambda: kerr_sen(l=0, m=0, a=0.6, b=0.2), [0.36, -1.6, 1], lambda r: r * (r + 0.4), 1),
        (
            lambda: kerr_de_sitter(l=2, m=2, a=0.6, Lambda=0.03),
            [0.36, -2, 1 - 0.0036, 0, -0.01],
            lambda r: r * r,
            1.0036,
        ),
    ],
)
def test_the_horizons_have_their_closed_forms(hole, Delta, square, Xi):
    Delta, found = np.polynomial.Polynomial(Delta), qnmlib.horizons(hole())
    r = np.array([root for root in Delta.roots().real if root > 0])
    assert [one.kind for one in found] == ["inner", "event", "cosmological"][: len(r)]
    kappa = abs(Delta.deriv()(r)) / (2 * Xi * (square(r) + 0.36))
    truth = [r, kappa, 0.6 / (square(r) + 0.36), np.sqrt((square(r) + 0.36) / Xi)]
    names = "radius", "surface_gravity", "angular_velocity", "areal_radius"
    assert [[getattr(one, name) for one in found] for name in names] == pytest.approx(
        np.array(truth)
    )
    assert qnmlib.hawking_temperature(hole()) == pytest.approx(kappa[1] / (2 * np.pi))
    assert hole().radius == pytest.approx(r[1])


def test_the_papers_methods_take_a_quadratic_delta():
    hole = kerr_sen(l=2, m=2, a=0.5, b=0.18)
    root = hole.root(Galerkin(size=28), omega=0.65 - 0.09j, A=6)
    assert root.omega == pytest.approx(0.6510345239063717 - 0.0920051649218013j, abs=1e-9)
    with pytest.raises(qnmlib.InputError, match="not quadratic"):
        kerr_de_sitter(l=2, m=2, a=0.5, Lambda=0.02).root(Galerkin(size=9), omega=0.4, A=3)


def typed(**changes):
    return rotating_black_hole(**{"f": "1 - 2/r", "spin": 0.5, "l": 2, "m": 2} | changes)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: typed(spin=1), r"\|spin\| < 1, as the event horizon is extremal"),
        (lambda: typed(**BARDEEN, spin=-0.95), "extremal"),
        (lambda: typed(f="(1 - 1/r)^2", spin=0.01), "extremal already"),
        (lambda: kerr_newman(l=1, m=1, a=0.8, Q=0.6), r"\|a\| < 0.8, .* extremal"),
        (lambda: kerr_newman(l=1, m=1, a=0, Q=1.2), "extremal"),
        (lambda: kerr_sen(l=1, m=1, a=0.9, b=0.18), r"\|a\| < 0.82"),
        (lambda: kerr_de_sitter(l=2, m=2, a=1.01, Lambda=0.02), r"\|a\| < 1.006"),
        (lambda: kerr_de_sitter(l=2, m=2, a=0.5, Lambda=0.12), "Lambda must"),
        (lambda: typed(m=3), r"\|m\| ≤ l"),
        (lambda: typed(h="(1 - 2/r)*(1 - 1/r)"), "needs h = f"),
        (lambda: typed(f="1 - 2/r - r^2/100"), "asymptotically flat.*kerr_de_sitter"),
        (lambda: typed(f="1 - 2/r + r^2"), "asymptotically flat"),
        (lambda: typed(f="0.9 - 2/r"), "f does not tend to 1"),
        (lambda: typed(areal_radius="2r"), "dR/dr does not tend to 1"),
        (lambda: typed(f="1 - 2/r + Heaviside(r - 9)/r^2"), "piecewise"),
        (lambda: typed(field_charge=1, electric_potential="1/r - 1/2"), "vanish at large r"),
        (lambda: typed(field="gravitational"), "only a scalar"),
        (lambda: kerr_newman(l=2, m=2, a=0.5, Q=0.1, field="electromagnetic"), "separate"),
        (lambda: kerr(l=2, m=2, a=0.5, field_mass=0.1), "'scalar' only"),
        (lambda: find_modes(typed(), family="bound"), "give field_mass"),
    ],
)
def test_what_cannot_be_solved_is_refused_with_the_reason(make, cause):
    with pytest.raises(qnmlib.InputError, match=cause):
        make()


def test_the_command_takes_a_typed_metric_with_a_spin(capsys):
    metric = ["--f", "1 - 2/r + Q^2/r^2", "--set", "Q=0.5", "-l", "2", "-m", "-2"]
    (truth,) = find_modes(kerr_newman(l=2, m=-2, a=0.6, Q=0.5))
    assert main(["modes", *metric, "--spin", "0.6", "--format", "json"]) == 0
    document = json.loads(capsys.readouterr().out)
    assert float(document["modes"][0]["omega"]["re"]) == pytest.approx(truth.omega.real, abs=1e-12)
    assert document["inputs"]["Δ"] == "r^2*(1 - 2/r + Q^2/r^2) + spin^2"
    assert main(["sweep", *metric, "--vary", "spin=0,0.6"]) == 0
    assert f"{truth.omega.real:.12f}"[:-1] in capsys.readouterr().out.splitlines()[-1]
    assert main(["modes", *metric]) == 2
    assert "add --spin" in capsys.readouterr().err


def test_a_sweep_file_in_another_parameter_is_continued(tmp_path):
    path = tmp_path / "sen.csv"
    line = f"sweep kerr-sen -l 1 -m 1 --set a=0.4 --vary b=0:0.5:4 --out {path}".split()
    assert main(line) == 0
    whole = path.read_text()
    path.write_text("".join(whole.splitlines(keepends=True)[:3]))
    assert main(line) == 0
    before, after = (
        [row.split(",")[:5] for row in x.splitlines()] for x in (whole, path.read_text())
    )
    assert after == before
