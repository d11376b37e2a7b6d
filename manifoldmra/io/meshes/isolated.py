"""Read a mesh file in a child process, with limits on its time and memory."""

import contextlib
import os
import pickle
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from ...errors import MeshError
from .faces import PolygonMesh
from .libraries import check_claims, read_by_library

LEAST_SECONDS, SECONDS_A_MEGABYTE = 60, 2
LEAST_MEMORY, MEMORY_A_BYTE = 2**31, 200  # a compressed file can unpack to many times its size


def read_isolated(path: Path, kind: str) -> PolygonMesh:
    """Return what `read_by_library` does."""
    check_claims(path, kind)
    folders = [folder for folder in sys.path if folder and isinstance(folder, str)]  # imports pass over the others
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(folders), "OPENBLAS_NUM_THREADS": "1"}
    seconds = LEAST_SECONDS + SECONDS_A_MEGABYTE * path.stat().st_size / 1e6
    with TemporaryDirectory() as folder:
        answer = Path(folder, "answer")
        command = [sys.executable, "-P", "-m", __name__, str(path), kind, str(answer)]
        try:
            child = subprocess.run(
                command, env=environment, stdin=subprocess.DEVNULL, capture_output=True, timeout=seconds
            )
        except subprocess.TimeoutExpired:
            raise MeshError(f"It is damaged: its reader had not finished after {seconds:.0f} s.") from None
        if child.returncode:
            last_words = child.stderr.decode(errors="replace").strip().rpartition("\n")[2][:200]
            raise MeshError(f"It is damaged: its reader stopped with the status {child.returncode}. {last_words}")
        result = pickle.loads(answer.read_bytes())  # our own child's, and never the file's
    if isinstance(result, MeshError):
        raise result
    return result


def _answer(path: Path, kind: str, answer: Path) -> None:
    with contextlib.suppress(ImportError, ValueError, OSError):  # Windows has no such limit, and one may be set already
        import resource

        most = LEAST_MEMORY + MEMORY_A_BYTE * path.stat().st_size
        resource.setrlimit(resource.RLIMIT_DATA, (most, most))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    try:
        answer.write_bytes(pickle.dumps(read_by_library(path, kind)))
    except MeshError as fault:
        answer.write_bytes(pickle.dumps(fault))


if __name__ == "__main__":
    _answer(Path(sys.argv[1]), sys.argv[2], Path(sys.argv[3]))
