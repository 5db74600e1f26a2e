"""Tables of known metrics: their errors hold, and every way of saving one gives the same."""

import json
import pickle

import numpy as np
import pandas
import pytest
from scipy.optimize import brentq

import qnmlib
from qnmlib import ConvergenceError, InputError, compact_object, find_modes, wormhole
from qnmlib import static_black_hole as typed
from qnmlib.cli import main
from qnmlib.errors import InputNotice
from qnmlib.tables.table import Table

pytestmark = pytest.mark.filterwarnings("ignore:the table limits", "ignore:no formula uses")


def bardeen(r):
    return 1 - 2 * r * r / (r * r + 0.25) ** 1.5


def de_sitter(r):
    return 1 - 2 / r - 0.02 * r * r / 3


HORIZON = brentq(bardeen, 1.2, 3, xtol=1e-15)
BARDEEN = "1 - 2r^2/(r^2 + 1/4)^(3/2)"
OUTSIDE = np.geomspace(HORIZON, 100, 300)


def table(r, figures=10, **columns):
    def rounded(values):
        return np.array([float(f"{x:.{figures - 1}e}") for x in values])

    return {"r": (r := rounded(r)), **{name: rounded(y(r)) for name, y in columns.items()}}


def star():
    y, y1 = lambda r: np.sqrt(1 - 2 * r * r / 125), 0.6**0.5
    columns = {"f": lambda r: (3 * y1 - y(r)) ** 2 / 4, "m": lambda r: (r / 5) ** 3}
    columns["u"] = lambda r: 3 / 125 * (1 - (y(r) - y1) / (3 * y1 - y(r)))
    return compact_object(
        table=table(np.linspace(0, 5, 100), **columns),
        f="Piecewise((f, r < 5), (1 - 2/r, True))",
        h="1 - 2Piecewise((m, r < 5), (1, True))/r",
        potential="f*(6/r^2 - 3(1 - h)/r^2 + u*Heaviside(5 - r))",
    )


KNOWN = {  # the tabulated problem, the exact one, and the most that the first error may be
    "ten figures": (
        lambda: typed(table=table(np.linspace(HORIZON, 100, 300), f=bardeen), l=2),
        lambda: typed(f=BARDEEN, l=2),
        3e-8,
    ),
    "six figures, from inside the horizon": (
        lambda: typed(table=table(np.linspace(0.5, 40, 300), 6, f=bardeen, h=bardeen), l=2),
        lambda: typed(f=BARDEEN, l=2),
        3e-5,
    ),
    "a mass function": (
        lambda: typed(
            table=table(OUTSIDE, f=bardeen, m=lambda r: r * (1 - bardeen(r)) / 2), h="1 - 2m/r", l=2
        ),
        lambda: typed(f=BARDEEN, l=2),
        3e-9,
    ),
    "an exponential tail": (
        lambda: typed(
            table=table(OUTSIDE - 0.1, 7, e=lambda r: np.exp(-r)), f="1 - 2/r + 0.5*e/r", l=2
        ),
        lambda: typed(f="1 - 2/r + 0.5exp(-r)/r", l=2),
        1e-5,
    ),
    "a potential": (
        lambda: typed(
            table=table(OUTSIDE, V=lambda r: (1 - 2 / r) * (6 / r**2 - 6 / r**3)),
            f="1 - 2/r",
            potential="V",
        ),
        lambda: qnmlib.schwarzschild(l=2),
        3e-9,
    ),
    "de Sitter": (
        lambda: typed(table=table(np.linspace(2, 11.2, 200), f=de_sitter), l=2),
        lambda: qnmlib.schwarzschild_de_sitter(l=2, Lambda=0.02, field="scalar"),
        3e-9,
    ),
    "anti-de Sitter": (
        lambda: typed(table=table(np.geomspace(1, 50, 200), f=lambda r: 1 - 2 / r + r * r), l=0),
        lambda: qnmlib.schwarzschild_anti_de_sitter(l=0, rh=1, field="scalar"),
        3e-7,
    ),
    "a throat": (
        lambda: wormhole(
            table=table(np.geomspace(1, 30, 99), f=lambda r: np.exp(-1 / r), h=lambda r: 1 - 1 / r),
            l=1,
        ),
        lambda: wormhole(f="exp(-1/r)", h="1 - 1/r", l=1),
        3e-9,
    ),
    "a surface": (
        lambda: compact_object(table=table(OUTSIDE, f=bardeen), surface=1.9, l=2),
        lambda: compact_object(f=BARDEEN, surface=1.9, l=2),
        3e-9,
    ),
    "a star": (star, lambda: qnmlib.uniform_star(l=2, radius=5), 3e-9),
}


