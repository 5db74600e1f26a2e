"""Let nbval run the chapters where HOME is read-only."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from qnmlib.book.running import kernel_settings


def pytest_configure(config: pytest.Config) -> None:
    """nbval starts its kernels outside any fixture, with this process's environment."""
    scratch = TemporaryDirectory()
    config.add_cleanup(scratch.cleanup)
    os.environ.update(kernel_settings(Path(scratch.name)))
