"""Units are read as they are written, and only where they belong."""

import pytest
from comparing import approx
from hypothesis import given
from hypothesis import strategies as st

import bendz_fem as bz
from bendz_fem.base.units import HERTZ, OHMS, SECONDS, VOLTS_PER_METRE, quantity, whole_number
from bendz_fem.reading.case import layout_of, read
from bendz_fem.reading.expressions import evaluate
from bendz_fem.studies import arguments


def line(parameters, top=None, bend=None, bulge=0, **material):
    """Return a bend whose sizes are R, w and h; R and w have units."""
    return bz.Case(
        units="mm",
        parameters={"R": "2 cm", "w": "4 mm", "h": 2, **parameters},
        bend={"psi_max": 40, **(bend or {})},
        domain={"shape": "rectangle", "corners": [["R - 2*w", "-2*h"], ["R + 2*w", "2*h"]], **material},
        conductor={"name": "a", "shape": "polygon", "points": [["R", 0, bulge], ["R + 1", 0], ["R", 1]]},
        **(top or {}),
    )


PLACES = {
    "eps_r": lambda text: {"eps_r": text},
    "loss_tangent": lambda text: {"layers": 2, "loss_tangent": [0, text]},
    "layers": lambda text: {"layers": text},
    "angle": lambda text: {"bend": {"angle": text}},
    "bulge": lambda text: {"bulge": text},
    "conductivity": lambda text: {"top": {"conductivity": text}},
}


@pytest.mark.parametrize("key", PLACES)
@pytest.mark.parametrize("text", ["k", "twice/2", "(k + 1)/2", "sqrt(k)", "1/k", "k*w/(4 mm)", "exp(k - 1)", "2^k/2"])
def test_a_unit_that_reaches_a_pure_number_is_refused_by_key(key, text):
    plain = line({"k": 1, "twice": "2*k"}, **PLACES[key](text))
    with pytest.raises(bz.CaseError, match=f"{key}: takes no unit.*parameter 'k'"):
        plain.with_parameters(k="0.1 cm")


@pytest.mark.parametrize(
    "text",
    ["k*(psi_max/psi)^2", "k + 0.1*psi", "k + 0.1*(psi - R)", "h*k + 1", "k*(1 - h/R)", "w", "2*w", "h + 2 mm", "w*R"],
)
def test_a_unit_in_a_formula_for_eps_r_must_cancel(text):
    with pytest.raises(bz.CaseError, match="eps_r: takes no unit"):
        line({"k": "4.4 in"}, eps_r=text)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("w/(2 mm)", 2),
        ("h/(1/20 cm)", 4),
        ("w/h", 2),
        ("w/2", 2),
        ("ratio", 5),
        ("t/(t + h)*6", 2),
        ("sqrt(w*t)/t", 2),
        ("w^2/t^2", 16),
        ("(w*w*w)^(1/3)/h", 2),
        ("log2(w) - log2(t)", 2),
        ("max(w, 1)/t", 4),
        ("ceil(degrees(atan2(t, w)))", 15),
        ("slope*w", 2),
    ],
)
def test_a_ratio_of_lengths_is_a_pure_number(text, value):
    parameters = {"t": "1 mm", "ratio": "R/w", "slope": 0.5}
    if "log" in text:
        parameters["h"] = "2*t"
    section = layout_of(line(parameters, eps_r=text, bend={"angle": text})).section
    assert (section.domain.material.eps_r, section.bend.angle) == approx((value, value))


@pytest.mark.parametrize(
    "text",
    [
        "(R/psi)^2 + 1",
        "3 + 0.1*(psi - R)",
        "5 + 0.1*(2*psi - R)",
        "3 + 0.1*(psi - 2 cm)",
        "3 + 0.1*(abs(z) - t)",
        "2 + exp(-((psi - 20)/t)^2)",
        "2 + tanh((hypot(psi - R, z) - t)/0.5)",
        "psi/2 mm",
    ],
)
def test_a_profile_may_hold_lengths(text):
    assert callable(layout_of(line({"t": "1 mm"}, eps_r=text)).section.domain.material.eps_r)


