"""Nothing in a formula for eps_r can hide from the bracket, and the mesh follows its jumps and sheets."""

import numpy as np
import pytest
from sections import box, case, strip

from bendz_fem.model.formulas import models
from bendz_fem.model.formulas.chebyshev import grid
from bendz_fem.model.formulas.intervals import Interval, bounded
from bendz_fem.model.formulas.levels import in_levels
from bendz_fem.model.formulas.terms import PSI, Z, parsed, values_at
from bendz_fem.model.materials import Formula
from bendz_fem.reading.expressions import parse

UNARY = """sqrt exp log ln log10 log2 sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh abs floor ceil radians
    degrees"""
FORMS = [
    *(f"{name}(A)" for name in UNARY.split()),
    *(f"{name}(A, B)" for name in ("min", "max", "atan2", "hypot", "pow")),
    *(f"(A) {operator} (B)" for operator in "+-*/"),
    *(f"(A)^{exponent}" for exponent in ("2", "3", "-1", "-2", "0", "0.5", "0.3", "-1.5", "70", "floor(B)")),
    *(
        "-(A)",
        "2^(A)",
        "(-1)^floor(A)",
        "min(A, B, 0.5)",
        "sqrt((A)^2)",
        "cos(2*atan2(A, B) + 1)",
        "sin(atan2(A, B)/2)",
    ),
    *("3*(A)/abs(A)", "(A)/hypot(A, B)", "(A)/sqrt((A)^2 + 0.01)", "exp(A)/(1 + exp(A))", "(A)^2 + (B)^2"),
]
LEAVES = ["psi", "z", "0.3*psi - z + 0.4", "psi*z", "1.5 + psi", "7*z"]


def random_text(rng, form, depth):
    for slot in "AB":
        is_leaf = not depth or rng.random() < 0.4
        inner = rng.choice(LEAVES) if is_leaf else random_text(rng, rng.choice(FORMS), depth - 1)
        form = form.replace(slot, f"({inner})")
    return form


def check_enclosure(text, rng):
    """Every value on some curved boxes, large and small, must be within the interval and near the polynomial."""
    formula = Formula(parse(text, None), {})
    term = parsed(formula)
    count = 40
    middle, *axes = (rng.normal(size=(count, 1, 1)) + 1j * rng.normal(size=(count, 1, 1)) for _ in range(4))
    scale = 10 ** rng.uniform(-4, 0.3, (count, 1, 1))

    def mapped(a, b):
        return middle + scale * (axes[0] * a + axes[1] * b + 0.2 * axes[2] * a * a * b)

    degree = int(rng.choice([3, 7, 14]))
    points = grid(degree, degree)
    anywhere = Interval(np.full(count, -np.inf), np.full(count, np.inf))
    nodes = mapped(*points.nodes)
    given = {PSI: models.sampled(points, nodes.real, anywhere), Z: models.sampled(points, nodes.imag, anywhere)}
    model = models.modelled(term, given)

    a, b = (np.concatenate([[-1, 1], rng.uniform(-1, 1, 20)]) for _ in range(2))
    x = mapped(a[:, None], b)
    exact = np.broadcast_to(formula(x), x.shape)
    vandermonde = np.polynomial.chebyshev.chebvander
    with np.errstate(all="ignore"):
        fitted = vandermonde(a, degree) @ model.series @ vandermonde(b, degree).T
        # Round-off is not enclosed. It is as if the points had been moved a little.
        moved = [abs(formula(x + shift) - exact) for shift in (1e-12, -1e-12, 1e-12j, -1e-12j)]
        slack = 1e-11 * (1 + abs(exact).max(axis=(1, 2), keepdims=True)) + np.max(moved, axis=0)
        assert not (abs(exact - fitted) > model.error[:, None, None] + slack).any(), text
        assert not (abs(exact - values_at(in_levels(term, []), x)) > slack).any(), text
        plain = bounded(term, {name: each.extent for name, each in given.items()}).interval
        for low, high in (model.extent, plain):
            assert not (exact < np.reshape(low, (-1, 1, 1)) - slack).any(), text
            assert not (exact > np.reshape(high, (-1, 1, 1)) + slack).any(), text


@pytest.mark.parametrize("form", FORMS)
def test_every_function_is_enclosed(form):
    rng = np.random.default_rng(FORMS.index(form))
    for depth in (0, 0, 1, 2):
        check_enclosure(random_text(rng, form, depth), rng)


def plates(eps_r, **keys):
    return case(box(0, 0, 1, 1, magnetic=["left", "right"], eps_r=eps_r, **keys), strip([0, 1], [1, 1]))
