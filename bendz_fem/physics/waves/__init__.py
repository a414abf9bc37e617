"""Modes and junctions of closed cross-sections."""
