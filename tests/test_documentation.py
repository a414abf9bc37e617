"""The notebooks and the examples in the manual run."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

import bendz_fem as bz
from bendz_fem.cli.main import run

ROOT = Path(__file__).parents[1]
PAGES = "\n".join(path.read_text() for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))])


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES, flags=re.DOTALL)


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs_and_is_stored_with_its_outputs(tmp_path, path):
    copy = tmp_path / path.name
    copy.write_bytes(path.read_bytes())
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
    for name in re.findall(r"(?:-o|--csv|--plot|--fields) (\S+)", line):
        assert (tmp_path / name).stat().st_size > 100


def test_the_readme_shows_the_real_output():
    shown, real = (re.search(r"Impedance .*", text)[0] for text in (blocks("text")[0], repr(bz.solve("coax_bend"))))
    assert shown == real


def test_the_map_of_the_code_names_files_that_exist():
    names = set(re.findall(r"`([\w/]+\.py)`", (ROOT / "docs/code-map.md").read_text()))
    assert [name for name in names if not any(ROOT.glob(f"bendz_fem/**/{name.removeprefix('bendz_fem/')}"))] == []
