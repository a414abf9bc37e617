"""Calls from several threads at once give what they give alone."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

from comparing import approx

import bendz_fem as bz


def impedance(name, **how):
    return bz.solve(name, **how).impedance_ohm


def test_solves_of_one_order_do_not_share_a_buffer():
    names = ["coax_bend", "square_layered", "bar_bend", "twin_wire_bend"]
    solve = partial(impedance, order=4)
    alone = [solve(name) for name in names]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(solve, names * 15)) == approx(alone * 15, rel=1e-12)


def test_one_threads_petsc_options_do_not_reach_another():
    def bound(options):
        return bz.solve("coax_bend", order=4, petsc_options=options).error_bound

    settings = [{}, {"pc_type": "jacobi", "ksp_rtol": 0.05}]
    alone = [bound(options) for options in settings]
    assert alone[1] > 10 * alone[0]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(bound, settings * 20)) == approx(alone * 20)


def test_different_studies_run_side_by_side():
    studies = [
        lambda: bz.modes("plate_bend").cutoffs_hz[0],
        lambda: abs(bz.network("plate_bend", 60e6).s[0, 0, 0]),
        lambda: bz.solve("cad_bend", tol=1e-3).matched_eps_r,
        lambda: bz.solve("twin_wire", freq=1e9).resistance_ohm[0][0],
        lambda: bz.sweep("coax_bend", {"R": [0.4, 0.5]}).rows[1].peak_field_v_per_m,
        lambda: len(bz.plot("plate_bend", show="field").png(30)),
    ]
    alone = [study() for study in studies]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda study: study(), studies * 2)) == approx(alone * 2)


def test_threads_may_be_the_first_to_import_and_compile_and_the_working_directory_stays(bendz, tmp_path):
    code = """
import os, time
from concurrent.futures import ThreadPoolExecutor
import bendz_fem as bz

with ThreadPoolExecutor(4) as pool:
    solves = [pool.submit(lambda: bz.solve("plate_bend", order=1).impedance_bounds_ohm) for _ in range(4)]
    folders = set()
    while not all(solve.done() for solve in solves):
        folders.add(os.getcwd())
        time.sleep(0.002)
print(len(folders), all(solve.result()[0] < 10.512859563 < solve.result()[1] for solve in solves))
"""
    done = bendz.python("-c", code, env={"BENDZ_CACHE": str(tmp_path / "forms")})
    assert (done.returncode, done.stdout) == (0, "1 True\n"), done.stderr
