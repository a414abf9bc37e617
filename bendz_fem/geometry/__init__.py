"""Exact curves, their crossings, shapes, and the connectivity of triangles. Nothing here parses or knows a material."""
