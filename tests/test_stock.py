"""Stock lists as datasheets write them, and the losses and names that layers keep."""

import csv
import datetime
import io
import math
import zipfile

import openpyxl
import pytest
from comparing import approx
from hypothesis import given
from hypothesis import strategies as st

import bendz_fem as bz
from bendz_fem.reading.stock import read_stock

NAMES = ["name", "Material", "Product", "Grade", "Part No.", "Trade name", "Werkstoff", "What we call it"]
PERMITTIVITIES = [
    *("eps_r", "Dk", "DK@10GHz", "Dk 10GHz", "Dk_10GHz", "Dk10GHz", "Er", "εr", "ϵᵣ (1 MHz)", "ε'r", "ε", "Dk (±0.05)"),
    *("Dielectric Constant, εr @ 10 GHz (Typical)", "Relative permittivity [-]", "Rel. Permittivity", "Design Dk"),
    *("Dielectric constant (ASTM D150 method)", "Diel. const. at 10⁶ Hz", "Dielektrizitätszahl", "10 GHz Dk"),
]
LOSSES = {
    **dict.fromkeys(("loss_tangent", "Df", "Df 10GHz", "Df 2,5 GHz", "tanδ", "tan(δ)", "Tan Delta", "TanD", "tg δ"), 1),
    **dict.fromkeys(("Dissipation Factor, tan δ @ 10 GHz", "Loss Tangent (IPC-TM-650 2.5.5.5)", "Df max 10 GHz"), 1),
    **dict.fromkeys(("Df at 10^6 Hz", "Df (1e6 Hz)", "Df (23 °C, 50% RH)", "Dielectric loss (tan δ)", "D.F."), 1),
    **dict.fromkeys(("Df (%)", "Dissipation factor, %", "tan δ [%] 50 Hz", "Df x100"), 1e-2),
    **dict.fromkeys(("tan δ ×10⁻⁴", "tan δ (x 1e-4)", "tanδ×10⁴", "Df (10-4) 1 MHz", "Df E-4", "10⁴ tan δ"), 1e-4),
    **dict.fromkeys(("Df x 10,000", "Df (x0.0001)", "tan δ 10^-4 @ 10^6 Hz"), 1e-4),
}
OTHERS = ["Price", "TCDk ppm/°C", "Thermal Coefficient of εr", "Dk tolerance", "Tensile strength MPa", "ε''"]


