"""Case files, expressions, drawings, meshes and stock lists. Every input is read here, once."""
