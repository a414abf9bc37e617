"""From energies to Z, C, L, R and G, and on to S-matrices and pulses, in plain NumPy."""
