"""What a shop needs to make a line: a drawing, solids and a cut list."""