@pytest.mark.parametrize("name", KNOWN)
def test_the_error_holds_and_is_not_idle(name):
    tabulated, exact, most = KNOWN[name]
    modes, truth = find_modes(tabulated(), count=3), find_modes(exact(), count=3)
    assert (abs(modes.omega - truth.omega) <= modes.error).all()
    assert modes.error[0] < most


def test_a_notice_says_how_many_digits_hold_and_the_table_prints_no_more():
    equation = typed(table=table(OUTSIDE, 6, f=bardeen), l=2)
    with pytest.warns(InputNotice, match="the table limits the accuracy: 5 of the 12 digits"):
        modes = find_modes(equation)
    assert len(repr(modes).splitlines()[3].split()[1]) == len("0.12345")
    assert float(equation.mass) == pytest.approx(1, abs=1e-3)
    assert qnmlib.horizons(equation)[0].radius == pytest.approx(HORIZON, abs=1e-5)
    with pytest.raises(InputError, match="table"):
        qnmlib.greybody(equation, 0.3)
    assert all("table" in one.reason for one in qnmlib.compare(modes))


def test_a_mode_that_the_data_do_not_determine_is_not_listed():
    data = table(np.geomspace(HORIZON, 8, 40), 3, f=bardeen)
    with pytest.raises(ConvergenceError, match="table does not determine") as failure:
        find_modes(typed(table=data, l=1), count=12)
    assert 0 < len(failure.value.converged) < 12


def test_a_distant_bump_is_resolved_or_refused_and_never_smoothed_away():
    def bump(rows):
        r = np.linspace(2, 100, rows)
        data = {"r": r, "U": 6 / r**2 - 6 / r**3 + 1e-4 * np.exp(-((r - 30) ** 2))}
        return typed(table=data, f="1 - 2/r", potential="f*U(r)")

    (mode,) = find_modes(bump(3000))
    assert abs(mode.omega - (0.378556 - 0.084661j)) < mode.error + 1e-6 < 1e-3  # by shooting
    with pytest.raises(InputError, match="no smooth fit follows the column U near r = 29.8"):
        bump(300)


def test_no_column_is_ignored_or_taken_for_a_constant_silently():
    data = table(OUTSIDE, f=bardeen, e=np.cos)
    with pytest.warns(InputNotice, match="no formula uses the column e.*h is taken to equal f"):
        typed(table=data, l=2)
    with pytest.raises(InputError, match="ambiguous, as the table has a column e"):
        typed(table=data, h="f*e^(-1/r)", l=2)


CLEAN = table(np.geomspace(2, 50, 12), 8, f=lambda r: 1 - 2 / r, h=lambda r: (1 - 2 / r) / 1000)
ROWS = [[f"{x:.7e}" for x in row] for row in zip(*CLEAN.values(), strict=True)]


def text(separator=",", header="r,f,h", cell=str, rows=ROWS, row="{}"):
    lines = (row.format(separator.join(map(cell, cells))) for cells in rows)
    return "\n".join([header.replace(",", separator), *lines]) + "\n"


