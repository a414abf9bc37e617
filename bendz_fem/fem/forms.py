"""The variational forms, in UFL.

Every DOLFINx cell is the reference triangle. Its true, curved shape enters through two coefficients known at the
quadrature points: `area`, the Jacobian determinant, and `metric` = area (JᵀJ)⁻¹. So

    inner(metric * grad(u), grad(v)) * dx    is    ∇u·∇v dψ dz

on the drawn shape, with no geometric error, and one compiled form serves every case.
"""

from __future__ import annotations

import basix.ufl
import ufl
from ufl import curl, dx, grad, inner

from bendz_fem.fem.elements import Element

_CELLS = ufl.Mesh(basix.ufl.element("Lagrange", "triangle", 1, shape=(2,)))


def _arguments(element: Element) -> tuple[ufl.Argument, ufl.Argument]:
    space = ufl.FunctionSpace(_CELLS, element)
    return ufl.TrialFunction(space), ufl.TestFunction(space)


def _given(degree: int, *shape: int) -> ufl.Coefficient:
    """Return a coefficient known at the quadrature points. A kernel takes them in the order that they are made."""
    return ufl.Coefficient(ufl.FunctionSpace(_CELLS, basix.ufl.quadrature_element("triangle", shape, degree=degree)))


def _metric(degree: int) -> ufl.core.expr.Expr:
    m = _given(degree, 3)
    return ufl.as_matrix([[m[0], m[1]], [m[1], m[2]]])


def energy(element: Element, degree: int) -> ufl.Form:
    """The energy inner product S_ij = ∫ weight ∇α_i·∇α_j dψ dz, which is the weak form of ∇·(weight ∇u) = 0.

    With weight = ψ ε_r these are the note's (16) and (13); with 1/ψ, its (24) and (22). The complementary problem,
    for the stream function of the flux, has the reciprocal weight. Coefficients: weight, metric.
    """
    weight = _given(degree)
    metric = _metric(degree)
    u, v = _arguments(element)
    return weight * inner(metric * grad(u), grad(v)) * dx


def energy_at_axis(element: Element, degree: int) -> ufl.Form:
    """The same for a weight that grows as 1/ψ at the axis, where the potential must vanish as ψ².

    The potential is taper * u + lift. Coefficients: weight, metric, taper, the gradient of taper.
    """
    weight = _given(degree)
    metric = _metric(degree)
    taper = _given(degree)
    slope = _given(degree, 2)
    (u, u_lift), (v, v_lift) = _arguments(element)
    trial = taper * grad(u) + u * slope + grad(u_lift)
    test = taper * grad(v) + v * slope + grad(v_lift)
    return weight * inner(metric * trial, test) * dx


def scalar_mass(element: Element, degree: int) -> ufl.Form:
    """∫ weight u v dψ dz. Coefficients: weight, area."""
    weight = _given(degree)
    area = _given(degree)
    u, v = _arguments(element)
    return weight * u * v * area * dx


def vector_mass(element: Element, degree: int) -> ufl.Form:
    """∫ weight E·F dψ dz for Nédélec fields, which map as gradients do. Coefficients: weight, metric."""
    weight = _given(degree)
    metric = _metric(degree)
    e, f = _arguments(element)
    return weight * inner(metric * e, f) * dx


def curl_energy(element: Element, degree: int) -> ufl.Form:
    """∫ weight curl E curl F dψ dz for Nédélec fields. Coefficients: weight, area."""
    weight = _given(degree)
    area = _given(degree)
    e, f = _arguments(element)
    return weight * curl(e) * curl(f) / area * dx


def cross_product(element: Element, degree: int) -> ufl.Form:
    """∫ weight F × E dψ dz for Nédélec fields, in which the cell's shape cancels. Coefficient: weight."""
    weight = _given(degree)
    e, f = _arguments(element)
    return weight * (f[0] * e[1] - f[1] * e[0]) * dx
