import runpy
import sys
from pathlib import Path

import pytest

DEMOS = Path(__file__).parent.parent / "demos"


@pytest.mark.opengl
@pytest.mark.parametrize("script", sorted(DEMOS.glob("[!_]*.py")), ids=lambda script: script.stem)
def test_demo_prints_figures_and_writes_a_picture(script, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("MANIFOLDMRA_SMALL_DEMOS", "1")
    monkeypatch.setenv("MANIFOLDMRA_DEMO_FOLDER", str(tmp_path))
    monkeypatch.syspath_prepend(DEMOS)
    monkeypatch.delitem(sys.modules, "_shared", raising=False)
    runpy.run_path(str(script), run_name="__main__")
    figures = [line for line in capsys.readouterr().out.splitlines() if not line.startswith("Writing")]
    assert figures
    assert not {"nan", "inf"} & set(" ".join(figures).split())
    assert max(picture.stat().st_size for picture in tmp_path.glob(f"{script.stem}*")) > 10_000
