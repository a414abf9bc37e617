"""Physical constants in SI units (CODATA 2022), and the versions of bendz and of its file and JSON formats."""

C0 = 299_792_458.0  # The speed of light, in m/s.
Z0 = 376.730313412  # The impedance of free space, in ohms.
MU0 = Z0 / C0  # H/m
EPS0 = 1 / (Z0 * C0)  # F/m

VERSION = "0.2.0"
FORMAT = 1
