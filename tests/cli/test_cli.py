"""``qnmlib modes`` and ``qnmlib list``, as a user runs them."""

import io
import json
import os
import re
import shlex
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import qnmlib
from qnmlib.cli import arguments, main
from qnmlib.cli.problems import CATALOGUE

W = (  # Fortuna, SpectralBP's tutorial
    Fraction("0.7473433688360836715869840059540965403707760942006789138"),
    Fraction("-0.1779246313778713965609218543690451563939684474003217457"),
)
SETTINGS = {
    "uniform-star": "radius=5",
    "reissner-nordstrom": "Q=0.5",
    "schwarzschild-de-sitter": "Λ=0.02",
    "hayward": "γ=1",
}
SETTINGS |= {"schwarzschild-anti-de-sitter": "rh=1", "bardeen": "g=1/2", "kerr": "a=0.5 -m -2"}
SETTINGS |= {"kerr-newman": "a=0.5,Q=0.5 -m 1", "kerr-sen": "a=0.5,b=0.1 -m 1"}
SETTINGS |= {"kerr-de-sitter": "a=0.5,Λ=0.02 -m 1"}


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: (main(shlex.split(line)), *capsys.readouterr())


def value(parts):
    return complex(float(parts["re"]), float(parts["im"]))


@pytest.mark.parametrize("digits", [1, 6, 12, 13, 14, 30])
def test_json_holds_its_digits_and_its_error(run, digits):
    status, out, err = run(
        f"modes schwarzschild -l 2 --field polar --digits {digits} --format json"
    )
    document = json.loads(out)
    assert (status, err, document["failure"]) == (0, "", None)
    assert document["inputs"] == {"M": "1", "field": "polar", "l": "2"}
    assert document["version"] == qnmlib.__version__
    assert document["conventions"]["time_dependence"] == "exp(-i omega t)"
    (mode,) = document["modes"]
    for name, scale in (("omega", 2), ("w", 1)):
        off = [Fraction(mode[name][p]) - w / scale for p, w in zip(("re", "im"), W, strict=True)]
        assert abs(complex(*off)) <= mode["error"] * 2 / scale
    assert mode["error"] <= 10.0**-digits * abs(value(mode["omega"]))


def test_every_printed_error_is_within_the_digits_asked_for(run):
    modes = json.loads(run("modes schwarzschild -l 2 --count 10 --format json")[1])["modes"]
    assert [mode["n"] for mode in modes if mode["special"]] == [8]
    assert all(mode["error"] <= 1e-12 * abs(value(mode["omega"])) for mode in modes)


def test_kerr_in_hertz_in_all_three_formats(run):
    line = "modes kerr -l 2 -m 2 --set a=0.69 --solar-masses 62 --format "
    (mode,) = json.loads(run(line + "json")[1])["modes"]
    omega, A = 0.5282207863216 - 0.0811622877725j, 2.9300942151376 + 0.1806220784153j  # Cook's
    assert abs(value(mode["omega"]) - omega) < mode["error"] + 1e-13
    assert abs(value(mode["A"]) - A) < mode["A_error"] + 1e-13
    seconds = 62 * 4.925491e-6
    assert mode["hertz"] == pytest.approx(omega.real / (2 * np.pi * seconds), rel=1e-5)
    assert mode["damping_time"] == pytest.approx(-seconds / omega.imag, rel=1e-5)
    (row,) = pd.read_csv(io.StringIO(run(line + "csv")[1]), dtype=str).to_dict("records")
    assert (row["A_im"], float(row["hertz"])) == (mode["A"]["im"], mode["hertz"])
    assert row["inputs"].startswith("Kerr; M=1; a=0.69") and row["format"] == "qnmlib modes 1"
    table = run(line + "table")[1]
    assert all(row[key] in table for key in ("omega_re", "A_re", "hertz", "damping_time"))


def test_a_typed_metric_is_echoed_and_loads_in_numpy(run):
    line = "modes --f 'f(r) = 1 − 2M/r − Λr²/3' --set M=1 --set Λ=0.02 -l 2 --count 2 --potential "
    line += "'f(l(l+1)/r² − 6M/r³)'"
    assert "f = 1 - 2*M/r - Lambda*r^2/3" in run(line)[1]
    csv = io.StringIO(run(line + " --format csv")[1])
    table = np.genfromtxt(csv, delimiter=",", names=True, dtype=None, encoding="ascii")
    published = [0.3383914275924557 - 0.0817564454795648j, -0.2463264499708432j]  # Batic et al.
    assert all(abs(table["omega_re"] + 1j * table["omega_im"] - published) < table["error"])
    assert list(table["family"]) == ["oscillating", "imaginary"]


