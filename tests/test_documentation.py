"""The notebooks and the examples in the manual run."""

import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import nbformat
import pytest

import bendz_fem as bz
from bendz_fem.base.notices import Code
from bendz_fem.cli.main import run

ROOT = Path(__file__).parents[1]
PAGES = "\n".join(path.read_text() for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))])


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES, flags=re.DOTALL)


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs_and_is_stored_with_its_outputs(tmp_path, path):
    copy = tmp_path / path.name
    copy.write_bytes(path.read_bytes())
    shutil.copy(ROOT / "notebooks/stock.csv", tmp_path)
    subprocess.run([sys.executable, "-m", "jupyter", "execute", "--inplace", copy], check=True, capture_output=True)
    stored, fresh = (
        [any("data" in output for output in cell.get("outputs", [])) for cell in nbformat.read(file, 4).cells]
        for file in (path, copy)
    )
    assert stored == fresh


@pytest.mark.parametrize("text", [text for text in blocks("toml") if ".msh" not in text], ids=lambda text: text[:24])
def test_a_case_in_the_manual_solves(tmp_path, text):
    (tmp_path / "case.toml").write_text(text)
    assert bz.solve(tmp_path / "case.toml").converged


@pytest.mark.parametrize("code", blocks("python"), ids=lambda code: code[24:50])
def test_python_in_the_manual_runs(bendz, code):
    done = bendz.python("-c", code)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("line", re.findall(r"^bendz (.*)", "".join(blocks("sh")), flags=re.MULTILINE))
def test_a_command_in_the_manual_runs(tmp_path, monkeypatch, line):
    monkeypatch.chdir(tmp_path)
    assert run(shlex.split(line)) == 0
    for name in re.findall(r"(?:-o|--csv|--plot|--fields|--wavefront) (\S+)", line):
        assert (tmp_path / name).stat().st_size > 100


def test_the_readme_shows_the_whole_real_output(bendz):
    assert blocks("text")[0] == bendz("solve coax_bend").stdout


def test_the_map_of_the_code_names_every_room_and_only_files_that_exist():
    text = (ROOT / "docs/code-map.md").read_text()
    files = set(re.findall(r"`([\w/]+\.py)`", text))
    assert [name for name in files if not (ROOT / name).exists() and not any(ROOT.glob(f"bendz_fem/**/{name}"))] == []
    contracts = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]["contracts"]
    rooms = [room for room in reversed(contracts[0]["layers"]) if room != "__main__"]
    assert re.findall(r"^\| `(\w+)/`", text, flags=re.MULTILINE) == rooms


def test_the_manual_explains_every_warning_code():
    listed = re.findall(r"^\| `(\w+)`", (ROOT / "docs/warnings.md").read_text(), flags=re.MULTILINE)
    assert sorted(listed) == sorted(Code)
