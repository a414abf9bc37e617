"""The variational forms, in UFL.

Every DOLFINx cell is the reference triangle. Its true, curved shape enters through two coefficients known at the
quadrature points: `area`, the Jacobian determinant, and `metric` = area (JᵀJ)⁻¹. So

    inner(metric * grad(u), grad(v)) * dx    is    ∇u·∇v dψ dz

on the drawn shape, with no geometric error, and one compiled form serves every case.
"""

from __future__ import annotations

from typing import Any

import basix.ufl
import ufl
from ufl import curl, dx, grad, inner

_CELLS = ufl.Mesh(basix.ufl.element("Lagrange", "triangle", 1, shape=(2,)))


def _arguments(element: Any) -> tuple[Any, Any]:
    space = ufl.FunctionSpace(_CELLS, element)
    return ufl.TrialFunction(space), ufl.TestFunction(space)


def _given(degree: int, *shape: int) -> Any:
    return ufl.Coefficient(ufl.FunctionSpace(_CELLS, basix.ufl.quadrature_element("triangle", shape, degree=degree)))


def _metric(degree: int) -> Any:
    m = _given(degree, 3)
    return ufl.as_matrix([[m[0], m[1]], [m[1], m[2]]])


def energy(element: Any, degree: int) -> ufl.Form:
    """The energy inner product S_ij = ∫ weight ∇α_i·∇α_j dψ dz, which is the weak form of ∇·(weight ∇u) = 0.

    With weight = ψ ε_r these are the note's (16) and (13); with 1/ψ, its (24) and (22). The complementary problem,
    for the stream function of the flux, has the reciprocal weight. Coefficients: weight, metric.
    """
    weight, metric = _given(degree), _metric(degree)
    u, v = _arguments(element)
    return weight * inner(metric * grad(u), grad(v)) * dx


def energy_at_axis(element: Any, degree: int) -> ufl.Form:
    """The same for a weight that grows as 1/ψ at the axis, where the potential must vanish as ψ².

    The potential is taper * u + lift. Coefficients: weight, metric, taper, the gradient of taper.
    """
    weight, metric, taper, slope = _given(degree), _metric(degree), _given(degree), _given(degree, 2)
    trial, test = ((taper * grad(w[0]) + w[0] * slope + grad(w[1])) for w in _arguments(element))
    return weight * inner(metric * trial, test) * dx


def scalar_mass(element: Any, degree: int) -> ufl.Form:
    """∫ weight u v dψ dz. Coefficients: weight, area."""
    weight, area = _given(degree), _given(degree)
    u, v = _arguments(element)
    return weight * u * v * area * dx


def vector_mass(element: Any, degree: int) -> ufl.Form:
    """∫ weight E·F dψ dz for Nédélec fields, which map as gradients do. Coefficients: weight, metric."""
    weight, metric = _given(degree), _metric(degree)
    e, f = _arguments(element)
    return weight * inner(metric * e, f) * dx


def curl_energy(element: Any, degree: int) -> ufl.Form:
    """∫ weight curl E curl F dψ dz for Nédélec fields. Coefficients: weight, area."""
    weight, area = _given(degree), _given(degree)
    e, f = _arguments(element)
    return weight * curl(e) * curl(f) / area * dx


def cross_product(element: Any, degree: int) -> ufl.Form:
    """∫ weight F × E dψ dz for Nédélec fields, in which the cell's shape cancels. Coefficient: weight."""
    e, f = _arguments(element)
    return _given(degree) * (f[0] * e[1] - f[1] * e[0]) * dx