def test_a_formula_may_begin_with_a_minus(run):
    assert "f = -2/r + 1" in run("modes --f -2/r+1 -l 1")[1]


@pytest.mark.parametrize("name", CATALOGUE)
def test_the_list_is_true(run, name):
    assert f"{name}\n" in run("list")[1]
    line = f"modes {name} --format json" + (f" --set {SETTINGS[name]}" if name in SETTINGS else "")
    if fields := CATALOGUE[name][1]:
        line += " -l 2"
        refusal = run(line + " --field other")[2]
        assert set(refusal.split("'")[1:-2:2]) == set(fields.split(", "))
    status, out, _ = run(line)
    assert status == 0 and json.loads(out)["inputs"].get("field", "") == fields.split(",")[0]


@pytest.mark.parametrize("example", (arguments.MODES + arguments.SWEEP).splitlines())
def test_the_examples_in_the_help_work(run, example, tmp_path):
    assert example in run("--help")[1]
    assert run(example.replace("qnmlib", "").replace("--jobs 2", ""))[0] == 0
    for picture in (word for word in example.split() if word.endswith(".png")):
        assert (tmp_path / picture).read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("-l 2", "name a black hole"),
        ("schwarzchild -l 2", "did you mean schwarzschild?"),
        ("schwarzschild", "needs -l"),
        ("schwarzschild -l 1", "l must be"),
        ("schwarzschild -l 2 -m 0", "takes no -m"),
        ("schwarzschild -l 2 --f 1", "not both"),
        ("schwarzschild -l 2 --set m=1", "no parameter m; it has M"),
        ("schwarzschild -l 2 --set l=3", "give it with -l"),
        ("schwarzschild -l 2 --set M", "NAME=VALUE"),
        ("schwarzschild -l 2 --set M=nan", "finite"),
        ("schwarzschild -l 2 --set M=1 --set M=2", "twice"),
        ("schwarzschild -l 2 --set M=0,5", "decimal mark"),
        ("schwarzschild -l 2 -n 3", "--count 4 reaches n = 3"),
        ("schwarzschild -l 2 -M 3", "--set M="),
        ("schwarzschild -l 2,3", "one whole number"),
        ("schwarzschild -l 2 --field gravitational", "axial (odd) or polar (even)"),
        ("schwarzschild -l 2 --format xml", "'json', 'csv'"),
        ("schwarzschild -l 2 --count 0", "count must be"),
        ("schwarzschild -l 2 --digits x", "--digits"),
        ("schwarzschild -l 2 --solar-masses nan", "--solar-masses"),
        ("schwarzschild -l 2 --plot modes", ".png"),
        ("schwarzschild -l 2 --plot absent/modes.png", "no folder absent"),
        ("poschl-teller -l 2", "takes no -l"),
        ("poschl-teller --solar-masses 1", "with a mass"),
        ("kerr -l 2 --set a=0.5", "needs -m"),
        ("kerr -l 2 -m 2", "--set a="),
        ("reissner-nordstrom -l 2 --set Q=1.5", "horizon"),
        ("--f 1-2M/r -l 2", "M has no value"),
        ("--f 1-1/2M --set M=1 -l 2", "ambiguous"),
        ("--f 1+1/r -l 2", "no event horizon"),
        ("--f 1-2/r --field axial -l 2", "needs a potential"),
        ("--f 1-2/r --field Odd -l 2", "needs a potential"),
        ("--f 1-2/r -l 2 --variable z", "takes no --variable"),
        ("--f 1-2/r --equation y", "takes no --f"),
        ("--equation y --domain 0", "two ends"),
    ],
)
def test_bad_input_is_refused_plainly(run, line, cause):
    status, out, err = run(f"modes {line}")
    assert (status, out) == (2, "") and cause in err


@pytest.mark.parametrize("kept", [0, 1])
def test_what_did_converge_is_printed(run, monkeypatch, kept):
    found = qnmlib.find_modes(qnmlib.schwarzschild(l=2), digits=14)

    def falls_short(*_, **__):
        raise qnmlib.ConvergenceError("try less", replace(found, _items=found[:kept], digits=12))

    monkeypatch.setattr(qnmlib, "find_modes", falls_short)
    status, out, err = run("modes schwarzschild -l 2 --count 3 --format json")
    assert status == 1 and "try less" in err
    assert len(json.loads(out)["modes"]) == kept and json.loads(out)["failure"] == "try less"
    assert ("0.37367168441" in run("modes schwarzschild -l 2 --count 3")[1]) == bool(kept)


