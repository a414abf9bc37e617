"""`tolerance`: whether a line will still work when it is built. Start at `study.py`."""
