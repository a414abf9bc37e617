"""The page's edits to a case's text, and the commands that it says will repeat them."""

import inspect
import shlex
import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

import bendz_fem as bz
from bendz_fem.app.drafts import Draft
from bendz_fem.app.editing import with_values
from bendz_fem.app.tasks import TASKS, keywords
from bendz_fem.cli.parser import parse

COAX = bz.geometries("coax_bend")


@pytest.mark.parametrize("name", [row.name for row in bz.geometries().rows])
def test_a_new_value_changes_one_line_of_a_shipped_case(name):
    text = bz.geometries(name)
    keys = tomllib.loads(text)
    for parameter in keys["parameters"]:
        edited = with_values(text, {parameter: "0.123"})
        assert tomllib.loads(edited) == keys | {"parameters": keys["parameters"] | {parameter: 0.123}}
        assert sum(old != new for old, new in zip(text.splitlines(), edited.splitlines(), strict=True)) == 1


@pytest.mark.parametrize(
    "text",
    [
        "# a = 1\n[parameters]\n# a = 1\na = @ # a = 1\n",
        'title = "a = 1"\nparameters = { aa = 1, a = @ }\n',
        "parameters.a = @\n[feed]\nparameters = { a = 1 }\n",
        '[feed.parameters]\na = 1\n[parameters]\n"a"=@\n',
    ],
)
def test_only_the_definition_is_changed(text):
    assert with_values(text.replace("@", "1"), {"a": "2.5"}) == text.replace("@", "2.5")


@given(st.text(st.characters(exclude_categories=["Cs"])).map(lambda text: f"x{text}x"))
def test_whatever_is_typed_stays_one_value(typed):
    keys = tomllib.loads(COAX)
    assert tomllib.loads(with_values(COAX, {"a": typed})) == keys | {"parameters": keys["parameters"] | {"a": typed}}


def test_a_command_names_the_case_with_its_changed_parameters_or_else_the_saved_text():
    opened = Draft("-my bend.toml", COAX, COAX)
    assert shlex.split(opened.describe()["case"]) == ["./-my bend.toml"]
    slid = opened.with_values({"a": "b / 5", "R": "0.35"}).describe()
    assert shlex.split(slid["case"]) == ["./-my bend.toml", "--set", "a=b / 5"]
    assert not slid["needsSaving"]
    retyped = Draft("bend.toml", COAX, COAX.replace("angle = 90", "angle = 45")).describe()
    assert (retyped["case"], retyped["needsSaving"]) == ("bend_edited.toml", True)


@pytest.mark.parametrize("task", TASKS.values(), ids=TASKS)
def test_a_form_gives_the_function_and_the_command_the_same_arguments(task):
    examples = {"parameter": "a", "stock": "my stock.csv"}
    typed = {
        field.keyword: max(field.choices) if field.choices else examples.get(field.kind, field.example)
        for field in task.fields
    }
    filled = task.given(typed)
    arguments = keywords(filled)
    assert arguments.keys() == typed.keys()
    inspect.signature(getattr(bz, task.command)).bind("coax_bend", **arguments)

    options = vars(parse(shlex.split(task.command_line("coax_bend", filled))[1:], silent=False))
    for keyword, text in typed.items():
        parsed = options[keyword]
        assert parsed in (text, [text]) or parsed == float(text)