def test_ctrl_c_leaves_no_traceback(run, monkeypatch):
    def interrupted(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(qnmlib, "find_modes", interrupted)
    assert run("modes schwarzschild -l 2") == (130, "", "qnmlib: interrupted\n")


def test_a_process_on_an_ascii_terminal_needs_no_heavy_import():
    command = [sys.executable, "-X", "importtime", "-m", "qnmlib", "modes", "-l", "1"]
    done = subprocess.run(
        [*command, "--f", "1 - 2r^2/(r^3 + 1)"],
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
        timeout=120,
    )
    assert done.returncode == 0 and b"Re omega" in done.stdout
    assert b"0.305626" in done.stdout  # Batic and Dutykh
    imported = {line.split(b"|")[-1].strip() for line in done.stderr.splitlines()}
    assert b"flint" in imported and not imported & {b"sympy", b"matplotlib", b"joblib"}


@pytest.mark.parametrize(
    "line",
    [
        "modes RN -L 2 --set M=1,Q=0.5 --field odd --format CSV",
        "Modes Reissner_Nordström --l 2 --set M=1 q=1/sqrt(4) --Field Axial --format=csv",
        "modes rn -L2 --set 'M = 1; Q = 2^−1' –format csv",
    ],
)
def test_options_as_people_type_them(run, line):
    assert run(line) == run("modes reissner-nordstrom -l 2 --set Q=0.5 --format csv")


def test_an_irrational_value_keeps_all_digits_and_is_echoed(run):
    line = "modes --f 1-2/r+{}/r^2 --set Q={} -l 1 --digits 40 --format json"
    typed, exact = (json.loads(run(line.format(*p))[1]) for p in (("Q^2", "1/√2"), ("Q", "1/2")))
    assert typed["inputs"]["Q"] == "1/sqrt(2)" and typed["modes"] == exact["modes"]


def test_notices_go_to_standard_error_once(run):
    status, out, err = run("modes kerr -l 2 -m 2 --set M=62 --set a=0.68")
    assert status == 0 and "a/M is 0.011" in err and "a/M" not in out
    status, out, err = run("modes kerr -l 2 -m 2 --set M=62,a=0.69*M --format json")
    assert (status, err) == (0, "")  # the advice works
    assert value(json.loads(out)["modes"][0]["omega"]).real * 62 == pytest.approx(0.5282207863216)
    assert run("sweep kerr -l 2 -m 2 --set M=62 --vary a=0:0.9:4")[2].count("note:") == 1
    assert "r^(3/2)" in run("modes --f 1-2r^2/r^3/2 -l 2")[2]


@pytest.mark.skipif(sys.platform != "linux", reason="needs a shell and /dev/full")
@pytest.mark.parametrize(
    ("ending", "status"),
    [
        ("modes pt >&-", 3),
        ("modes pt >/dev/full", 3),
        ("sweep pt --vary V0=1,2 --out rows.csv >&- 2>&-", 0),
        ("modes pt --plot modes.png", 0),
    ],
)
def test_odd_surroundings_leave_no_traceback(tmp_path, ending, status):
    done = subprocess.run(
        f"{shlex.quote(sys.executable)} -m qnmlib {ending}",
        shell=True,
        cwd=tmp_path,
        env=os.environ | {"MPLBACKEND": "module://absent.backend_inline"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == status and done.stderr.count("\n") == bool(status)
    assert len(list(tmp_path.iterdir())) == (status == 0)


def test_modes_print_on_a_windows_code_page(monkeypatch):
    monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    print(qnmlib.find_modes(qnmlib.poschl_teller()), flush=True)
    assert "Pöschl–Teller".encode("cp1252") in (written := stream.buffer.getvalue())
    assert b"Re omega" in written


def test_the_reference_page_has_every_option_and_its_python_runs(run):
    page = (Path(__file__).parents[2] / "book/reference/command-line.md").read_text("utf-8")
    flags = set(re.findall(r"--[a-z-]+", run("modes --help")[1] + run("sweep --help")[1]))
    assert {flag for flag in flags if f"`{flag}" not in page} == {"--help"}
    assert run("sweep kerr -l 2 -m 2 --vary a=0,0.3,0.6,0.9 --out kerr.csv")[0] == 0
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names := {})
    assert names["tracks"][-1].omega == pytest.approx(names["omega"], abs=2e-12)
