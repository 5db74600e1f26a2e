"""The chapters under papermill and nbval, and the manual's examples, as a user would run them."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
import yaml

from qnmlib.book import records
from qnmlib.book.running import chapters

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[2]


def options(parameters, *, as_text):
    """papermill's options: one ``-y``, or a ``-p`` for each, which passes a list on as text."""
    if not as_text:
        return ["-y", yaml.safe_dump(parameters)]
    texts = {name: re.sub("'(\\w+)'", r"\1", str(value)) for name, value in parameters.items()}
    return [word for name, text in texts.items() for word in ("-p", name, text)]


RERUNS = [
    pytest.param(
        path,
        options(parameters, as_text=k == 0),
        id=f"{path.stem}-{k}",
        marks=[pytest.mark.long] * (k > 0),
    )
    for path in chapters(ROOT)
    for k, parameters in enumerate(records.ledger(path.stem).reruns)
]


def run(*command, cwd):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    env = os.environ | {"PATH": path, "NO_COLOR": "1"}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    return subprocess.run(command, cwd=cwd, env=env, timeout=1200, **pipes)


def outputs(path):
    cells = nbformat.read(path, as_version=4).cells
    checked = (c for c in cells if "nbval-ignore-output" not in c.metadata.get("tags", []))
    return [output for cell in checked for output in cell.get("outputs", [])]


def text(path):
    return "\n".join(o.get("text") or o.data["text/plain"] for o in outputs(path))


def blocks(page, language):
    return re.findall(rf"(?s)```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"))


@pytest.fixture
def clone(tmp_path):
    for folder in ("book", "data"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    return tmp_path


@pytest.mark.parametrize(("path", "given"), RERUNS)
def test_a_chapter_follows_new_parameters_from_any_folder(path, given, tmp_path):
    done = run("papermill", path, "out.ipynb", *given, cwd=tmp_path)
    assert done.returncode == 0, done.stdout[-4000:]
    out = tmp_path / "out.ipynb"
    assert list(tmp_path.iterdir()) == [out]
    assert not [o.text for o in outputs(out) if o.get("name") == "stderr"]
    assert any("image/png" in o.get("data", {}) for o in outputs(out))
    assert set(re.findall(r"\d\.\d{3,}", text(out))) - set(re.findall(r"\d\.\d{3,}", text(path)))
    assert not re.search(r"\bnan\b", text(out))


def test_a_misspelt_parameter_stops_papermill(tmp_path):
    done = run(
        "papermill", ROOT / "book/results.ipynb", "out.ipynb", "-p", "ell", "5", cwd=tmp_path
    )
    assert done.returncode != 0
    assert "this chapter has no parameter 'ell'; its parameters are" in done.stdout


@pytest.mark.parametrize(
    ("data", "chapter", "printed", "altered", "complaint"),
    [
        ("table-2", "root-criteria", "-0.468294i", "-0.468295i", "axial, 1: computed −0.468294i"),
        ("table-1", "results", "0.747324 - 0.177924i", "0.747325 - 0.177924i", "outputs differ"),
    ],
    ids=["a match", "a known difference"],
)
def test_nbval_fails_when_a_published_number_is_altered(
    clone, data, chapter, printed, altered, complaint
):
    table = clone / f"data/{data}.csv"
    before = table.read_text(encoding="utf-8")
    assert before.count(printed) == 1
    table.write_text(before.replace(printed, altered), encoding="utf-8")
    done = run("pytest", "-x", "--nbval", "--nbval-current-env", f"book/{chapter}.ipynb", cwd=clone)
    assert done.returncode == 1
    assert complaint in done.stdout and re.search(r"1 failed, \d+ passed", done.stdout)


def test_a_refresh_restores_the_stored_outputs_byte_for_byte(clone):
    name = "book/matrix-method.ipynb"  # it has pictures and timings
    notebook = nbformat.read(clone / name, as_version=4)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
    nbformat.write(notebook, clone / name)
    done = run(sys.executable, "-m", "qnmlib.book.refresh", name, cwd=clone)
    assert done.returncode == 0, done.stdout
    assert (clone / name).read_bytes() == (ROOT / name).read_bytes()


def test_the_readmes_rerun_gives_the_mode_at_l_5(clone):
    (command,) = re.findall(r"(?m)^.*papermill .*$", "".join(blocks("README.md", "bash")))
    done = run("bash", "-c", command.removeprefix(".venv/bin/"), cwd=clone)
    assert done.returncode == 0, done.stdout[-4000:]
    (out,) = clone.glob("*.ipynb")
    # The qnm package (Stein), by the continued fraction, gives Mω = 1.0122953 − 0.0948705i.
    row = r"MM +17 +5 +polar +– +2.0245906\d+ − 0.1897410\d+i +the paper has no counterpart"
    assert re.search(row, text(out))
    assert "In the manner of Figure 1" in text(out) and "regenerated" not in text(out)


def test_the_readmes_python_prints_what_its_comments_say(tmp_path):
    script = "\n".join(blocks("README.md", "python"))
    done = run(sys.executable, "-c", script, cwd=tmp_path)
    assert done.returncode == 0, done.stdout
    promised = re.findall(r"(?m)^print\(.*\)  # (.+)$", script)
    assert promised and set(promised) <= set(done.stdout.splitlines())


@pytest.mark.long
def test_the_manuals_batch_writes_a_notebook_for_each_set(clone):
    (script,) = blocks("book/reference/rerunning.md", "python")
    (clone / "batch.py").write_text(script)
    done = run(sys.executable, "batch.py", cwd=clone)
    assert done.returncode == 0, done.stdout[-4000:]
    assert len({text(path) for path in clone.glob("runs/*.ipynb")}) == 4