def as_csv(rows, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue().encode()


def as_xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title == "hidden" else "visible"
        for row in rows:
            sheet.append(row)
    return saved(book)


def saved(book):
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def with_sheet_changed(content, old, new):
    changed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(changed, "w", zipfile.ZIP_DEFLATED) as copy:
        for name in source.namelist():
            part = source.read(name)
            copy.writestr(name, part.replace(old, new) if "sheet1" in name else part)
    return changed.getvalue()


@pytest.fixture(scope="module")
def stock_of(tmp_path_factory):
    path = tmp_path_factory.mktemp("stock") / "stock.list"

    def read(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_stock(path)

    return read


def values(stock):
    return [(item.name, item.eps_r, item.loss_tangent) for item in stock.materials]


@pytest.mark.parametrize("heading", PERMITTIVITIES)
def test_a_heading_of_permittivities_is_known(stock_of, heading):
    assert values(stock_of(as_csv([["name", heading], ["A", 3.38]]))) == [("A", 3.38, None)]


@pytest.mark.parametrize(("heading", "scale"), LOSSES.items())
def test_a_heading_of_losses_is_known_with_its_scale(stock_of, heading, scale):
    assert values(stock_of(as_csv([["name", "Dk", heading], ["A", 3, 0.5]]))) == [("A", 3, approx(0.5 * scale))]


@given(
    name=st.sampled_from(NAMES),
    eps_r=st.sampled_from(PERMITTIVITIES),
    loss=st.sampled_from(sorted(LOSSES)),
    other=st.sampled_from(OTHERS),
    order=st.permutations([1, 2, 3]),
    titles=st.sampled_from([[], [["Dk of our stock"], []], [["Laminates", "Dk and Df"]], [["Dielectric constant"]]]),
    form=st.sampled_from([",", ";", "\t", "xlsx"]),
)
def test_any_mixture_of_habits_gives_the_same_stock(stock_of, name, eps_r, loss, other, order, titles, form):
    table = [[name, eps_r, loss, other], ["A", 3.38, 0.0027 / LOSSES[loss], 7], ["B", "6.15 ± 0.15", "n/a", 9]]
    if form == ";":
        table[1:] = [[str(cell).replace(".", ",") for cell in row] for row in table[1:]]
    rows = [*titles, *([row[column] for column in (0, *order)] for row in table)]
    stock = stock_of(as_xlsx(Stock=rows) if form == "xlsx" else as_csv(rows, form))
    assert values(stock) == [("A", 3.38, approx(0.0027)), ("B", 6.15, None)]
    assert stock.columns == {"name": name, "eps_r": eps_r, "loss_tangent": loss}
    assert stock.unused_columns == [other]


@pytest.mark.parametrize(
    "text",
    [
        "name,Dk 1GHz,Dk 10GHz,Df 1GHz,Df 10GHz\nA,4,3,0.1,0.002",
        "name,Dk 1MHz,Dk 10GHz,Df 1MHz\nA,3,4,0.002",
        "name,Dk 1GHz,Df 1000 MHz,Df 10GHz\nA,3,0.002,0.1",
        "name,Dk 10GHz,eps_r,Df 10GHz,loss_tangent\nA,4,3,0.1,0.002",
        "name,Dk min,Dk typ,Dk max,Df max,Df typ\nA,2,3,4,0.1,0.002",
        "name,Process Dk,Design Dk,Df,Df test method\nA,4,3,0.002,IPC",
        "Product,Dk,,Df,\n,1 GHz,10 GHz,1 GHz,10 GHz\nA,4,3,0.1,0.002",
        "Product,10 GHz,,1 GHz,\n,Dk,Df,Dk,Df\nA,3,0.002,4,0.1",
        "Product,Dk,Df\nUnit,-,×10⁻⁴\nA,3,20",
        "Material,Product,Dk,Df\nPTFE laminates,,,\nPTFE,A,3,0.002\nPTFE,B,2,0.001\n* typical,,,",
        "| Material | Dk | Df |\n|---|---|---|\n| A | 3 | 0.002 |",
        "Product,Dk,Dissipation Factor, tan δ @ 10 GHz\nA,3,0.002",
    ],
)
def test_the_right_columns_are_chosen_among_several(stock_of, text):
    assert values(stock_of(text))[0] == ("A", 3, 0.002)


@pytest.mark.parametrize(
    ("eps_r", "loss"),
    [
        ("3.5 ± 0.05", "0.002 +/- 0.0005"),
        ("3.5±2%", "0.2%"),
        ("3.5 +0.1/-0.2", "2 × 10⁻³"),
        ("3.5 (typ.)", "20x10-4"),
        ("3.5*", "2E-3"),
        ("3.5¹", "0.002 @ 10 GHz"),
        ("~3.5", "< 0.002"),
        ("3.4–3.6", "0.001 - 0.003"),
        ("3,4 to 3,6", "2 ± 1 × 10⁻³"),
    ],
)
def test_a_cell_is_read_as_a_datasheet_means_it(stock_of, eps_r, loss):
    assert values(stock_of(as_csv([["name", "Dk", "Df"], ["A", eps_r, loss]]))) == [("A", 3.5, 0.002)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name,Dk (x),Dk (z)\nA,3,4", "more than one column"),
        ("name,Dk,Df % x 1e-4\nA,3,2", "scale.*not clear"),
        ("name,Dk,Df x 25\nA,3,2", "scale.*not clear"),
        ("name,Dk,Df ×10⁻⁴\nA,3,0.0002", "line 2.*only 2e-08"),
        ("name,Dk,Df\nA,3,27", "line 2: loss_tangent"),
        ("name,Dk,Df\nA,3,0.2 ± 0.1%", "what the %"),
        ("name,Dk,Df\nA,3,2 (x 10^-4)", "loss_tangent"),
        ("name,Dk\nA,3-10", "too wide"),
        ("name,Dk\nA,3.38/3.55", "must be a number"),
        ("name,Dk\nA,<3", "must be a number"),
        ("name,Dk\nA,3\nB,", "line 3"),
        ("name,Dk,Df\nA,3,0.1\nname,Df,Dk\nB,0.1,3", "line 3.*another heading"),
        ("Property,A,B\nDk,3,4\nDf,0.1,0.2", "transpose"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", r"old \.xls"),
        (b"PK\x03\x04 and no more", "damaged"),
    ],
)
def test_what_is_ambiguous_is_refused(stock_of, content, message):
    with pytest.raises(bz.CaseError, match=message):
        stock_of(content)


def test_a_column_that_may_not_be_a_loss_tangent_is_named_and_not_used(stock_of):
    stock = stock_of("name,Dk,Loss factor\nA,3,0.006")
    assert values(stock) == [("A", 3, None)]
    assert "'Loss factor'. No loss tangents were found" in stock.warnings[0].text


def test_the_first_visible_sheet_with_a_list_is_read(stock_of):
    def listing(name):
        return [["name", "Dk"], [name, 3]]

    stock = stock_of(as_xlsx(Notes=[["Dk is typical"]], hidden=listing("H"), New=listing("A"), Old=listing("B")))
    assert values(stock) == [("A", 3, None)]
    assert "'New' was read, and not 'Old'" in stock.warnings[0].text


def test_a_formula_gives_its_saved_value_and_is_refused_without_one(stock_of):
    content = as_xlsx(Stock=[["name", "Dk", "Df"], ["A", 3, "=1/500"]])
    with pytest.raises(bz.CaseError, match=r"sheet 'Stock': row 2: loss_tangent.*no saved value"):
        stock_of(content)
    assert values(stock_of(with_sheet_changed(content, b"<v />", b"<v>0.002</v>"))) == [("A", 3, 0.002)]


def test_a_cell_shown_as_a_percentage_is_not_scaled_twice(stock_of):
    book = openpyxl.Workbook()
    for row in (["name", "Dk", "Df (%)"], ["A", 3, 0.002], ["B", 3, 0.2]):
        book.active.append(row)
    book.active["C2"].number_format = "0.0%"
    assert [item.loss_tangent for item in stock_of(saved(book)).materials] == [0.002, 0.002]


def test_a_workbook_is_read_whatever_size_it_states_but_not_past_the_limits(stock_of):
    content = as_xlsx(Stock=[["name", "Dk"], ["A", 3]])
    assert values(stock_of(with_sheet_changed(content, b"A1:B2", b"A1:A1"))) == [("A", 3, None)]
    with pytest.raises(bz.CaseError, match="unpacks to more"):
        stock_of(with_sheet_changed(content, b"<sheetData>", b"<sheetData>" + b" " * 6_000_000))
    with pytest.raises(bz.CaseError, match="10,000 rows"):
        stock_of(with_sheet_changed(content, b'<row r="2"', b'<row r="999999999"'))
    with pytest.raises(bz.CaseError, match=r"row 2: eps_r.*2024"):
        stock_of(as_xlsx(Stock=[["name", "Dk"], ["A", datetime.date(2024, 1, 2)]]))


def plates(parameters=None, **material):
    """Return parallel plates from psi = 10 to 40, whose field is uniform."""
    return bz.Case(
        units="mm",
        parameters=parameters,
        bend={"psi_max": 50},
        domain={"shape": "rectangle", "corners": [[10, 0], [40, 5]], "magnetic": ["left", "right"], **material},
        conductor={"name": "top", "shape": "strip", "points": [[10, 5], [40, 5]]},
    )


def test_new_layers_take_the_mean_loss_of_the_old_ones_and_say_so():
    design = bz.layers(plates(layers=2, eps_r=[4, 2], loss_tangent=[0, 0.02], material=["A", "B"]), count=2)
    assert design.loss_tangent == approx([0, 0.02 * 15 / 20])  # The new edge is at 20, and the old one at 25.
    assert design.warning_codes == ["impedance_moved", "layer_losses"]
    assert "material" not in design.case.to_dict()["domain"]


def test_a_written_case_keeps_what_still_has_an_effect():
    given_case = plates(
        {"n": 3, "q": 100, "loss": "1/q"}, eps_r="graded", layers="n", loss_tangent="loss", material="M"
    )
    design = bz.layers(given_case, count=2)
    assert design.parameters == given_case.parameters
    assert design.case.parameters == {"q": 100, "loss": 0.01}
    assert design.case.to_dict()["domain"]["material"] == "M"
    assert design.warning_codes == ["impedance_moved"]


def test_the_losses_and_names_of_stock_reach_the_written_case(tmp_path):
    rows = [
        ["Product", "Dk", "Df 10GHz", "Price"],
        ["light", 2, 0.001, 1],
        ["plain", 8, None, 1],
        ["dense", 8, 0.02, 1],
    ]
    (tmp_path / "stock.xlsx").write_bytes(as_xlsx(Stock=rows))
    design = bz.layers(plates(eps_r="graded"), count=2, materials=tmp_path / "stock.xlsx", output=tmp_path / "new.toml")
    assert bz.load(tmp_path / "new.toml").to_dict()["domain"]["material"] == ["dense", "light"]
    assert design.stock_columns_unused == ["Price"]
    assert "Df 10GHz" in repr(design)
    solved = bz.solve(tmp_path / "new.toml", freq=1e9)
    inner, outer = 8 * (20**2 - 10**2), 2 * (40**2 - 20**2)  # Each layer's share of the capacitance.
    mean_loss = (0.02 * inner + 0.001 * outer) / (inner + outer)
    assert solved.conductance_s[0][0] == approx(math.tau * 1e9 * solved.capacitance_f[0][0] * mean_loss)


def test_what_is_assumed_of_the_chosen_stock_is_warned_of(tmp_path):
    (tmp_path / "stock.csv").write_text("name,Dk,Df\nA,7-9,\nB,2,<0.001\nB,100,0")
    design = bz.layers(plates(eps_r="graded", loss_tangent=0.01), count=2, materials=tmp_path / "stock.csv")
    assert design.loss_tangent == [0.01, 0.001]
    for text in ("no loss tangent for 'A'", "'7-9'; 8 is used", "'<0.001'; 0.001 is used", "more than one eps_r"):
        assert text in " ".join(design.warnings)


@pytest.mark.parametrize(
    ("heading", "cell", "kv_per_mm"),
    [
        ("strength kV/mm", "20", 20),
        ("strength", "2e7", 20),
        ("Strength K V/Mm", "20", 20),
        ("strength, kilo-volts per mm", "20", 20),
        ("strength at 1 mm V/mil", "508", 20),
        ("strength_kv_mm", "20,5", 20.5),
        ("Dielectric Strength (V/mil)", "508", 20),
        ("Electric strength, MV/m (IEC 60243, 1 mm)", "> 20", 20),
        ("Durchschlagfestigkeit [kV·cm⁻¹]", "200–250", 20),
        ("Breakdown, volts per mil", "508 (typ.)", 20),
        ("Dielectric strength", "22 ± 2 KV/MM", 20),
        ("Dielectric strength kV/mm", "508 V/mil", 20),
        ("strength kV/mm", "n/a", None),
        ("Peel strength N/mm", "1.4", None),
        ("Dielectric breakdown, kV", "45", None),  # A voltage along a laminate, and no field.
    ],
)
def test_a_strength_is_read_in_its_own_unit(stock_of, heading, cell, kv_per_mm):
    (item,) = stock_of(as_csv([["name", "Dk", heading], ["A", 3, cell]])).materials
    assert item.strength == (kv_per_mm and approx(kv_per_mm * 1e6))
    assert not item.strength_fault


@pytest.mark.parametrize(
    ("heading", "cell", "fault"),
    [
        ("strength", "20", "no unit"),
        ("strength kV/mm (V/mil)", "20 (508)", "which unit"),
        ("strength kV/mm", "< 20", "lower limit"),
        ("strength kV/mm", "2e7", "no material has"),
        ("strength V/mil", "1,200", "thousands"),
    ],
)
def test_a_doubtful_strength_is_not_used_but_leaves_the_rest_of_its_row(stock_of, heading, cell, fault):
    (item,) = stock_of(as_csv([["name", "Dk", heading], ["A", 3, cell]])).materials
    assert (item.eps_r, item.strength) == (3, None)
    assert fault in item.strength_fault


def test_layers_keep_the_strengths_of_their_stock_and_say_that_the_impedance_has_moved():
    stock = {"dense": {"eps_r": 9, "strength": "10 kV/mm"}, "light": {"eps_r": 2.25, "strength": 2e7}}
    layered = bz.layers("plate_bend", count=2, materials=stock)
    assert layered.breakdown_v == approx(1e7 * 0.05, rel=1e-3)
    assert "bendz design" in layered.warnings[layered.warning_codes.index("impedance_moved")]
    assert "impedance_moved" not in bz.layers("plate_bend", count=100).warning_codes
