import gc
import os

import pytest

from manifoldmra.cli import main
from manifoldmra.errors import DrawingError
from manifoldmra.viz.opengl import require_opengl


def pytest_addoption(parser):
    parser.addoption("--require-opengl", action="store_true", help="fail, and do not skip, where nothing can be drawn")


def pytest_configure():
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # for the worker processes, which already fill the cores
    # They make and drop large arrays all the time. glibc would hand each back to the system, and fault it in again.
    os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(2**25))
    os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(2**29))
    gc.set_threshold(20_000)


def pytest_runtest_setup(item):
    if item.get_closest_marker("opengl") and not item.config.getoption("--require-opengl"):
        try:
            require_opengl()
        except DrawingError as fault:
            pytest.skip(str(fault))


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command line in an empty folder, and return its status, output and messages."""
    monkeypatch.chdir(tmp_path)

    def command(line, *more):
        return main([*line.split(), *map(str, more)]), *capsys.readouterr()

    return command
