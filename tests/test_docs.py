"""The examples and the links of the manual, and the map of the code."""

import ast
import re
import shlex
import shutil
from graphlib import TopologicalSorter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from shapes import MESHES

import manifoldmra as mra

ROOT = Path(__file__).parent.parent
PACKAGE = ROOT / "manifoldmra"
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Work beside the meshes and the tables that the pages speak of."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(MESHES, "meshes")
    x, y, z = mra.Sphere().sample(60, seed=0).T
    table = pd.DataFrame({"lon": np.degrees(np.arctan2(y, x)), "lat": np.degrees(np.arcsin(z))})
    table.assign(temperature=25 - 20 * z**2 + np.sin(99 * x), error=1 + y**2).to_csv("floats.csv", index=False)
    table[:3].assign(name=list("abc")).to_csv("sites.csv", index=False)
    return tmp_path


@pytest.mark.opengl
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.stem)
def test_python_examples_run(page, folder, capsys):
    exec("\n".join(blocks(page, "python")), {})
    assert re.search(r"\d", printed := capsys.readouterr().out)
    assert "nan" not in printed


@pytest.mark.opengl
@pytest.mark.parametrize("page", [ROOT / "README.md", ROOT / "docs/commands.md"], ids=lambda page: page.stem)
def test_commands_run(page, folder, run):
    lines = [line for block in blocks(page, "sh") for line in block.splitlines() if line.startswith("manifoldmra")]
    assert lines
    for line in lines:
        words = shlex.split(line)[1:]
        status, _, messages = run("", *words)
        assert status == 0, messages
        assert all(Path(name).stat().st_size for name in words if re.search(r"\.[a-z]+$", name))


def test_links_lead_somewhere_and_every_image_is_shown():
    reached = set()
    for page in PAGES:
        for name, anchor in re.findall(r'(?:]\(|src=")([^)#" ]*)#?([^)" ]*)[)"]', page.read_text(encoding="utf-8")):
            reached.add(target := (page.parent / name).resolve() if name else page)
            assert target.exists(), f"{page.name}: {name}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8").replace("`", ""), re.MULTILINE)
                assert anchor in [heading.lower().replace(" ", "-") for heading in headings], f"{page.name}: {anchor}"
    assert reached >= {path.resolve() for path in (*PAGES[1:], *ROOT.glob("docs/images/*"))}


def test_every_public_name_is_in_the_manual():
    assert set(mra.__all__) <= set(re.findall(r"\w+", (ROOT / "docs/interface.md").read_text(encoding="utf-8")))


def imports():
    """Return the modules that each module imports, lazily or not."""
    found = {}
    for path in PACKAGE.glob("**/[!_]*.py"):
        found[path] = set()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                base = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
                named = (each.with_suffix(".py") for each in (base, *(base / n.name for n in node.names)))
                found[path] |= {each for each in named if each.exists()}
    return found


def test_there_is_no_import_cycle():
    order = list(TopologicalSorter(imports()).static_order())  # raises on a cycle
    assert order.index(PACKAGE / "spaces/space.py") < order.index(PACKAGE / "field/field.py")


def test_imports_run_one_way_down_the_map_of_the_code():
    listed = re.findall(r"^\| `(\w+|\w+\.py)/?` \|", (ROOT / "docs/code.md").read_text(encoding="utf-8"), re.MULTILINE)
    order = ["errors.py", *listed]
    assert {path.name for path in PACKAGE.glob("[!_]*")} == {*order, "py.typed"}
    for path, others in imports().items():
        own, *used = (each.relative_to(PACKAGE).parts[0] for each in (path, *others))
        assert all(order.index(folder) <= order.index(own) for folder in used), path
        assert own != "sampling" or "fitting" not in used, path


def test_each_folder_names_the_file_to_read_first():
    for path in PACKAGE.glob("*/**/__init__.py"):
        assert path.with_name(re.search(r"Read `(.*)` first", path.read_text(encoding="utf-8"))[1]).exists()
