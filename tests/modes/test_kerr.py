"""Kerr's modes and sweeps: Cook's tables, the qnm package, limits and symmetries."""

import copy
import pickle
from pathlib import Path

import mpmath
import numpy as np
import pytest
from qnm.spinsequence import KerrSpinSeq

import qnmlib
from qnmlib import find_modes, kerr, sweep
from qnmlib.methods import Collocation, ContinuedFraction, Galerkin, ImprovedMatrix, LeastSquares

# Cook's tables: ω and A at a = 0.69, l = 2, by m and n.
COOK = {
    (2, 0): (0.5282207863216 - 0.0811622877725j, 2.9300942151376 + 0.1806220784153j),
    (2, 5): (0.4175971922302 - 0.9251416512188j, 3.4896859448978 + 1.9677964019674j),
    (2, 7): (0.4184197686581 - 1.2975579060721j, 3.7998189745365 + 2.7412178820975j),
    (-2, 0): (0.3104830621676 - 0.0887360810138j, 4.5407314209269 - 0.1444685609697j),
}
WEIGHTS = {"gravitational": -2, "electromagnetic": -1, "scalar": 0}


def peer(l, m, n, spins, s=-2, step=0.02):
    sequence = KerrSpinSeq(s=s, l=l, m=m, n=n, a_max=max(spins), cf_tol=1e-12, Nr_max=20_000)
    sequence.delta_a_max = step
    sequence.do_find_sequence()
    return np.array([sequence(a)[:2] for a in spins]).T


def spun(l=2, m=2, **more):
    return lambda a: kerr(l=l, m=m, a=a, **more)


@pytest.mark.parametrize(("m", "n"), COOK)
def test_cooks_values(m, n):
    mode = find_modes(kerr(l=2, m=m, a=0.69), count=n + 1, digits=14)[n]
    assert mode.n == n
    assert abs(np.subtract((mode.omega, mode.A), COOK[m, n])).max() < 1e-11


@pytest.mark.parametrize(("l", "m"), [(l, m) for l in (2, 3, 4) for m in range(-l, l + 1)])
def test_the_qnm_package_agrees_over_a_grid(l, m):
    spins = [0.1, 0.5, 0.7, 0.9]
    for n in range(4):
        track = sweep(spun(l, m), spins, n=n)
        assert abs([track.omega, track.A] - peer(l, m, n, spins)).max() < 1e-9


@pytest.mark.parametrize(
    ("field", "l", "m", "a"),
    [("scalar", 0, 0, 0.9), ("scalar", 2, 1, 0.9), ("electromagnetic", 1, -1, 0.9)]
    + [("gravitational", 2, 2, 0.999), ("gravitational", 12, 7, 0.8)],
)
def test_other_fields_and_high_spin_agree_with_the_qnm_package(field, l, m, a):
    mode = find_modes(kerr(l=l, m=m, a=a, field=field))[0]
    assert abs([[mode.omega], [mode.A]] - peer(l, m, 0, [a], WEIGHTS[field])).max() < 1e-9


@pytest.mark.parametrize(
    ("l", "m", "a", "count"),
    [(2, 2, 0.69, 8), (2, -1, 0.99, 3), (3, 3, 0.999, 2), (30, -7, 0.6, 2)],
)
def test_the_errors_of_omega_and_A_cover_the_truth(l, m, a, count):
    rough, sharp = (find_modes(kerr(l=l, m=m, a=a), count=count, digits=d) for d in (12, 25))
    with mpmath.workdps(40):
        for mode, truth in zip(rough, sharp, strict=True):
            assert abs(mode.omega_mp - truth.omega_mp) < mode.error < 1e-12 * abs(mode.omega)
            assert abs(mode.A_mp - truth.A_mp) < mode.A_error < 1e-10 * abs(mode.A)


