"""Physical constants in SI units (CODATA 2022), and the version of the file and JSON formats."""

C0 = 299_792_458.0
Z0 = 376.730313412
MU0 = Z0 / C0
EPS0 = 1 / (Z0 * C0)

FORMAT = 1
