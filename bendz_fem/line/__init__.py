"""Energies to impedance, C, L, R and G, in plain NumPy."""
