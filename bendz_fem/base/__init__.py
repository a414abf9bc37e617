"""What every room may use: errors, warnings, limits, constants, units, array types, safe files, MPI and Gmsh."""
