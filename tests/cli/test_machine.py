"""Full disks, awkward paths, signals and code pages."""

import io
import os
import signal
import stat
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import manifoldmra as mra
from manifoldmra.cli import main
from manifoldmra.io.files import replacing, write_bytes
from manifoldmra.io.grids import Gridded, write_geotiff, write_netcdf
from manifoldmra.io.results import write_csv, write_gifti, write_surface

resource = pytest.importorskip("resource", reason="These tests need POSIX.")


@pytest.fixture
def field(run):
    """It is saved as f.npz, beside the points at.csv."""
    line = mra.project(mra.Space(mra.Box([(0, 1)]), 0), lambda x: x[:, 0])
    line.save("f.npz")
    Path("at.csv").write_text("name,x\nŁódź 温,0.5\n", encoding="utf-8")
    return line


WRITERS = {
    "npz": lambda field, path: field.save(path),
    "csv": lambda field, path: write_csv(path, [{"a": np.arange(9)}]),
    "nc": lambda field, path: write_netcdf(path, Gridded({"x": np.arange(9.0)}, {"a": np.ones(9)})),
    "tif": lambda field, path: write_geotiff(
        path, Gridded(dict.fromkeys("yx", np.arange(3.0)), {"a": np.ones(9)}, True)
    ),
    "gii": lambda field, path: write_gifti(path, {"a": np.ones(9)}),
    **dict.fromkeys(["vtp", "vtu", "ply"], lambda field, path: write_surface(path, field.to_pyvista())),
    "jpg": lambda field, path: field.plot(path),
}


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("ending", WRITERS)
def test_a_full_disk_leaves_the_old_file_and_no_other(field, ending):
    path, usual = Path(f"a.{ending}"), resource.getrlimit(resource.RLIMIT_FSIZE)
    WRITERS[ending](field, path)
    old = path.read_bytes()
    resource.setrlimit(resource.RLIMIT_FSIZE, (len(old) - 5, usual[1]))  # a short last write is easiest to overlook
    try:
        with pytest.raises(mra.InputError, match=f"Cannot write {path}: File too large"):
            WRITERS[ending](field, path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert (path.read_bytes(), set(os.listdir())) == (old, {path.name, "at.csv", "f.npz"})


@pytest.mark.parametrize("buffering", [0, -1])
def test_a_full_standard_output_is_named(field, run, monkeypatch, buffering):
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    run("eval f.npz at.csv")  # compiles while there is room
    with open("out", "wb", buffering=buffering) as file, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", stream := io.TextIOWrapper(file, write_through=True))
        resource.setrlimit(resource.RLIMIT_FSIZE, (20, usual[1]))
        try:
            status, _, err = run("eval f.npz at.csv")
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, usual)
        stream.close()  # as at exit, where it must not fail again
    assert (status, err) == (2, "error: Cannot write to standard output: File too large.\n")


@pytest.mark.parametrize("code_page", ["cp1252", "cp437", "ascii"])
def test_redirected_output_is_utf8(field, monkeypatch, code_page):
    monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), code_page))
    assert main(["eval", "f.npz", "at.csv"]) == 0
    assert "Łódź 温,0.5" in stream.buffer.getvalue().decode()


@pytest.mark.parametrize(
    "line",
    [
        "eval f.npz at.csv -o {}.csv",
        "eval f.npz {}.csv",
        "eval {}.npz at.csv",
        "fit box at.csv --at {}.csv -o {}.npz",
        "patches {}.obj",
    ],
)
@pytest.mark.parametrize(
    ("name", "cause"), [("a" * 300, "too long"), ("loop/a", "symbolic links"), ("shut/a", "Permission denied")]
)
def test_a_path_that_the_system_refuses_is_one_message(field, run, line, name, cause):
    os.symlink("loop", "loop")
    os.mkdir("shut", 0o600)
    if name == "shut/a" and os.access("shut", os.X_OK):
        pytest.skip("Root enters every folder.")
    status, out, err = run(line.replace("{}", name))
    assert (status, out, len(err.splitlines())) == (2, "", 1)
    assert cause in err


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o444])
def test_replacing_keeps_permissions_and_links(tmp_path, mode):
    (old := tmp_path / ("a" * 255)).touch()
    old.chmod(mode)
    (link := tmp_path / "link").symlink_to(old)
    with replacing(link) as temporary:
        assert stat.S_IMODE(temporary.stat().st_mode) == 0o600
        temporary.write_text("new")
    assert (link.is_symlink(), old.read_text(), stat.S_IMODE(old.stat().st_mode)) == (True, "new", mode)


def test_a_new_file_has_the_usual_permissions_and_a_pipe_stays_one(tmp_path):
    (tmp_path / "usual").touch()
    write_bytes(tmp_path / "new", b"a")
    assert (tmp_path / "new").stat().st_mode == (tmp_path / "usual").stat().st_mode
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_bytes(pipe, b"a")
        assert (reader.read(), pipe.is_fifo()) == (b"a", True)


class StopsAsItGoes:
    def __del__(self):
        signal.raise_signal(signal.SIGTERM)


@pytest.mark.parametrize("stop", [lambda: signal.raise_signal(signal.SIGTERM), StopsAsItGoes])
def test_sigterm_ends_a_command_and_leaves_no_file(field, run, monkeypatch, stop):
    def stop_halfway(*_):
        stop()
        time.sleep(5)

    monkeypatch.setattr(os, "fsync", stop_halfway)
    assert run("eval f.npz at.csv -o out.csv")[0] == 143
    assert (sorted(os.listdir()), signal.getsignal(signal.SIGTERM)) == (["at.csv", "f.npz"], signal.SIG_DFL)


def test_sigterm_still_ends_a_program_that_is_saving(tmp_path):
    script = "import os, manifoldmra.io.files as f\nwith f.replacing('a'): os.kill(os.getpid(), 15)"
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == -signal.SIGTERM
    assert not os.listdir(tmp_path)