SAVED = {
    "semicolons and decimal commas": text(";", cell=lambda x: x.replace(".", ",")),
    "tabs, with a final one": text("\t", row="{}\t"),
    "aligned spaces and decimal commas": text("   ", cell=lambda x: x.replace(".", ","), row=" {}"),
    "quoted decimal commas": text(cell=lambda x: '"' + x.replace(".", ",") + '"'),
    "numpy": text(" ", "# r,f,h"),
    "titles and comments": "Hairy black hole\n12 rows, 3 columns\n\n"
    + text(row="{} # ok")
    + "% end\n",
    "a count before the header": "12 3\n" + text(" "),
    "units": text(header="r [km],f(r),h(r)").replace("h(r)\n", "h(r)\nkm,-,-\n"),
    "units with digits": text(" ").replace("h\n", "h\nkm g/cm^3 [1/km^2]\n"),
    "a comment after the names": text(" ", "# r,f,h").replace("h\n", "h\n# r in km\n"),
    "parameters before the names": "M Q N\n1 0.5 12\n" + text(" "),
    "a line for each name": "# column 1: r\n# column 2: f\n# column 3: h" + text(" ", ""),
    "numbered columns": text(" ").replace("h\n", "h\n(1) (2) (3)\n"),
    "an index without a name": pandas.DataFrame(CLEAN).to_csv(sep=" "),
    "Fortran": text(" ", cell=lambda x: x.replace("e", "D")),
    "Mathematica": text("\t", cell=lambda x: x.replace("e+", "*^").replace("e", "*^")),
    "a Mathematica list": "{{r, f, h}, "
    + ", ".join("{" + ", ".join(row) + "}" for row in ROWS)
    + "}",
    "falling r": text(rows=ROWS[::-1]),
    "a repeated row and header": text() + text(rows=ROWS[:2]),
    "an index": pandas.DataFrame(CLEAN).to_csv(),
    "Windows": "\ufeff" + text().replace("\n", "\r\n"),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_file_as_users_save_it_has_the_same_numbers(name, tmp_path):
    (path := tmp_path / "hairy.csv").write_bytes(SAVED[name].encode())
    assert Table.of(path).label == f"hairy.csv {Table.of(CLEAN).label}"


def test_so_have_a_dataframe_and_lists():
    frame = pandas.DataFrame(CLEAN)
    forms = frame, frame.set_index("r"), frame[["h", "r", "f"]], frame.to_dict("list")
    assert {Table.of(form).label for form in forms} == {Table.of(CLEAN).label}


def with_cell(cell, row=4, column=1):
    rows = [list(cells) for cells in ROWS]
    rows[row][column] = cell
    return rows


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (text(rows=with_cell("")), "line 6 has no value in the column f"),
        (text(rows=with_cell("", 0)), "line 2 has no value in the column f"),
        (text(" ", rows=with_cell("")), "line 6 has no value in the column h, or in an earlier"),
        (text(rows=with_cell("NaN", column=2)), "line 6 has no value in the column h"),
        (text(rows=with_cell("2..0", column=0)), "column r is not numeric: line 6"),
        (text(rows=with_cell("#DIV/0!", column=0)), "column r is not numeric: line 6"),
        (text(header="r,f,h,kind", row="{},stable"), "column kind is not numeric: line 2"),
        (text(rows=ROWS[:3]), "too few rows: 3"),
        (text(rows=ROWS[2:]), "does not reach the horizon.*column r"),
        (text(rows=ROWS + with_cell("0.5")[4:5]), "lines 6 and 14 have the same r.*column f"),
        (text(header=""), "no line that names its 3 columns"),
        (text(header="r,g,h"), "name one of the columns f; they are g, h"),
        (text(header="r,f,f"), "two columns are called f"),
        ("", "no rows"),
    ],
)
def test_refusals_name_the_row_or_the_column(content, cause, tmp_path):
    (path := tmp_path / "hairy.csv").write_text(content)
    with pytest.raises(InputError, match=cause):
        typed(table=path, l=2)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (CLEAN | {"f": CLEAN["f"][1:]}, "column f has 11 rows"),
        (CLEAN | {"f": [None, *CLEAN["f"][1:]]}, "row 1 has no value in the column f"),
        (CLEAN | {"kind": ["a"] * 12}, "column kind is not numeric"),
        (np.ones((12, 2)), "a dict of arrays"),
        ("nowhere.csv", "no such file"),
    ],
)
def test_so_do_those_of_arrays(data, cause):
    with pytest.raises(InputError, match=cause):
        typed(table=data, l=2)


def test_a_pickle_outlives_its_file_and_a_sweep_file_records_it(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (path := tmp_path / "hairy.csv").write_text(text(header="r,f,g"))
    modes = find_modes(typed(table=path, l=2))
    assert main(["modes", "--table", "hairy.csv", "-l", "2", "--format", "json"]) == 0
    (mode,) = json.loads(capsys.readouterr().out)["modes"]
    assert float(mode["omega"]["re"]) == pytest.approx(modes[0].omega.real, abs=mode["error"])

    line = "sweep --table hairy.csv -l 2 --vary field_mass=0,0.05 --out out.csv".split()  # noqa: SIM905
    assert (
        main(line) == 0 and "table=hairy.csv (12 rows; sha256" in (tmp_path / "out.csv").read_text()
    )
    assert main(line) == 0 and "of which 2 were there already" in capsys.readouterr().err
    path.write_text(text(header="r,f,g", rows=ROWS[:-1]))
    assert main(line) == 2 and "other inputs" in capsys.readouterr().err

    path.unlink()
    again = pickle.loads(pickle.dumps(modes))
    assert again.equation.inputs == modes.equation.inputs and again[0].error == modes[0].error
    assert again[0].wavefunction(0.5) == pytest.approx(modes[0].wavefunction(0.5))
