"""What release 0.1.0 offered still works. That release wrote every file in fixtures/.

A signature may gain optional parameters, and a required parameter may gain a default.
"""

import csv
import io
import json
import pickle
import re
import shlex
from pathlib import Path
from pkgutil import resolve_name

import pytest
from shapes import members, signature

import qnmlib
from qnmlib.book import records
from qnmlib.cli import main

FIXTURES = Path(__file__).parent / "fixtures"
MODES = {
    "typed.json": "--f '1 - 2M/r + Q²/r²' --set M=1 --set Q=0.5 -l 2 --count 2 --format json",
    "kerr.json": "kerr -l 2 -m 2 --set a=0.68 --solar-masses 62 --format json",
    "de-sitter.csv": "schwarzschild-de-sitter --set Lambda=0.02 -l 2 --count 2 "
    "--solar-masses 10 --format csv",
}
SWEEPS = {
    "potential-sweep.csv": "--f '1 - 2/r + Q^2/r^2' --potential 'f*l(l+1)/r^2' -l 1 "
    "--vary Q=0:0.6:3",
    "typed-sweep.csv": "--f '1 - 2M/r' --h 'f*(1 - a/r)' --set M=1 -l 1 --vary a=0,0.1,0.2",
    "charged-sweep.csv": "reissner-nordstrom -l 2 -n 0,1 --vary Q=0,0.5",
}


def stored(name):
    return (FIXTURES / name).read_text(encoding="utf-8")


def recorded(name):
    return json.loads(stored(f"{name}.json"))


def assert_takes_the_same_calls(now, then):
    for name, (kind, default) in then.items():
        assert name in now, f"the parameter {name} is gone"
        assert now[name][0] in (kind, "POSITIONAL_OR_KEYWORD"), name
        assert default in (None, now[name][1]), f"the default of {name} has changed"
    positional = [name for name, (kind, _) in then.items() if kind != "KEYWORD_ONLY"]
    assert list(now)[: len(positional)] == positional
    assert all(now[name][1] or now[name][0].startswith("VAR") for name in now.keys() - then.keys())


@pytest.mark.parametrize("path", recorded("interface"))
def test_the_api_page_and_all_that_the_chapters_imported(path):
    thing, then = resolve_name(path), recorded("interface")[path]
    if "signature" in then:
        assert_takes_the_same_calls(signature(thing), then["signature"])
    if "module" in then:
        assert thing.__module__ == then["module"]
    for name, method in then.get("members", {}).items():
        assert name in members(thing)
        if method is not None:
            assert_takes_the_same_calls(members(thing)[name], method)


def test_the_chapters_ledger_keys_and_published_numbers():
    for chapter, then in recorded("ledgers").items():
        ledger = records.ledger(chapter)
        assert set(then["items"]) <= set(ledger.items), chapter
        assert set(then["differences"]) <= set(ledger.differences), chapter
    for name, then in recorded("published").items():
        assert list(records.published(name).columns) == then["columns"]
        assert set(map(tuple, then["keys"])) <= set(records.published(name).entries), name


@pytest.mark.parametrize("command", recorded("flags"))
def test_the_flags(capsys, command):
    assert main([command, "--help"]) == 0
    assert set(recorded("flags")[command]) <= set(capsys.readouterr().out.replace(",", " ").split())


@pytest.mark.parametrize(
    ("line", "status"),
    [
        ("list", 0),
        ("--version", 0),
        ("", 2),
        ("modes schwarzschild -l 1", 2),
        ("modes schwarzschild -l 2 --unknown", 2),
        ("sweep kerr -l 2 -m 2 --vary a=0,2", 1),
    ],
)
def test_the_exit_statuses(line, status):
    assert main(line.split()) == status


def assert_same_fields(now, then, key=None):
    """The same keys in the same order, and numbers that agree to the digits asked for."""
    if isinstance(then, dict | list):
        assert list(now) == list(then) if isinstance(then, dict) else len(now) == len(then)
        for key in then if isinstance(then, dict) else range(len(then)):
            assert_same_fields(now[key], then[key], key)
    elif str(key).endswith(("re", "im", "error")) and re.match(r"-?\d", str(then)):
        assert type(now) is type(then) and float(now) == pytest.approx(float(then), abs=3e-12)
    else:
        assert now == then or key == "version"


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


@pytest.mark.parametrize("name", MODES)
def test_modes_are_written_with_the_same_fields(capsys, name):
    assert main(["modes", *shlex.split(MODES[name])]) == 0
    read = json.loads if name.endswith("json") else rows
    assert_same_fields(read(capsys.readouterr().out), read(stored(name)))


@pytest.mark.parametrize("name", SWEEPS)
def test_a_sweep_file_opens_whole_and_is_continued(tmp_path, name):
    out, whole = tmp_path / name, stored(name)
    line = ["sweep", *shlex.split(SWEEPS[name]), "--out", str(out)]
    out.write_text(whole)
    assert main(line) == 0 and out.read_text() == whole
    out.write_text(begun := "".join(whole.splitlines(keepends=True)[:-1]))
    assert main(line) == 0 and out.read_text().startswith(begun)
    assert_same_fields(rows(out.read_text()), rows(whole))


def test_a_pickled_mode_opens():
    mode = pickle.loads((FIXTURES / "mode.pickle").read_bytes())
    assert (mode.n, mode.family, mode.special, mode.A) == (0, "oscillating", False, None)
    assert mode.omega == pytest.approx(0.37367168441804 - 0.08896231568894j, abs=1e-12)
    assert mode.hertz(solar_masses=10) == pytest.approx(1207.43, abs=0.01)
    assert pickle.loads(pickle.dumps(mode.mirror())).mirror() == mode
    with pytest.raises(qnmlib.InputError, match="solve for it again"):
        mode.wavefunction(0.5)
