"""Sizes past which input is refused. `docs/case-format.md` lists them for users."""

# Files.
CASE_BYTES = 1_000_000  # Stock lists in CSV too.
WORKBOOK_BYTES = 5_000_000  # Both packed and unpacked.
STOCK_ROWS = 10_000  # Of any kind, in all of a workbook's sheets.
STOCK_COLUMNS = 200  # Any further ones are not read.
DRAWING_BYTES = 20_000_000
DRAWING_ENTITIES = 100_000  # What a block holds counts once for each insertion.
MESH_BYTES = 50_000_000
MESH_CELLS = 200_000  # Triangles; a quadrangle counts as two.

# What a case may hold.
EXPRESSION_CHARACTERS = 1_000
PARAMETERS = 500
CURVES = 5_000  # Sides and arcs, in all the shapes together.
LAYERS = 200  # In one region.
CONDUCTORS = 200
DIELECTRICS = 500  # Also the holes in one shape.
HOLE_DEPTH = 8  # Holes within holes.
ROUTE_SECTIONS = 200
ROUTE_LENGTH = 100_000  # Along its middle, in sizes of the cross-section.
ROUTE_DIRECTIONS = 8  # In which bends turn. The mesh follows the dielectrics of them all.
SMALLEST_LENGTH = 1e-12  # In the case's units.
LARGEST_LENGTH = 1e12
SMALLEST_EPS_R = 1e-6
LARGEST_EPS_R = 1e9
SMALLEST_MU_R = 1e-3
LARGEST_MU_R = 1e6
DIELECTRIC_CONDUCTIVITY = 1e5  # In S/m. What conducts better is metal, and carries its current along the line.
ROUGHNESS = 1e-4  # In metres: an RMS height, or a nodule's radius.
AREA_RATIO = 100  # Of the nodules on a surface.

# Frequencies, in Hz, between which losses are modelled. Zero is allowed too.
LOWEST_FREQUENCY = 1e-6
HIGHEST_FREQUENCY = 1e12  # Beyond it a metal's conductivity is no constant, and a dielectric's model has ended.

# One solve.
ORDER = 10  # The polynomial order of the static problems.
WAVE_ORDER = 8  # The polynomial order of the wave problems.
TIGHTEST_TOL = 1e-12
LOOSEST_TOL = 0.5
SMALLEST_STANDOFF = 1e-6  # In sizes of the cross-section.
ADAPTIVE_UNKNOWNS = 1_500_000  # Refinement goes no further by itself.
UNKNOWNS = 1_000_000_000  # Even with the order and the mesh size given.

# Studies.
SWEEP_POINTS = 100_000
FREQUENCIES = 20_000
MATERIALS = 500  # In a stock list.
DESIGN_LAYERS = 12  # The search solves a pulse for each edge that it moves.
NARROWEST_RANGE = 1e-5  # Of a parameter that is tuned, over its scale. A count is valid only at whole numbers.
TOLERANCED = 200  # Sizes and materials that vary,
TOLERANCED_IN_PULSE = 40  # and those if each takes two pulses.
MODES = 50  # That `modes` finds.
NETWORK_MODES = 500  # That propagate at a frequency of `network`.
EDGE_MODES = 2_000  # That an edge reaches.
MODE_FREQUENCIES = 500  # Each takes an eigensolve.
S_ENTRIES = 10_000_000  # Frequencies × ports².
CIRCUIT_PORTS = 4  # Of a SPICE subcircuit. Making one of 8 passive can take minutes.
CIRCUIT_WAVELENGTHS = 80  # Ports × the wavelengths by which the line grows across the subcircuit's band.
CIRCUIT_STATES = 600  # Ports × poles. The fit goes no further by itself.
JOBS = 256

# The live page.
UPLOADED_BYTES = 500_000_000  # In all, while it runs.
RUNS_AT_ONCE = 4
