"""Find out whether VTK can draw here. Where it cannot, it crashes the process, so a child process tries first."""

import os
import subprocess
import sys
from functools import cache

from ..errors import DrawingError

TRIAL = """
import vtkmodules.vtkRenderingOpenGL2
from vtkmodules.vtkRenderingCore import vtkRenderer, vtkRenderWindow
window = vtkRenderWindow()
window.SetOffScreenRendering(True)
window.AddRenderer(vtkRenderer())
window.Render()
assert window.SupportsOpenGL()
print(window.GetClassName())
"""


def require_opengl() -> None:
    """Raise a `DrawingError` that names what to install, unless VTK can draw."""
    window = _working_window()
    if window is None:
        raise DrawingError(
            "Cannot draw: this system has no OpenGL. On Debian or Ubuntu, run "
            "`apt-get install libegl1 libegl-mesa0 libgl1-mesa-dri` (or install libosmesa6); "
            "on Fedora, install mesa-libEGL and mesa-dri-drivers."
        )
    if not has_display():  # spares VTK's search for an X server, and its warning
        os.environ.setdefault("VTK_DEFAULT_OPENGL_WINDOW", window)


def has_display() -> bool:
    """Tell whether a window could open."""
    return sys.platform != "linux" or bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


@cache
def _working_window() -> str | None:
    try:
        trial = subprocess.run([sys.executable, "-P", "-c", TRIAL], capture_output=True, timeout=120)
    except (OSError, subprocess.TimeoutExpired):
        return None
    return trial.stdout.split()[-1].decode() if trial.returncode == 0 and trial.stdout else None
