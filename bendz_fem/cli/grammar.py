"""The commands, their options and their help. Each but `app` is the Python function of the same name."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

DESCRIPTION = "Impedance of bent and straight transmission lines, between bounds that hold."

EPILOG = """\
CASE is a case file, or the name of a shipped geometry. To begin:
  bendz app
  bendz solve coax_bend --set a=30mm
  bendz geometries microstrip > mine.toml && bendz solve mine.toml

Exit status: 0 done; 1 could not solve; 2 bad input; 3 tolerance not reached (the best bracket is still printed)."""


class Option:
    """What argparse's `add_argument` takes."""

    def __init__(self, *flags: str, **settings: Any) -> None:
        self.flags = flags
        self.settings = settings


@dataclass(frozen=True)
class Command:
    """A subcommand. `example` is what follows its name, and `options` are in the order of its help."""

    name: str
    job: str
    example: str
    options: list[Option]


_CASE = Option("case", metavar="CASE", help="a case file, or a name from `bendz geometries`")
_SET = Option("--set", action="append", default=[], metavar="NAME=VALUE", help="override a parameter: a=0.03, a=25mm")
_TOL = Option("--tol", help="relative bound to reach (default 1e-6)")
_ORDER = Option("--order", type=int, metavar="P", help="fixed polynomial order, 1 to 10")
_MESH_SIZE = Option("--mesh-size", metavar="H", help="fixed mesh, with no cell larger than H in the case's units")
_FREQ = Option("--freq", metavar="F", help="frequency for losses, such as 1GHz")
_BREAKDOWN = Option(
    "--breakdown", metavar="E", help="strength of dielectrics that have none of their own, in V/m or as 30kV/cm"
)
_STANDOFF = Option("--standoff", metavar="D", help="leave out the field within D of points where it is unbounded")
_VOLTAGE = Option("--voltage", metavar="V", help="the working voltage, such as 200kV, for the margin to breakdown")
_RATING = (_BREAKDOWN, _STANDOFF, _VOLTAGE)
_TOLERANCES = (
    Option("--size-tolerance", metavar="L", help="how far every size may be off, either way, such as 0.05mm"),
    Option("--eps-r-tolerance", metavar="T", help="how far each material's eps_r may be off: 2%%, or an amount"),
    Option("--within", action="append", metavar="NAME=T", help="another tolerance for one parameter or material"),
    Option("--gap", metavar="W", help="a gap of this width between every two layers"),
    Option("--gap-eps-r", metavar="EPS_R", help="the permittivity of what fills the gaps (default 1)"),
    Option("--gap-strength", metavar="E", help="its dielectric strength, such as 3kV/mm"),
)
_FIELDS = Option("--fields", metavar="OUT.vtu", help="write potential, field and permittivity for ParaView")
_PETSC = Option("--petsc", metavar="OPTIONS", help='PETSc solver options, as in --petsc="-pc_type gamg"')
_JSON = Option("--json", action="store_true", help="print one JSON document, and nothing else")


def _output(metavar: str, text: str, *, required: bool = False) -> Option:
    return Option("-o", "--output", metavar=metavar, help=text, required=required)


