"""What papermill injects reaches every chapter with the name and the type that it declares."""

import sys
from pathlib import Path

import matplotlib
import nbformat
import pytest
from IPython.core.interactiveshell import InteractiveShell
from papermill.cli import _resolve_type
from papermill.translators import translate_parameters
from traitlets.config import Config

from qnmlib import InputError
from qnmlib.book import parameters
from qnmlib.book.running import chapters

DEFAULTS = """
l = [2, 3, 4]
m = 2
a = 0.68
field = "axial"
f = "1 - 2/r"
potential = None
parameters = {}
figure_nodes = 37
"""


def injected(**texts):
    """The cell that ``papermill -p name text`` adds."""
    values = {name: _resolve_type(text) for name, text in texts.items()}
    return translate_parameters("python3", "python", values)


def read(*cells, guard=True):
    values = {}
    for cell in cells:
        exec(cell, {}, values)
    parameters.read(["", *cells], values, guard=guard)
    return values


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        *[("l", text, [2, 3]) for text in ("2,3", "[2, 3]", "(2,3)", "2 3", "2; 3", " [2,3,] ")],
        ("l", "5", 5),
        ("m", "−2", -2),
        ("m", "[1]", 1),
        ("a", "1/sqrt(2)", "1/sqrt(2)"),
        ("a", "(1+1)/(2+1)", "(1+1)/(2+1)"),
        ("a", "pow(2, -1)", "pow(2, -1)"),
        ("field", "Polar", "polar"),
        ("field", "EVEN", "polar"),
        ("field", "Regge-Wheeler", "axial"),
        ("field", "['Scalar']", "scalar"),
        ("f", "1 - 2M/r + pow(Q/r, 2)", "1 - 2M/r + pow(Q/r, 2)"),
        ("potential", "[[V, 0], [0, W]]", "[[V, 0], [0, W]]"),
        *[
            ("parameters", text, {"M": 1, "Q": 0.5})
            for text in ("{M: 1, Q: 0.5}", "M=1,Q=0.5", '{"M":1,"Q":5e-1}', "{‘M’: 1; Q = .5}")
        ],
        ("parameters", "{Λ: −0.1, q: pow(2, 1/2)}", {"Λ": -0.1, "q": "pow(2, 1/2)"}),
        ("parameters", "{}", {}),
    ],
)
def test_text_is_read_as_the_default_is_typed(name, text, value):
    assert read(DEFAULTS, injected(**{name: text}))[name] == value


def test_case_is_free_in_a_name_where_it_can_mean_nothing_else():
    values = read(DEFAULTS, injected(L="5,6", Figure_Nodes="9", PAPERMILL_INPUT_PATH="in.ipynb"))
    assert (values["l"], values["figure_nodes"]) == ([5, 6], 9)


@pytest.mark.parametrize(
    ("texts", "complaint"),
    [
        ({"ell": "5"}, "no parameter 'ell'; its parameters are l, m, a, field"),
        ({"M": "62"}, "no parameter 'M'"),
        ({"l": "2", "L": "3"}, "l is given twice"),
        ({"a": "0,68"}, "one value of a"),
        ({"field": "axial,polar"}, "one value of field"),
        *[({"parameters": t}, "each name one value") for t in ("M", "M=1,M=2", "Q=0,5", "{M:}")],
    ],
)
def test_what_cannot_be_meant_is_refused(texts, complaint):
    with pytest.raises(InputError, match=complaint):
        read(DEFAULTS, injected(**texts))


def test_a_readers_own_cells_change_nothing():
    cell = injected(l="2,3", m="1")
    values = read(DEFAULTS, cell, "mine = 1", cell, "m = 0")
    assert (values["l"], values["m"], values["mine"]) == ([2, 3], 0, 1)
    assert read(DEFAULTS, "# Parameters\nmine = 1", guard=False)["mine"] == 1
    assert read(DEFAULTS, "# Parameters\nl = list(range(2, 4))")["l"] == [2, 3]
    assert read(DEFAULTS, 'field = "Odd"')["field"] == "axial"
    parameters.read([DEFAULTS, "not Python (", cell], values, guard=True)


@pytest.fixture
def shell(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])  # the shell replaces it
    with matplotlib.rc_context():
        yield InteractiveShell.instance(config=Config(HistoryManager={"enabled": False}))
    InteractiveShell.clear_instance()


@pytest.mark.parametrize("path", chapters(Path(__file__).parents[2]), ids=lambda path: path.stem)
def test_every_chapter_refuses_a_misspelling_and_reads_text(shell, path):
    cells = nbformat.read(path, as_version=4).cells
    defaults, setup, *_ = (cell.source for cell in cells if cell.cell_type == "code")

    def error(*sources):
        return [shell.run_cell(source, store_history=True) for source in sources][-1].error_in_exec

    assert "no parameter 'ell'; its parameters are" in str(
        error(defaults, injected(ell="5"), setup)
    )
    assert error(injected(L="[5]"), setup) is None and shell.user_ns["l"] in (5, [5])
    assert error("# Parameters\nmine = 1", setup) is None
