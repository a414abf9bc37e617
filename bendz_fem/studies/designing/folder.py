"""The folder of a finished design."""

from __future__ import annotations

from pathlib import Path

from bendz_fem.base.files import write_folder
from bendz_fem.output.pages import Chapter, report_html
from bendz_fem.output.summary import summary
from bendz_fem.output.summary.designs import design_sheets
from bendz_fem.reading.case import source_of
from bendz_fem.reading.keys import as_toml
from bendz_fem.results.designed import Designed
from bendz_fem.results.exported import Exported
from bendz_fem.results.result import rating_of
from bendz_fem.studies.exporting import export, file_text

FILES = ("bend.toml", "cut_list.csv", "section.dxf", "parts.step", "report.html")


def write(designed: Designed, path: Path) -> None:
    """Write all of `FILES`, or none. Every text is made before the folder is touched."""
    exported = export(designed.case)
    case_file, *shop_files, report_file = FILES
    texts = {case_file: _case_text(designed, path)}
    texts |= {name: file_text(exported, Path(name).suffix) for name in shop_files}
    texts[report_file] = _report(designed, exported)
    write_folder(path, texts)


def _case_text(designed: Designed, path: Path) -> str:
    """Return the case, with the options that repeat its figures, since a case holds none of those."""
    check = f"# Its pulse: bendz network bend.toml --rise {designed.rise_in_s * 1e12:g}ps\n"
    rating = rating_of(designed)
    if rating.voltage:
        options = f"--voltage {rating.voltage / 1e3:g}kV --standoff {rating.standoff:g}"
        if rating.strength:
            options += f" --breakdown {rating.strength / 1e6:g}kV/mm"
        check += f"# Its margin: bendz solve bend.toml {options}\n"
    return check + as_toml(source_of(designed.case).portable_keys(saved_in=path))


def _report(designed: Designed, exported: Exported) -> str:
    # Matplotlib and the solver are slow to load, and a refused design needs neither.
    from bendz_fem.output.charts import write_chart
    from bendz_fem.physics.versions import library_versions
    from bendz_fem.studies.plotting import plot

    sheets = design_sheets(designed)
    chapters = [
        Chapter("The design", sheets.design),
        Chapter("The pulse", sheets.comparisons, [write_chart(designed, None)]),
        Chapter("Impedance, fields and margins", sheets.line, [plot(designed.case)]),
        Chapter("Parts", summary(exported), [write_chart(exported, None)]),
    ]
    if designed.tolerances:
        chapters.append(Chapter("As built", summary(designed.tolerances)))
    else:
        remark = (
            "No tolerances were stated, so all figures are nominal. `bendz tolerance bend.toml` gives their spread."
        )
        chapters.append(Chapter("As built", remark=remark))
    return report_html(designed.case, chapters, library_versions())
