"""Physical constants in SI units (CODATA 2022), and the versions of bendz and of its file and JSON formats."""

C0 = 299_792_458.0
Z0 = 376.730313412
MU0 = Z0 / C0
EPS0 = 1 / (Z0 * C0)

VERSION = "0.2.0"
FORMAT = 1
