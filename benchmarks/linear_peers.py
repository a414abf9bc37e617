"""The note's coax with scikit-fem's linear elements, which is the note's method, and with atlc."""

from __future__ import annotations

import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import skfem
from PIL import Image
from skfem.helpers import dot, grad

from bendz_fem.base.constants import Z0


def scikit_fem(around: int) -> float:
    """Return the graded bend's impedance on a log-polar mesh, which suits linear elements best."""
    across = round(around * np.log(10) / (2 * np.pi))
    points = 0.35 + np.outer(np.geomspace(0.025, 0.25, across + 1), np.exp(2j * np.pi * np.arange(around) / around))
    number = np.arange(points.size).reshape(points.shape)
    a, b = number[:-1].ravel(), np.roll(number, -1, axis=1)[:-1].ravel()
    triangles = np.hstack([[a, a + around, b + around], [a, b + around, b]])
    basis = skfem.Basis(
        skfem.MeshTri(np.array([points.real.ravel(), points.imag.ravel()]), triangles), skfem.ElementTriP1()
    )
    matrix = skfem.BilinearForm(lambda u, v, w: dot(grad(u), grad(v)) / w.x[0]).assemble(basis)
    fixed = np.concatenate([number[0], number[-1]])
    potential = skfem.solve(*skfem.condense(matrix, x=1.0 * (np.arange(points.size) < around), D=fixed))
    return float(Z0 / (potential @ matrix @ potential))


def atlc(pixels: int) -> float:
    """Return the impedance of the same coax, straight and in vacuum, since atlc has neither bends nor grading."""
    x = (np.arange(pixels + 4) - (pixels + 3) / 2) / (pixels / 2)
    radius = np.hypot(x, x[:, None])[:, :, None]
    colours = np.where(radius < 0.1, (255, 0, 0), np.where(radius > 1, (0, 255, 0), (255, 255, 255)))
    with tempfile.TemporaryDirectory() as folder:
        Image.fromarray(colours.astype(np.uint8)).save(Path(folder, "coax.bmp"))
        output = subprocess.run(
            ["atlc", "-s", "-S", "coax.bmp"], cwd=folder, capture_output=True, text=True, check=True
        )
    return float(re.findall(r"Zo=\s*([\d.]+)", output.stdout)[0])
