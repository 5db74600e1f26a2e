"""A pickle holds a public description and numbers under a format version, and no internals."""

import gzip
import pickle
import pickletools
from pathlib import Path

import pytest
from awkward import AWKWARD
from pickles import PROBLEMS

import qnmlib
from qnmlib.numerics.pickling import FORMAT

PUBLIC_MODULES = {
    "qnmlib.numerics.pickling",
    "qnmlib.modes.evidence",
    "qnmlib.modes.results",
    "qnmlib.black_holes.kerr",
}


def modules_in(content):
    texts = (
        argument for _, argument, _ in pickletools.genops(content) if isinstance(argument, str)
    )
    return {text for text in texts if text.startswith("qnmlib.")}


@pytest.mark.parametrize("name", sorted(PROBLEMS.keys() - {"mixture"}))
def test_a_problem_is_stored_as_its_description(name):
    problem = PROBLEMS[name]()
    content = pickle.dumps(problem)
    assert modules_in(content) <= PUBLIC_MODULES and FORMAT.encode() in content
    assert dict(pickle.loads(content).inputs) == dict(problem.inputs)


def test_a_result_is_stored_as_its_numbers_even_after_use():
    modes = qnmlib.find_modes(PROBLEMS["typed"](), count=2)
    psi = modes[1].wavefunction(0.5)
    content = pickle.dumps(modes)
    assert modules_in(content) <= PUBLIC_MODULES and len(content) < 3000
    assert pickle.loads(content)[1].wavefunction(0.5) == psi


def test_a_later_format_is_refused_by_name():
    content = pickle.dumps(qnmlib.schwarzschild(l=2)).replace(FORMAT.encode(), b"qnmlib pickle 9")
    with pytest.raises(qnmlib.InputError, match="qnmlib pickle 9.*upgrade"):
        pickle.loads(content)


RELEASED = gzip.decompress(
    (Path(__file__).parent / "fixtures/36ddbc4/awkward.pickle.gz").read_bytes()
)


@pytest.mark.parametrize("name", AWKWARD)
def test_a_pickle_gives_the_same_problem_where_the_inputs_would_not(name):
    problem, released = AWKWARD[name](), pickle.loads(RELEASED)[0][name]
    for stored in (problem, released):
        source = pickle.loads(pickle.dumps(stored)).source
        for field in ("metric", "potential", "values", "matter"):
            assert getattr(source, field) == getattr(problem.source, field)


def test_a_released_mode_of_an_interpolation_keeps_its_wave_function():
    _, mode, psi = pickle.loads(RELEASED)
    assert mode.wavefunction(0.3) == pytest.approx(psi, abs=1e-6)
