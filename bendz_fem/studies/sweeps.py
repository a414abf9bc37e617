"""`sweep`: solve over lists, ranges and grids of parameters."""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypedDict

from bendz_fem.base import interruptions, limits
from bendz_fem.base.errors import CaseError, SolveError, located, printable
from bendz_fem.base.files import PICTURES, PathLike, target, write_text
from bendz_fem.base.launch import launched_ranks
from bendz_fem.base.memo import Memo
from bendz_fem.base.notices import codes, texts
from bendz_fem.base.parallel import Comm, alone, world
from bendz_fem.output.progress import progress_bar
from bendz_fem.output.spreadsheet import as_csv_file
from bendz_fem.reading.case import CaseLike, read
from bendz_fem.reading.keys import check_parameter
from bendz_fem.reading.source import Source
from bendz_fem.results.record import Row
from bendz_fem.results.result import RESULT_KEYS, Result, warnings_of
from bendz_fem.results.sweep import Sweep
from bendz_fem.studies import arguments
from bendz_fem.studies.arguments import Quantity, Series
from bendz_fem.studies.journal import Document, Journal
from bendz_fem.studies.solving import Request, solve
from bendz_fem.studies.workers import over_processes, over_ranks

type _Point = dict[str, float]  # The value of each parameter that is varied.

_FURTHER_SOLVES = """matched_eps_r peak_field_v_per_m peak_field_at_m standoff_m working_field_v_per_m
    working_field_at_m breakdown_v breakdown_w margin""".split()
_FULL_KEYS = tuple(key for key in RESULT_KEYS if key not in ("case", "material_fields", "singular_points"))
_BRIEF_KEYS = tuple(key for key in _FULL_KEYS if key not in _FURTHER_SOLVES)

_SECONDS_BETWEEN_TABLES = 2
_ROWS_PER_EXTRA_SECOND = 300  # The table is rewritten whole, so a longer one is rewritten less often.


class _Options(TypedDict):
    """What is passed on to `solve` at every point."""

    tol: Quantity | None
    order: int | None
    mesh_size: Quantity | None
    freq: Quantity | None
    breakdown: Quantity | None
    standoff: Quantity | None
    voltage: Quantity | None


@dataclass(frozen=True)
class _Progress:
    """A sweep under way. `keys` names each point in the journal, and only the leading rank has rows and a `table`."""

    source: Source
    varied: tuple[str, ...]
    keys: list[str]
    journal: Journal
    table: Path | None
    ranks: int
    leads: bool

    def unsolved(self) -> list[int]:
        """Return the points that the journal does not hold."""
        return [index for index, key in enumerate(self.keys) if key not in self.journal.rows]

    def so_far(self) -> Sweep:
        """Return the finished rows, in the order of the grid."""
        rows = [Row(self.journal.rows[key], ranks=self.ranks) for key in self.keys if key in self.journal.rows]
        return Sweep(self.source.title, self.source.section.units, self.varied, tuple(rows))

    def collect(self, unsolved: list[int], outcomes: Iterator[tuple[int, Document]]) -> None:
        """Keep each row as it comes, numbered by its place in `unsolved`, and rewrite the table now and then."""
        total = len(self.keys)
        with self.journal, progress_bar(total, total - len(unsolved), shown=self.leads) as advance:
            table_due = time.monotonic() + _SECONDS_BETWEEN_TABLES
            for place, row in outcomes:
                self.journal.add(self.keys[unsolved[place]], row)
                advance()
                interruptions.check()
                if self.table and time.monotonic() > table_due:
                    _write_table(self.so_far(), self.table)
                    wait = _SECONDS_BETWEEN_TABLES + len(self.journal.rows) / _ROWS_PER_EXTRA_SECOND
                    table_due = time.monotonic() + wait

    def keep_after(self, interruption: KeyboardInterrupt) -> None:
        """Write what is finished, and have the interruption carry it and say how to go on."""
        if self.table and self.journal.rows:
            _write_table(self.so_far(), self.table)
        if self.journal.path:
            kept = f"{len(self.journal.rows)} of {len(self.keys)} points are kept in {printable(self.journal.path)}"
            interruption.add_note(f"{kept}; rerun to carry on.")
        else:
            interruption.add_note("With --csv, a sweep can carry on where it stopped.")
        interruption.partial = self.so_far()  # type: ignore[attr-defined]  # The command line prints these rows.


