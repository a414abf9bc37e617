"""`sweep`: solve over lists, ranges and grids of parameters."""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError, SolveError, located, printable
from bendz_fem.base.files import PICTURES, PathLike, target, write_text
from bendz_fem.base.launch import launched_ranks
from bendz_fem.base.parallel import alone, world
from bendz_fem.output.progress import progress_bar
from bendz_fem.output.spreadsheet import as_csv
from bendz_fem.reading import expressions
from bendz_fem.reading.case import CaseLike, read
from bendz_fem.reading.keys import check_parameter
from bendz_fem.reading.source import Source
from bendz_fem.results.record import Row
from bendz_fem.results.result import RESULT_KEYS
from bendz_fem.results.sweep import Sweep
from bendz_fem.studies import arguments
from bendz_fem.studies.arguments import Quantity, Series
from bendz_fem.studies.journal import Journal
from bendz_fem.studies.solving import Request, solve
from bendz_fem.studies.workers import over_processes, over_ranks

_FURTHER_SOLVES = ("matched_eps_r", "peak_field_v_per_m", "peak_field_at_m", "breakdown_v", "breakdown_w")


def _solve_point(
    source: Source, settings: Mapping[str, Any], brief: bool, point: Mapping[str, float]
) -> dict[str, Any]:
    keys = [key for key in RESULT_KEYS if key != "case" and not (brief and key in _FURTHER_SOLVES)]
    parameters = {**source.section.parameters, **point}
    try:
        at_point = source.with_parameters(point)
        parameters = dict(at_point.section.parameters)
        result = solve(at_point, comm=alone(), **settings)
        document = {key: getattr(result, key) for key in keys} if brief else result.to_dict()
        return {key: document[key] for key in keys} | {"error": None}
    except (CaseError, SolveError) as error:
        reason = str(error).removeprefix(f"{source.label}: ")
        return dict.fromkeys(keys) | {"parameters": parameters, "warnings": [], "warning_codes": [], "error": reason}


def _grid(source: Source, vary: Mapping[str, Series]) -> list[dict[str, float]]:
    if not isinstance(vary, Mapping) or not vary:
        raise CaseError('vary: give parameters and their values, such as {"R": "0.3:2:20"} or {"a": [0.02, 0.03]}')
    read_value = partial(expressions.evaluate, parameters=source.section.parameters, units=source.section.units)
    axes = []
    for name, values in vary.items():
        with located(source.label):
            check_parameter(name, source.section.parameters)
        axes.append(arguments.series(f"vary {name}", values, read_value, limits.SWEEP_POINTS))
        if (size := math.prod(map(len, axes))) > limits.SWEEP_POINTS:
            raise CaseError(f"vary: {size:,} points or more are past the limit of {limits.SWEEP_POINTS:,}; use fewer")
    return [dict(zip(vary, values, strict=True)) for values in itertools.product(*axes)]


def sweep(
    case: CaseLike,
    vary: Mapping[str, Series],
    *,
    tol: Quantity | None = None,
    order: int | None = None,
    mesh_size: Quantity | None = None,
    freq: Quantity | None = None,
    breakdown: Quantity | None = None,
    brief: bool = False,
    jobs: int = 1,
    csv: PathLike | None = None,
    output: PathLike | None = None,
    comm: Any = None,
) -> Sweep:
    """Solve at every combination of some parameters' values. A point that cannot be solved is marked.

    Args:
        case: A case, a path or a shipped name.
        vary: Each parameter's values: a list, or text such as "0.3:2:20" or "20mm,25mm".
        tol, order, mesh_size, freq, breakdown: As for `solve`.
        brief: Leave out `matched_eps_r` and the peak field, which take most of the time.
        jobs: Local processes that share the points. Under `mpirun` the ranks share them instead.
        csv: A table to write. If the sweep is interrupted, the same call carries on where it stopped.
        output: A plot to write.
        comm: The MPI communicator that shares the points; by default, all ranks.
    """
    source = read(case)
    points = _grid(source, vary)
    settings: dict[str, Any] = {
        "tol": tol,
        "order": order,
        "mesh_size": mesh_size,
        "freq": freq,
        "breakdown": breakdown,
    }
    request = Request.read(source.section, **settings)
    jobs = arguments.count("jobs", jobs, 1, limits.JOBS)
    table, picture = target(csv, (".csv",), source.files), target(output, PICTURES, source.files)
    if comm is not None or launched_ranks()[1] > 1:
        comm = world(comm)
    shared = comm is not None and comm.size > 1
    leads = not shared or comm.rank == 0
    journal = Journal((table or picture) if leads else None, source, (request, brief))
    keys = [repr(sorted(point.items())) for point in points]
    todo = [index for index, key in enumerate(keys) if key not in journal.rows]
    todo = comm.bcast(todo) if shared else todo
    work = partial(_solve_point, source, settings, brief)
    finished: Iterator[tuple[int, dict[str, Any]]]
    if shared:
        finished = over_ranks(work, [points[index] for index in todo], comm)
    elif jobs > 1:
        finished = over_processes(work, [points[index] for index in todo], jobs)
    else:
        finished = enumerate(work(points[index]) for index in todo)

    def so_far() -> Sweep:
        rows = (journal.rows[key] for key in keys if key in journal.rows)
        return Sweep(
            source.title,
            source.section.units,
            tuple(vary),
            tuple(Row(row, ranks=comm.size if shared else 1) for row in rows),
        )

    try:
        with journal, progress_bar(len(points), len(points) - len(todo), shown=leads) as advance:
            due = time.monotonic() + 2
            for number, row in finished:
                journal.add(keys[todo[number]], row)
                advance()
                if table and leads and time.monotonic() > due:
                    _write_table(so_far(), table)
                    due = time.monotonic() + 2 + len(journal.rows) / 300
    except KeyboardInterrupt as interruption:
        if table and leads and journal.rows:
            _write_table(so_far(), table)
        kept = f"{len(journal.rows)} of {len(points)} points are kept in {printable(journal.path)}; rerun to carry on."
        interruption.add_note(kept if journal.path else "With --csv, a sweep can carry on where it stopped.")
        interruption.partial = so_far()  # type: ignore[attr-defined]
        raise
    study = comm.bcast(so_far()) if shared else so_far()
    if all(row.error for row in study.rows):
        journal.discard()
        raise CaseError(f"{source.label or 'sweep'}: no point could be solved; the first says: {study.rows[0].error}")
    if leads:
        if table:
            _write_table(study, table)
        if picture:
            study.plot(picture)
        journal.discard()
    return study


def _write_table(study: Sweep, path: Path) -> None:
    write_text(
        path, "\ufeff" * (not (text := as_csv(study.rows)).isascii()) + text
    )  # The mark tells Excel it is UTF-8.
