"""The chapters' toolkit must let no wrong number and no misspelt parameter pass."""

import matplotlib
import mpmath
import nbformat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qnmlib import InputError
from qnmlib.book import Chapter, api, display, number, scoreboard, small, table
from qnmlib.book.chapter import NOT_RUN, check_parameters
from qnmlib.book.numbers import like, tidy
from qnmlib.book.running import ChapterError, execute_all

NUMBERS = """# source: a test
l,printed,recomputed,difference
2,0.747 - 0.178i,,
3,1.189 - 0.185i,1.199 - 0.185i,slip
"""
LEDGER = """
[[item]]
name = "Table"
what = "Values of $|w|$"
section = "A table"
data = "numbers"

[[difference]]
id = "slip"
title = "A slip"
finding = "One digit differs."
cause = "A misprint."
standing = "guessed"
section = "A table"
"""
RIGHT = {2: 0.7473 - 0.1779j, 3: 1.1989 - 0.1854j}


@pytest.fixture
def shown(monkeypatch):
    outputs = []

    def show(data, metadata=None):
        outputs.append(nbformat.v4.new_output("display_data", data, metadata=metadata or {}))

    monkeypatch.setattr(display, "_show", show)
    return outputs


@pytest.fixture
def chapter(tmp_path, monkeypatch, shown):
    (tmp_path / "data/chapters").mkdir(parents=True)
    (tmp_path / "data/numbers.csv").write_text(NUMBERS)
    (tmp_path / "data/chapters/master-equation.toml").write_text(LEDGER)
    monkeypatch.chdir(tmp_path)
    with matplotlib.rc_context():
        yield Chapter("master-equation")


def as_run(outputs):
    cells = nbformat.v4.new_markdown_cell("# Title"), nbformat.v4.new_code_cell(outputs=outputs)
    return scoreboard.Run("master-equation", nbformat.v4.new_notebook(cells=list(cells)))


@pytest.mark.parametrize(
    ("value", "printed", "matches"),
    [
        (0.7473431 - 0.1779249j, "0.747343 - 0.177925i", True),
        (0.7473436 - 0.1779249j, "0.747343 - 0.177925i", False),
        (0.7473431 + 0.1779249j, "0.747343 - 0.177925i", False),
        (1.198887 - 0.185406j, "1.19889 - 0.185406i", True),
        (1.198887 - 0.185405j, "1.19889 - 0.185406i", False),
        (-0.4682941j, "-0.468294i", True),
        (1e-5 - 0.4682941j, "-0.468294i", False),
        (0.5 + 0.1j, "0.5", False),
    ],
)
def test_numbers_are_compared_at_the_printed_precision(value, printed, matches):
    assert (like(value, printed) == tidy(printed)) == matches


@settings(derandomize=True, database=None, deadline=None)
@given(st.complex_numbers(max_magnitude=1e3), st.integers(1, 12))
def test_a_number_is_written_to_half_a_unit_and_matches_itself(z, decimals):
    text = number(z, decimals)
    read = complex(text.replace("−", "-").replace(" ", "").replace("i", "j"))
    assert max(abs((read - z).real), abs((read - z).imag)) <= 10**-decimals / 2 + 2e-13
    assert text == "0" or like(z, text) == tidy(text)


def test_long_numbers_keep_their_digits_and_small_ones_hide_their_noise():
    with mpmath.workdps(40):
        third = mpmath.mpf(1) / 3
    assert number(third, 30) == "0." + "3" * 30
    assert (small(3.24e-8), small(4e-16), number(-1e-9)) == ("3.2 × 10⁻⁸", "< 10⁻¹³", "0")
    for write in (number, small):
        with pytest.raises(ValueError, match="the computed value is"):
            write(float("nan"))


def test_a_comparison_gives_each_entry_its_verdict(chapter, shown):
    chapter.compare("numbers", RIGHT | {5: 2.02 - 0.19j}, caption="")
    rows = shown[0].data["text/plain"].splitlines()[2:]
    assert [row.split("  ")[-1].strip() for row in rows] == [
        "✓ matches",
        "known difference (1)",
        "the paper has no counterpart",
    ]
    assert "A misprint." in shown[1].data["text/markdown"]


@pytest.mark.parametrize(
    "change",
    [{2: 0.7476 - 0.1779j}, {3: 1.2089 - 0.1854j}, {3: 1.189 - 0.185j}],
    ids=["a match stops matching", "a difference changes", "a difference goes away"],
)
def test_a_comparison_fails_on_any_change(chapter, change):
    with pytest.raises(AssertionError, match=f"numbers.csv fails:\n{min(change)}: computed"):
        chapter.compare("numbers", RIGHT | change, caption="")


def test_a_finding_that_does_not_hold_fails(chapter):
    chapter.confirm("Table", False, paper=False)
    with pytest.raises(AssertionError, match="the finding on record for 'Table' fails"):
        chapter.confirm("Table", False)


def test_the_scoreboard_reports_what_the_run_checked(chapter, shown):
    chapter.compare("numbers", RIGHT, caption="")
    chapter.summary()
    page = scoreboard.scoreboard([as_run(shown)])
    assert "2 printed numbers, **1 match to every digit** and 1 differ" in page
    assert r"[Table](/book/master-equation.ipynb#a-table) | Values of $\|w\|$ |" in page
    assert "[1 differs](#difference-slip)" in page
    assert "| 3 | 1.189 − 0.185i | 1.199 − 0.185i |" in scoreboard.differences(
        [as_run(shown)], "guessed"
    )
    assert scoreboard.differences([as_run(shown)], "proved") == "None."


def test_the_scoreboard_refuses_an_entry_that_was_not_checked(chapter, shown):
    chapter.compare("numbers", {2: RIGHT[2]}, caption="")
    chapter.summary()
    assert f"1 matched, 1 {NOT_RUN}" in shown[-1].data["text/plain"]
    with pytest.raises(ChapterError, match="did not check 'Table'"):
        scoreboard.scoreboard([as_run(shown)])


def test_a_table_escapes_text_and_refuses_raw_floats(shown):
    table(["a < b"], [["<b>"]], caption="")
    assert "<th>a &lt; b</th>" in shown[0].data["text/html"]
    assert "<td>&lt;b&gt;</td>" in shown[0].data["text/html"]
    with pytest.raises(TypeError, match="with number"):
        table(["a"], [[0.1]], caption="")


def test_only_declared_parameters_pass():
    check_parameters(["", "l = 2\nnodes = 17", "# Parameters\nl = 5\n"])
    with pytest.raises(InputError, match="no parameter 'L'; its parameters are l, nodes"):
        check_parameters(["", "l = 2\nnodes = 17", "# Parameters\nL = 5\n"])


def test_the_api_page_finds_the_result_types():
    assert {"Equation", "Roots", "Root", "Frequency"} <= {t.__name__ for t in api.result_types()}
    assert api.escaped("|w| and r*, but ``a*b``") == r"\|w\| and r\*, but ``a*b``"


@pytest.mark.slow
def test_a_failing_cell_fails_the_run_and_names_its_chapter(tmp_path):
    path = tmp_path / "broken.ipynb"
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("1 / 0")]), path)
    with pytest.raises(ChapterError, match=r"(?s)broken.ipynb failed.*ZeroDivisionError"):
        execute_all([path])
