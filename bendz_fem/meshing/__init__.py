"""Layout to curved, graded cells. The only package that imports Gmsh."""