@pytest.mark.parametrize("field", WEIGHTS)
@pytest.mark.parametrize("a", [0, 1e-40])
def test_no_spin_is_schwarzschild_to_thirty_digits(field, a):
    s, static = WEIGHTS[field], field.replace("gravitational", "axial")
    expected = find_modes(qnmlib.schwarzschild(l=3, field=static), count=3, digits=34)
    modes = find_modes(kerr(l=3, m=-2, a=a, field=field), count=3, digits=30)
    with mpmath.workdps(50):
        for mode, truth in zip(modes, expected, strict=True):
            assert abs(mode.omega_mp - truth.omega_mp) < mode.error + truth.error
            assert abs(mode.A_mp - (12 - s * (s + 1))) < 1e-30


def test_reversing_the_spin_reverses_m_and_the_mirror_mode_solves_the_equations_for_minus_m():
    mode = find_modes(kerr(l=2, m=1, a=0.6))[0]
    reversed_ = find_modes(kerr(l=2, m=-1, a=-0.6))[0]
    assert (reversed_.omega, reversed_.A) == pytest.approx((mode.omega, mode.A), abs=1e-12)
    mirror = mode.mirror()
    assert mirror.omega == -mode.omega.conjugate()
    root = kerr(l=2, m=-1, a=0.6).root(ImprovedMatrix(nodes=24), omega=mirror.omega, A=mirror.A)
    assert (root.omega, root.A) == pytest.approx((mirror.omega, mirror.A), abs=1e-8)


def test_the_mass_sets_the_unit_and_w_is_omega_times_the_horizons_radius():
    mode = find_modes(kerr(l=2, m=2, a=6.9, M=10))[0]
    assert mode.omega == pytest.approx(COOK[2, 0][0] / 10, abs=1e-13)
    assert mode.w == pytest.approx(COOK[2, 0][0] * (1 + (1 - 0.69**2) ** 0.5), abs=1e-12)


@pytest.mark.parametrize("kind", [np.float16, np.float32, np.float64, np.longdouble, str])
def test_a_spin_of_any_type_means_the_decimal_that_it_shows(kind):
    assert abs(find_modes(kerr(l=np.int8(2), m=2, a=kind("0.69")))[0].omega - COOK[2, 0][0]) < 1e-12


@pytest.mark.parametrize(
    ("bad", "cause"),
    [({"a": 1}, "extremal"), ({"a": -2}, "extremal"), ({"a": np.nan}, "finite")]
    + [({"m": 3}, r"\|m\| ≤ l"), ({"l": 1, "m": 0}, "l must"), ({"field": "axial"}, "field must")],
)
def test_bad_input_is_refused(bad, cause):
    with pytest.raises(qnmlib.InputError, match=cause):
        kerr(**{"l": 2, "m": 2, "a": 0.5} | bad)


def test_a_damped_mode_is_followed_to_the_brink_of_extremality():
    """There it is linear in the spin, though F itself grows very steeply with ω."""
    one, two, three = sweep(spun(m=-2), [0.99997, 0.99998, 0.99999]).omega
    assert abs(one - 2 * two + three) < 1e-10 < 1e-7 < abs(one - two)


def test_all_of_kerrs_labelled_modes_oscillate():
    hole = kerr(l=2, m=2, a=0.69)
    assert find_modes(hole, family="oscillating")[0] == find_modes(hole)[0]
    with pytest.raises(qnmlib.InputError, match="for static"):
        find_modes(hole, family="imaginary")


def test_both_modes_with_n_8_are_listed_and_later_labels_stay():
    """The values are from Jiménez Forteza and Mourier's public tables."""
    modes = find_modes(kerr(l=2, m=2, a=0.5), count=11)
    assert [mode.n for mode in modes] == [*range(9), 8, 9]
    pair = [0.3010183388 - 1.6659917852j, 0.297950203 - 1.8893002602j]
    assert modes.omega[8:10] == pytest.approx(pair, abs=2e-10)
    assert modes[10].omega == pytest.approx(sweep(spun(), [0.5], n=9).omega[0], abs=1e-11)
    single = find_modes(kerr(l=2, m=2, a=-0.5), count=10)
    assert [mode.n for mode in single] == list(range(10))
    assert single[8].omega == pytest.approx(0.0983563257 - 2.0785062815j, abs=2e-10)