def sweep(
    case: CaseLike,
    vary: Mapping[str, Series],
    *,
    tol: Quantity | None = None,
    order: int | None = None,
    mesh_size: Quantity | None = None,
    freq: Quantity | None = None,
    breakdown: Quantity | None = None,
    standoff: Quantity | None = None,
    voltage: Quantity | None = None,
    brief: bool = False,
    jobs: int = 1,
    csv: PathLike | None = None,
    output: PathLike | None = None,
    comm: Comm | None = None,
) -> Sweep:
    """Solve at every combination of some parameters' values. A point that cannot be solved is marked.

    Args:
        case: A case, a path or a shipped name.
        vary: Each parameter's values: a list, or text such as "0.3:2:20" or "20mm,25mm".
        tol, order, mesh_size, freq, breakdown, standoff, voltage: As for `solve`.
        brief: Leave out `matched_eps_r` and the peak field, which take most of the time.
        jobs: Local processes that share the points. Under `mpirun` the ranks share them instead.
        csv: A table to write. If the sweep is interrupted, the same call carries on where it stopped.
        output: A plot to write.
        comm: The MPI communicator that shares the points; by default, all ranks.
    """
    source = read(case)
    points = _grid(source, vary)
    options = _Options(
        tol=tol, order=order, mesh_size=mesh_size, freq=freq, breakdown=breakdown, standoff=standoff, voltage=voltage
    )
    request = Request.read(source.section, **options)
    jobs = arguments.count("jobs", jobs, 1, limits.JOBS)
    table = target(csv, (".csv",), source.files)
    picture = target(output, PICTURES, source.files)
    team = _ranks_that_share(comm)
    leads = team is None or team.rank == 0
    if not leads:  # Every rank checks the files, so that all fail together, but only one writes them.
        table = None
        picture = None

    journal = Journal(table or picture, source, (request, _BRIEF_KEYS if brief else _FULL_KEYS))
    keys = [repr(sorted(point.items())) for point in points]
    progress = _Progress(source, tuple(vary), keys, journal, table, ranks=1 if team is None else team.size, leads=leads)
    unsolved = _from_leader(team, progress.unsolved())
    work = partial(_solve_point, source, options, brief, Memo())
    outcomes = _share_out(work, [points[index] for index in unsolved], team, jobs)
    try:
        progress.collect(unsolved, outcomes)
    except KeyboardInterrupt as interruption:
        progress.keep_after(interruption)
        raise

    study = _from_leader(team, progress.so_far())
    if all(row.error for row in study.rows):
        journal.discard()
        raise CaseError(f"{source.label or 'sweep'}: no point could be solved; the first says: {study.rows[0].error}")
    if table:
        _write_table(study, table)
    if picture:
        study.plot(picture)
    journal.discard()
    return study


def _grid(source: Source, vary: Mapping[str, Series]) -> list[_Point]:
    """Return every combination of the values, with the last parameter changing fastest."""
    if not isinstance(vary, Mapping) or not vary:
        raise CaseError('vary: give parameters and their values, such as {"R": "0.3:2:20"} or {"a": [0.02, 0.03]}')
    axes = []
    for name, values in vary.items():
        with located(source.label):
            check_parameter(name, source.section.parameters)
        read_value = arguments.parameter_reader(source, name)
        axes.append(arguments.series(f"vary {name}", values, read_value, limits.SWEEP_POINTS))
        size = math.prod(len(axis) for axis in axes)
        if size > limits.SWEEP_POINTS:
            raise CaseError(f"vary: {size:,} points or more are past the limit of {limits.SWEEP_POINTS:,}; use fewer")
    return [dict(zip(vary, values, strict=True)) for values in itertools.product(*axes)]


def _ranks_that_share(comm: Comm | None) -> Comm | None:
    """Return the communicator if it has several ranks, or else None. A lone process need not start MPI to tell."""
    _, launched = launched_ranks()
    if comm is None and launched <= 1:
        return None
    team = world(comm)
    return team if team.size > 1 else None


def _from_leader[Value](team: Comm | None, value: Value) -> Value:
    """Return rank 0's value on every rank."""
    if team is not None:
        value = team.bcast(value)
    return value


def _share_out(
    work: Callable[[_Point], Document], points: list[_Point], team: Comm | None, jobs: int
) -> Iterator[tuple[int, Document]]:
    """Return each point's place in the list and its row, as they finish. Nothing is solved until they are asked for."""
    if team is not None:
        return over_ranks(work, points, team)
    if jobs > 1:
        return over_processes(work, points, jobs)
    return enumerate(work(point) for point in points)


def _solve_point(source: Source, options: _Options, brief: bool, memo: Memo, point: _Point) -> Document:
    """Return a point's row. If it cannot be solved the row has the same keys, and the reason in `error`."""
    keys = _BRIEF_KEYS if brief else _FULL_KEYS
    parameters = {**source.section.parameters, **point}
    try:
        at_point = source.with_parameters(point)
        parameters = dict(at_point.section.parameters)  # Now with those that depend on the varied ones.
        with memo.in_use():
            result = solve(at_point, comm=alone(), **options)
            document = _brief(result) if brief else result.to_dict()
    except (CaseError, SolveError) as error:
        reason = str(error).removeprefix(f"{source.label}: ")
        return dict.fromkeys(keys) | {"parameters": parameters, "warnings": [], "warning_codes": [], "error": reason}
    return {key: document[key] for key in keys} | {"error": None}


def _brief(result: Result) -> Document:
    """Return what needs no further solve. The warnings about breakdown would."""
    notices = warnings_of(result)
    said = {"warnings": texts(notices), "warning_codes": codes(notices)}
    return {key: said[key] if key in said else getattr(result, key) for key in _BRIEF_KEYS}


def _write_table(study: Sweep, path: Path) -> None:
    write_text(path, as_csv_file(study.rows))
