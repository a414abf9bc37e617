"""`design`: from a requirement and a stock list to a bend that a shop can make. Start at `study.py`."""
