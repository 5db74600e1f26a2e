"""The parts of a study go on past whatever does not apply."""

import warnings

import pytest

import qnmlib
from qnmlib import ConvergenceError, InputError
from qnmlib.book import study

NAMES = {"scalar": "scalar", "dirac": "Dirac"}


@pytest.fixture
def said(monkeypatch):
    monkeypatch.setattr(study, "say", (lines := []).append)
    return lines


def test_refusals_and_warnings_become_prose_and_what_converged_is_kept(said):
    def part(field):
        warnings.warn("not sought", stacklevel=1)
        raise ConvergenceError("f = 2*M/r*x fails", [1] if field == "dirac" else None)

    with warnings.catch_warnings():
        warnings.resetwarnings()
        assert study.each(part, NAMES, "There is no table") == {"dirac": [1]}
    assert said == [
        r"There is no table for the scalar and Dirac fields: f = 2\*M/r\*x fails.",
        "There is a caution for the scalar and Dirac fields: not sought.",
    ]


def test_a_metric_that_no_field_can_use_stops_the_study(said):
    def equation(field):
        return qnmlib.static_black_hole(f="1 + 2/r", field=field, l=1)

    with pytest.raises(InputError, match="no event horizon"):
        study.each(equation, NAMES, "There is no equation", needed=True)


def test_the_last_parameter_is_varied_from_zero_if_that_is_allowed(said):
    parameters = {"M": 1, "Q": "1/2", "g": 0.6}

    def build(**changed):
        given = parameters | changed
        return qnmlib.static_black_hole(f="1 - 2M/r + Q^2/r^3", parameters=given, l=1)

    study.drop_unused(parameters, build)
    assert said == ["No formula holds g, so it is left out."]
    assert study.sweep_values(None, [], parameters, build) == ("Q", [0, 0.1, 0.2, 0.3, 0.4, 0.5])
    assert study.sweep_values("M", [], parameters, build) == ("M", [0.5, 0.6, 0.7, 0.8, 0.9, 1])
    with pytest.raises(InputError, match="vary must be"):
        study.sweep_values("g", [], parameters, build)