@given(st.lists(st.tuples(st.sampled_from("*/"), st.sampled_from(["s", "t", "(3 mm)", "sqrt(s*t)", "2"])), max_size=6))
def test_a_product_is_accepted_just_if_its_units_cancel(factors):
    text = "s" + "".join(sign + factor for sign, factor in factors)
    power = 1 + sum(1 if sign == "*" else -1 for sign, factor in factors if factor != "2")
    try:
        line({"s": "2 mm", "t": "0.1 in"}, eps_r=text)
    except bz.CaseError:
        assert power != 0
    else:
        assert power == 0


def test_a_varied_parameter_takes_a_unit_only_if_it_is_a_length():
    source = read("microstrip")
    assert arguments.parameter_reader(source, "w")("0.1in") == approx(2.54)
    assert arguments.parameter_reader(source, "eps_r")("w/(1 mm)") == approx(3)
    with pytest.raises(bz.CaseError, match="eps_r: takes no unit"):
        arguments.parameter_reader(source, "eps_r")("4.4in")


@pytest.mark.parametrize(
    ("text", "units", "value"),
    [
        ("100 mHz", HERTZ, 0.1),
        *((f"100 {unit}", HERTZ, 1e8) for unit in ("MHz", "mhz", "MHZ", "Mhz")),
        ("2ghz", HERTZ, 2e9),
        ("3 KHz", HERTZ, 3e3),
        *((f"5 {unit}", SECONDS, 5e-12) for unit in ("ps", "PS", "pS")),
        ("5 µs", SECONDS, 5e-6),
        *((f"3 {unit}", VOLTS_PER_METRE, 3e6) for unit in ("MV/m", "mv/m", "KV/MM")),
        ("50 Ω", OHMS, 50),
    ],
)
def test_a_prefix_is_read_in_its_own_letter_case_or_as_it_is_commonly_typed(text, units, value):
    assert quantity(text, units) == approx(value)


@pytest.mark.parametrize(
    ("text", "units"), [("1 Ms", SECONDS), ("1 Ps", SECONDS), ("3 mV/m", VOLTS_PER_METRE), ("1 mHZ", HERTZ)]
)
def test_a_doubtful_prefix_is_refused(text, units):
    with pytest.raises(bz.CaseError, match="would be"):
        quantity(text, units)


@pytest.mark.parametrize(("text", "message"), [("2 Mm", "megametres"), ("1½ in", "mixed"), ("1 1/2 in", "mixed")])
def test_a_doubtful_length_is_refused_with_the_cause(text, message):
    with pytest.raises(bz.CaseError, match=message):
        evaluate(text, {}, "mm")


@pytest.mark.parametrize("digits", [400, 5000])
@pytest.mark.parametrize("reader", [quantity, lambda value: whole_number(value, 1, 9)])
def test_an_integer_too_large_for_a_float_is_refused(reader, digits):
    with pytest.raises(bz.CaseError):
        reader(10**digits)


def test_an_angle_may_say_degrees_and_a_name_may_end_so():
    for text in ("45deg", "45 degrees", "45°", "turn_deg", "turn_deg deg"):
        assert layout_of(line({"turn_deg": 45}, bend={"angle": text})).section.bend.angle == 45


def test_a_conductivity_among_the_parameters_must_be_used():
    with pytest.raises(bz.CaseError, match="no effect here"):
        line({"conductivity": 5.8e7}, top={"title": "High conductivity"})
    used = line({"conductivity": 5.8e7, "sigma": "conductivity/2"}, top={"Conductivity": "sigma"})
    assert layout_of(used).section.conductors[0].metal.conductivity == 2.9e7


@pytest.mark.parametrize("values", ["4,4.4in", "4in:5in:3", ["4.4 mm"]])
def test_a_sweep_refuses_a_unit_on_a_pure_number(values):
    with pytest.raises(bz.CaseError, match="eps_r: takes no unit"):
        bz.sweep("microstrip", {"eps_r": values})