COMMANDS = (
    Command(
        "solve",
        job="impedance, C and L, with error bounds",
        example="coax_bend --set a=30mm --tol 1e-8",
        options=[_CASE, _SET, _TOL, _ORDER, _MESH_SIZE, _FREQ, *_RATING, _FIELDS, _PETSC, _JSON],
    ),
    Command(
        "app",
        job="a live page in your browser: move a slider, and watch the field and the impedance",
        example="coax_bend",
        options=[
            Option("case", metavar="CASE", nargs="?", help="a case to start from, instead of the gallery"),
            Option("--no-browser", action="store_true", help="only print the address"),
            Option("--port", type=int, metavar="N", help="the port to listen on (default: any that is free)"),
            Option("--host", metavar="ADDRESS", help="the address to listen on (default 127.0.0.1), for containers"),
        ],
    ),
    Command(
        "paper",
        job="every figure printed in Note 428, beside ours",
        example="--json",
        options=[_TOL, _JSON],
    ),
    Command(
        "geometries",
        job="list the shipped cases, or print one to start from",
        example="coax_bend > mine.toml",
        options=[Option("name", metavar="NAME", nargs="?", help="the case to print"), _JSON],
    ),
    Command(
        "plot",
        job="draw the cross-section and its field",
        example="square_layered -o field.png",
        options=[
            _CASE,
            _output("OUT.png", "a PNG, SVG or PDF file", required=True),
            Option(
                "--show",
                metavar="WHAT",
                help="permittivity (with equipotentials and field lines), field (its strength) or both",
            ),
            Option(
                "--drive",
                metavar="WHICH",
                help="the signal that is at 1 V (default: the first); for a pair, also odd or even",
            ),
            Option(
                "--zoom",
                metavar="VIEW",
                help="a magnification about the strongest field, such as 4; a box X0,Y0,X1,Y1; or all",
            ),
            Option("--mesh", action="store_true", help="draw the curved cells"),
            Option(
                "--geometry", action="store_true", help="draw the shapes alone, without solving, even if they overlap"
            ),
            _SET,
            _ORDER,
            _MESH_SIZE,
        ],
    ),
    Command(
        "report",
        job="one self-contained HTML page: input, pictures, results, convergence",
        example="coax_bend -o report.html",
        options=[
            _CASE,
            _output("OUT.html", "the page to write", required=True),
            _SET,
            _TOL,
            _FREQ,
            Option("--rise", metavar="T", help="a rise time, for a closed bend's pulse"),
            *_RATING,
            _JSON,
        ],
    ),
    Command(
        "converge",
        job="error against unknowns and time, under mesh and order refinement",
        example="coax_bend --refine mesh --order 1 -o rates.png",
        options=[
            _CASE,
            Option("--refine", metavar="WHAT", help="mesh, order or both (the default)"),
            Option("--order", metavar="P", type=int, help="the order for mesh refinement (default 2)"),
            Option("--steps", metavar="N", type=int, help="the solves in each sequence"),
            _output("OUT.png", "a plot to write"),
            _SET,
            _JSON,
        ],
    ),
    Command(
        "sweep",
        job="solve over lists, ranges and grids of parameters",
        example="coax_bend --vary R=0.3:2:20 --vary a=20mm,25mm --csv table.csv",
        options=[
            _CASE,
            Option(
                "--vary",
                metavar="NAME=VALUES",
                action="append",
                required=True,
                help="A,B,C or FROM:TO:COUNT[:log]; several make a grid",
            ),
            Option(
                "--csv", metavar="OUT.csv", help="a table to write; after an interruption, the same command carries on"
            ),
            _output("OUT.png", "a plot to write"),
            Option("--jobs", metavar="N", type=int, help="local processes that share the points (default 1)"),
            Option(
                "--brief",
                action="store_true",
                help="leave out the matched eps_r and the peak field, which take most of the time",
            ),
            _SET,
            _TOL,
            _ORDER,
            _MESH_SIZE,
            _FREQ,
            *_RATING,
            _JSON,
        ],
    ),
    Command(
        "tune",
        job="the parameter value that gives a target impedance",
        example="coax_bend --vary a --target 50",
        options=[
            _CASE,
            Option("--vary", metavar="NAME", required=True, help="the parameter to find"),
            Option("--target", metavar="OHMS", required=True, help="the impedance wanted"),
            Option(
                "--quantity",
                metavar="WHICH",
                help="single, differential (the default for a pair), nominal, common, even or odd",
            ),
            _SET,
            _TOL,
            _JSON,
        ],
    ),
    Command(
        "layers",
        job="the layers that best stand in for the grading",
        example="coax_bend --count 5 -o layered.toml",
        options=[
            _CASE,
            Option("--count", metavar="N", type=int, help="the number of layers (default 5)"),
            Option("--spread", metavar="S", help="instead, the fewest layers for this spread of delay: 0.1 or 10%%"),
            Option(
                "--materials",
                metavar="FILE",
                help="choose from this stock list, in CSV or .xlsx, with a column eps_r or Dk",
            ),
            _output("OUT.toml", "write the layered case"),
            _SET,
            _TOL,
            _JSON,
        ],
    ),
    Command(
        "design",
        job="layers from stock and a size, for an impedance, a voltage and the least distortion, with shop files",
        example="oil_bend --materials stock.csv --rise 300ps --vary a --voltage 200kV -o out",
        options=[
            _CASE,
            Option("--materials", metavar="FILE", required=True, help="the stock list, in CSV or .xlsx"),
            Option("--rise", metavar="T", required=True, help="the edge's 10 to 90%% rise time, such as 300ps"),
            Option("--count", metavar="N", type=int, help="the most layers (default 5)"),
            Option("--vary", metavar="NAME", help="a parameter that may change to meet the impedance"),
            Option("--target", metavar="OHMS", help="the impedance wanted (default: the feed's)"),
            *_RATING,
            Option("--thinnest", metavar="W", help="the least width of a layer (default: a 25th of them all)"),
            *_TOLERANCES,
            _output("FOLDER", "for the finished case, its cut list, drawing, solids and report"),
            _SET,
            _JSON,
        ],
    ),
    Command(
        "tolerance",
        job="the spread of impedance and distortion when sizes and materials are off",
        example="oil_feed_bend --size-tolerance 0.05mm --eps-r-tolerance 2% --gap 0.1mm",
        options=[
            _CASE,
            *_TOLERANCES,
            Option("--rise", metavar="T", help="a rise time, for the spread of a closed bend's distortion"),
            *_RATING,
            _SET,
            _JSON,
        ],
    ),
    Command(
        "export",
        job="a dimensioned drawing, solids or a cut list of a closed case",
        example="oil_feed_bend -o section.dxf",
        options=[
            _CASE,
            _output("OUT.dxf", "a .dxf drawing, .step solids, a .csv cut list, or a picture of the assembly"),
            Option("--angle", metavar="DEGREES", help="the bend's angle, instead of the case's"),
            Option("--length", metavar="L", help="the length of a straight line, such as 10cm"),
            _SET,
            _JSON,
        ],
    ),
    Command(
        "rlgc",
        job="R, L, G and C against frequency, with each mode's impedance, delay and loss",
        example="rg58 --freq 1kHz:10GHz:50:log -o rlgc.png",
        options=[
            _CASE,
            Option("--freq", metavar="F", required=True, help="1GHz, a list, or FROM:TO:COUNT[:log]; 0 is allowed"),
            Option("--tol", metavar="TOL", help="estimated relative error at which to stop (default 1e-3)"),
            Option("--csv", metavar="OUT.csv", help="a table to write"),
            _output("OUT.png", "a plot to write, or with .rlgc a table for HSPICE's W element"),
            _SET,
            _JSON,
        ],
    ),
    Command(
        "modes",
        job="cutoffs and phase constants of a closed line, or phase constants of a straight open one",
        example="coax_bend --freq 10MHz:200MHz:20 -o dispersion.png",
        options=[
            _CASE,
            Option("--count", metavar="N", type=int, help="the number of higher modes (default 3)"),
            Option("--freq", metavar="F", help="for phase constants: 80MHz, a list, or FROM:TO:COUNT"),
            Option("--tol", metavar="TOL", help="relative change between orders at which to stop (default 1e-6)"),
            _output("OUT.png", "dispersion curves if there are several frequencies, or else pictures of the modes"),
            _SET,
            _JSON,
        ],
    ),
    Command(
        "network",
        job="S-parameters and pulses through straight feed + bend or route + straight feed",
        example="coax_bend --freq 1MHz:80MHz:80 -o bend.s2p",
        options=[
            _CASE,
            Option("--freq", metavar="F", help="80MHz, a list, or FROM:TO:COUNT[:log]"),
            Option("--angle", metavar="DEGREES", help="the bend's angle, instead of the case's"),
            Option("--length", metavar="L", help="the length of a straight line, such as 10cm"),
            Option("--feed-eps-r", metavar="EPS_R", help="the feeds' permittivity (default: [feed]'s, or matched)"),
            Option("--model", metavar="MODEL", help="full-wave (the default for a closed bend) or line"),
            Option("--reference", metavar="OHMS", help="renormalise the ports to this impedance"),
            Option("--rise", metavar="T", help="10 to 90%% rise time, such as 2ns, for the step response and TDR"),
            Option("--tol", metavar="TOL", help="estimated error at which to stop (default 1e-3 in S, 5e-3 in traces)"),
            _output("OUT.s2p", "a Touchstone file to write, or with .cir a passive SPICE subcircuit"),
            Option("--plot", metavar="OUT.png", help="a plot of return and insertion loss, and of the pulses"),
            Option("--wavefront", metavar="OUT.png", help="the edge on its way along the route; a .gif is animated"),
            _SET,
            _JSON,
        ],
    ),
)
