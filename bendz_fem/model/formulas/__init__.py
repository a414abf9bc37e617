"""Formulas for eps_r: their enclosure over whole cells, and the curves along which the mesh should follow them."""