def test_n_8_leaves_the_special_frequency_or_comes_out_from_behind_the_cut():
    against = sweep(spun(m=-2), [0, 1e-7, 0.5], n=8)
    assert [mode.special for mode in against.modes] == [True, False, False]
    assert against.omega[:2] == pytest.approx([-2j, -2j], abs=3e-6)
    assert against.omega[1].real > 0
    with pytest.warns(UserWarning, match="another Riemann sheet"):
        along = sweep(spun(), [0.002, 0.5], n=8)
    assert list(along.failures) == [0]
    assert along.omega[1] == pytest.approx(0.3010183388 - 1.6659917852j, abs=2e-10)
    assert [mode.n for mode in find_modes(kerr(l=2, m=2, a=0.002), count=9)][7:] == [7, 9]


def test_a_branch_that_crosses_the_axis_is_no_mode_until_it_comes_back():
    with pytest.warns(UserWarning, match="another Riemann sheet"):
        track = sweep(spun(m=0), [0.3, 0.35, 0.5], n=9)
    assert list(track.failures) == [1]
    assert track.omega[[0, 2]].real.min() > 0


@pytest.mark.parametrize(
    "method",
    [ImprovedMatrix(nodes=22), ImprovedMatrix(nodes=22, form="xi"), Collocation(size=20)]
    + [Galerkin(size=20), ContinuedFraction(order=40)],
    ids=repr,
)
def test_the_papers_methods_give_cooks_values(method):
    root = kerr(l=2, m=2, a=0.69).root(method, omega=0.53 - 0.08j, A=2.9 + 0.2j)
    assert (root.omega, root.A) == pytest.approx(COOK[2, 0], abs=2e-9)


def test_a_method_that_is_not_linear_is_refused():
    with pytest.raises(qnmlib.InputError, match="LeastSquares"):
        kerr(l=2, m=2, a=0.69).root(LeastSquares(size=8), omega=0.5 - 0.1j, A=3)


@pytest.mark.parametrize("n", [5, 6])
def test_a_coarse_sweep_keeps_its_branch_through_the_close_approach(n):
    fine = np.arange(0, 0.9901, 0.005).round(3)
    track = sweep(spun(), fine, n=n)
    assert abs(sweep(spun(), [0.99, 0.5], n=n).omega - track.omega[[-1, 100]]).max() < 1e-11
    assert (
        abs(track.omega[[178, 180, 190]] - peer(2, 2, n, [0.89, 0.9, 0.95], step=0.004)[0]).max()
        < 1e-8
    )
    # The fifth overtone alone stays damped as the others join the slowly damped family.
    assert (track.omega[-1].imag < -0.6) == (n == 5)


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_problems_and_results_are_cloned_whole(clone):
    hole = clone(kerr(l=2, m=2, a="1/3"))
    root = hole.root(Galerkin(size=6), omega=0.42 - 0.09j, A=3.6, digits=40)
    assert clone(root) == root
    modes, track = find_modes(hole, digits=30), sweep(spun(), [0.1, 0.2])
    assert repr(clone(modes)) == repr(modes)
    assert clone(track) == track
    mirror = modes[0].mirror()
    assert clone(mirror) == mirror
    assert clone(mirror).wavefunction(0.5) == clone(modes)[0].wavefunction(0.5).conjugate()
    for wave in ("radial", "harmonic"):
        assert getattr(clone(mirror), wave)(3) == getattr(mirror, wave)(3)


def test_a_mode_that_the_first_release_pickled_still_loads():
    stored = Path(__file__).parents[1] / "fixtures" / "kerr-mode-0.1.0.pickle"
    mode = pickle.loads(stored.read_bytes()).mirror().mirror()
    assert (mode.omega, mode.A) == pytest.approx(COOK[2, 0], abs=1e-12)
    for wave in (mode.wavefunction, mode.radial, mode.harmonic):
        with pytest.raises(qnmlib.InputError, match="only its numbers"):
            wave(0.5)
