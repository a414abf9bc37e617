"""Arguments in, results out; no numerics."""
