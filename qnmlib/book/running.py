"""Finding the chapters of a book, and running them side by side."""

import os
import sys
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
import yaml  # type: ignore[import-untyped]
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from nbformat import NotebookNode
from traitlets.config import Config

MAX_KERNELS = 4
SECONDS_PER_CELL = 900


class ChapterError(RuntimeError):
    """A cell of a chapter failed."""


def chapters(root: Path) -> list[Path]:
    """The notebooks that ``root``/_toc.yml lists, in its order."""
    toc = yaml.safe_load((root / "_toc.yml").read_text(encoding="utf-8"))
    files = (root / entry["file"] for part in toc["parts"] for entry in part["chapters"])
    return [path for file in files if (path := file.with_suffix(".ipynb")).is_file()]


def execute(path: Path) -> NotebookNode:
    """A notebook with fresh outputs, from a kernel of its own. The file is left as it is."""
    notebook, start = nbformat.read(path, as_version=4), time.monotonic()
    with TemporaryDirectory() as folder:
        # Kernels that start together can pick the same TCP port, but not the same private socket.
        sockets = {"transport": "ipc", "ip": f"{folder}/kernel"} if os.name == "posix" else {}
        client = NotebookClient(
            notebook,
            config=Config(KernelManager=sockets),
            timeout=SECONDS_PER_CELL,
            record_timing=False,
            coalesce_streams=True,
        )
        try:
            client.execute(cwd=path.parent, env={"OMP_NUM_THREADS": "1", **os.environ})
        except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
            raise ChapterError(f"{path.name} failed. {error}") from None
    sys.stdout.write(f"executed {path.name} in {time.monotonic() - start:.0f} s\n")
    sys.stdout.flush()
    return notebook


def execute_all(paths: Sequence[Path]) -> dict[Path, NotebookNode]:
    """Execute notebooks, one to a core. After a failure no further one is started."""
    with ThreadPoolExecutor(min(os.cpu_count() or 1, MAX_KERNELS)) as pool:
        return dict(zip(paths, pool.map(execute, paths), strict=True))
