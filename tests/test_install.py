"""The package in new environments away from the checkout: from a wheel, and from a git URL."""

import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[1]
SOLVE = """
import importlib.util, pathlib, sys
import qnmlib
from qnmlib.methods import ImprovedMatrix

assert pathlib.Path(qnmlib.__file__).is_relative_to(sys.prefix)
assert not any(map(importlib.util.find_spec, ["jupyter_book", "papermill", "nbval", "IPython"]))
roots = qnmlib.find_roots(qnmlib.schwarzschild(l=2), ImprovedMatrix(nodes=17))
print(f"{roots.nearest(w=0.75 - 0.18j).w:.6f}")
"""


def run(*command, cwd):
    env = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHONPATH", "PYTEST_"))}
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True, timeout=3000)
    assert done.returncode == 0, (done.stdout + done.stderr)[-4000:]
    return done.stdout


def from_wheel(source):
    run(sys.executable, "-m", "build", "--outdir", "../dist", cwd=source)  # by way of the sdist
    (wheel,) = source.parent.glob("dist/*.whl")
    return wheel.as_uri()


def from_git(source):
    identity = "-c", "user.name=test", "-c", "user.email=test@example.invalid"
    for command in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "The working tree"]):
        run("git", *identity, *command, cwd=source)
    return source.as_uri().replace("file://", "git+file://localhost")  # older pips want a host


@pytest.mark.parametrize(
    ("package", "notebooks"), [(from_wheel, "*.ipynb"), (from_git, "results.ipynb")]
)
def test_once_installed_the_library_solves_and_chapters_run(package, notebooks, tmp_path):
    source, away, scripts = tmp_path / "source", tmp_path / "away", tmp_path / "env/bin"
    source.mkdir()
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore", "qnmlib", "data"):
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, source / name)
    url = package(source)
    away.mkdir()
    venv.create(scripts.parent, with_pip=True, symlinks=True)
    install = scripts / "pip", "install", "--no-compile", "--constraint", ROOT / "constraints.txt"

    run(*install, f"qnmlib @ {url}", cwd=away)
    assert run(scripts / "python", "-c", SOLVE, cwd=away).strip() == "0.747343-0.177925j"
    assert "schwarzschild" in run(scripts / "qnmlib", "list", cwd=away)

    run(*install, f"qnmlib[book] @ {url}", cwd=away)
    shutil.rmtree(source)
    for path in ROOT.glob(f"book/{notebooks}"):
        shutil.copy(path, away)
    assert " passed" in run(scripts / "pytest", "--nbval", "--nbval-current-env", ".", cwd=away)
    rerun = ROOT / "book/master-equation.ipynb", "out.ipynb", "-p", "l", "5"
    run(scripts / "papermill", *rerun, cwd=away)
    shutil.rmtree(scripts.parent)
