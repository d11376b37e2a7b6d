import numpy as np
import pytest
from matplotlib import image
from shapes import surface

import manifoldmra as mra
from manifoldmra.errors import DrawingError


@pytest.mark.opengl
@pytest.mark.parametrize("name", ["sphere", "line", "rectangle", "block", "bracket"])
def test_picture_shows_the_field(name, tmp_path):
    pictures = []
    for sign in (1, -1):
        field = mra.project(mra.Space(surface(name), 0), lambda p, sign=sign: sign * p.sum(axis=1))
        field.plot(screenshot=tmp_path / "field.png")
        pictures.append(image.imread(tmp_path / "field.png"))
    changed = np.abs(pictures[0] - pictures[1]).max(axis=2) > 0.1
    assert changed.mean() > (0.005 if name == "line" else 0.1)


def test_a_window_without_a_display_is_an_error(monkeypatch):
    monkeypatch.setattr("manifoldmra.viz.stage.has_display", lambda: False)
    with pytest.raises(DrawingError, match="screenshot="):
        mra.project(mra.Space(surface("line"), 0), lambda x: x).plot()
