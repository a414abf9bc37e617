import json
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from comparing import approx
from hypothesis import given
from hypothesis import strategies as st

import bendz_fem as bz
from bendz_fem.output.sheets import bound, outwards, rounded

ROOT = Path(__file__).parents[1]


def test_solve_prints_the_impedance_between_its_bounds(bendz):
    done = bendz("solve coax_bend")
    low, high = map(float, re.search(r"Bounds +(\S+) to (\S+)", done.stdout).groups())
    assert done.returncode == 0
    assert "46.1019 Ω" in done.stdout
    assert low < 46.1018538992 < high


def test_json_has_the_same_names_as_python_and_can_be_solved_again(bendz):
    document = bendz.json("solve coax_bend --set a=30mm")
    result = bz.solve(bz.Case(**document.pop("case")))
    assert document.pop("format") == 1
    assert document["impedance_ohm"] == approx(42.24966272, rel=1e-6)
    assert document["capacitance_f"][0] == approx(result.capacitance_f[0], rel=2e-6)
    assert [key for key, value in document.items() if (getattr(result, key) is None) != (value is None)] == []


def test_a_tolerance_out_of_reach_exits_3_with_the_best_bracket(bendz):
    done = bendz("solve coax_bend --order 1 --mesh-size 0.1 --tol 1e-6 --json")
    low, high = json.loads(done.stdout)["impedance_bounds_ohm"]
    assert done.returncode == 3
    assert low < 46.1018538992 < high


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve missing.toml", "missing.toml"),
        ("solve coax_bnd", "did you mean 'coax_bend'"),
        ("slove coax_bend", "did you mean 'solve'"),
        ("solve coax_bend --toll 1", "did you mean '--tol'"),
        ("solve coax_bend --set q=1", "'q'"),
        ("solve coax_bend --set a", "NAME=VALUE"),
        ("solve coax_bend --set a=0.3", "'inner'"),
        ("solve coax_bend --tol -1e-6", "tol"),
        ("solve coax_bend --freq 1GHx", "freq"),
        ("solve coax_bend --fields nowhere/out.vtu", "folder does not exist"),
        ("plot coax_bend -o out.bmp", ".png"),
        ("sweep coax_bend --vary a=0.01:0.1:1000 --vary R=1:2:1000", "limit"),
        ("modes microstrip", "open domain"),
        ("network coax_straight --freq 1GHz", "--length"),
        ("network coax_bend --freq 1:80MHz:80", "unit"),
    ],
)
def test_bad_input_exits_2_with_one_line_before_dolfinx_is_imported(bendz, line, message):
    code = "import sys; from bendz_fem.cli.main import run; sys.exit(run(sys.argv[1:]) + ('dolfinx' in sys.modules))"
    done = bendz.python("-c", code, *line.split())
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 1)
    assert message in done.stderr


@pytest.mark.parametrize("command", ["", *(name for name in bz.__all__ if name.islower() and name != "load")])
def test_every_function_is_a_command_with_help(bendz, command):
    assert f"usage: bendz {command}" in bendz(f"{command} --help").stdout


def test_a_problem_too_large_for_memory_is_refused_with_an_estimate():
    with pytest.raises(bz.CaseError, match=r"unknowns would need .* GB"):
        bz.solve("coax_bend", mesh_size=1e-6)


def test_a_title_cannot_control_the_terminal():
    text = repr(bz.solve(bz.Case(**bz.load("plate_bend").to_dict() | {"title": "[red]a[/b]\x1b[2J\nb"})))
    assert text.splitlines()[0] == "[red]a[/b] [2J b"


def test_forms_compile_once_and_a_killed_compilation_is_recovered(bendz, tmp_path):
    line, cache = "solve plate_bend --order 1", {"BENDZ_CACHE": str(tmp_path / "forms")}
    assert "Compiling" in bendz(line, env=cache).stderr
    assert bendz(line, env=cache).stderr == ""
    for pattern in ("ready", "*.cached", "*.so"):
        for path in list(tmp_path.rglob(pattern)):
            path.unlink()
    assert bendz(line, env=cache).returncode == 0


def test_a_missing_compiler_gets_the_cure(bendz, tmp_path):
    done = bendz("solve plate_bend", env={"BENDZ_CACHE": str(tmp_path / "forms"), "CC": str(tmp_path / "no-compiler")})
    assert done.returncode == 1
    assert "apt-get install gcc" in done.stderr


def test_the_wheel_holds_the_geometries_and_the_page(bendz, tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path)
    page = [path.relative_to(ROOT) for path in ROOT.glob("bendz_fem/app/static/**/*.*")]
    assert page
    assert all((tmp_path / path).is_file() for path in page)
    code = "import bendz_fem as bz; print(bz.__file__, bz.solve('cad_bend')._repr_html_())"
    output = bendz.python("-c", code).stdout
    assert output.startswith(str(tmp_path))
    assert "Impedance" in output


@given(st.floats(1e-3, 1e4), st.floats(1e-12, 0.3))
def test_printed_numbers_never_claim_more_than_the_bound(value, error):
    low, high = outwards(value * (1 - error), value * (1 + error))
    assert 0 < float(low) <= value * (1 - error)
    assert float(high) >= value * (1 + error)
    assert float(bound(error)) >= error * (1 - 1e-12)
    text = rounded(value, error)
    if len(text.replace(".", "").strip("0")) > 1:
        assert 10.0 ** -len(text.partition(".")[2]) >= 2 * error * value or "." not in text
