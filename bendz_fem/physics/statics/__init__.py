"""Refinement of the bounds to a tolerance, and the estimates that follow from the static fields."""
