"""What the package promises beyond its numbers: types for users, and a light start."""

import subprocess
import sys

import pytest

import bendz_fem as bz

SCRIPT = """\
import bendz_fem as bz

bz.sovle("coax_bend")
bz.solve("coax_bend").impedance
bz.solve("coax_bend", tolerance=1e-3)
title: int = bz.load("coax_bend").title
layers: list[str] = bz.layers("coax_bend").eps_r
bound: float = bz.tune("coax_bend", "a", 50).error_bound
codes: list[str] = bz.network("coax_bend", "80 MHz").warning_codes
"""


def test_a_users_type_checker_finds_their_mistakes_and_no_others(tmp_path):
    public_names = "".join(f"bz.{name}\n" for name in bz.__all__)
    (tmp_path / "mine.py").write_text(SCRIPT + public_names)
    command = [sys.executable, "-m", "mypy", "--strict", "--no-error-summary", "--cache-dir=/dev/null", "mine.py"]
    report = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    assert [line.split(":")[1] for line in report.splitlines() if ": error:" in line] == ["3", "4", "5", "6", "7"]


@pytest.mark.parametrize(
    ("line", "unused"),
    [
        ("--help", "numpy dolfinx gmsh mpi4py"),
        ("solve coax_bend --json", "scipy matplotlib pandas ezdxf jinja2 rich"),
        ("solve microstrip", "scipy matplotlib pandas ezdxf jinja2"),
        ("rlgc rg58 --freq 1GHz", "matplotlib pandas ezdxf jinja2 skrf"),
    ],
)
def test_a_command_does_not_import_what_it_has_no_use_for(bendz, line, unused):
    code = (
        "import atexit, sys; from bendz_fem.cli.main import run; "
        "atexit.register(lambda: print(*sys.modules, file=sys.stderr)); sys.exit(run(sys.argv[1:]))"
    )
    done = bendz.python("-c", code, *line.split())
    assert done.returncode == 0
    assert "bendz_fem" in done.stderr.split()
    assert set(unused.split()) & set(done.stderr.split()) == set()


def test_a_case_takes_keywords_and_cannot_be_changed():
    line = bz.load("coax_bend")
    with pytest.raises(TypeError, match="keywords"):
        bz.Case(line.to_dict())
    with pytest.raises(AttributeError):
        line.title = "another"
