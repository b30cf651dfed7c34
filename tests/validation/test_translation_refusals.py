"""What the translator refuses, and where it says the cause is. Nothing here is compiled."""

import runpy
from pathlib import Path

import pytest

from avisim._core import Formula
from avisim.nmodl.equations import equations_of
from avisim.nmodl.source import ModFile

ROOT = Path(__file__).parents[2]
FRAME = """NEURON {{ POINT_PROCESS Syn NONSPECIFIC_CURRENT i RANGE g }}
PARAMETER {{ g = 1 }}
ASSIGNED {{ v dt celsius i a b }}
STATE {{ m n }}
BREAKPOINT {{ SOLVE go  i = g * m * (v - a) }}
{}
"""


def translated(rest):
    return equations_of(ModFile("Syn", True, "syn.mod", FRAME.format(rest)))


@pytest.mark.parametrize(
    ("file", "line", "cause"),
    [("cleak", 18, "VERBATIM"), ("follower", 6, "POINTER"), ("buffer", 23, "not linear")],
)
def test_the_refused_files_are_named_with_their_lines(file, line, cause):
    text = (ROOT / f"tests/mods/refused/{file}.mod").read_text()
    found = equations_of(ModFile(file, file == "follower", f"{file}.mod", text)).obstacle
    assert found.startswith(f"{file}.mod, line {line}: ")
    assert cause in found


@pytest.mark.parametrize(
    ("rest", "cause"),
    [
        ("PROCEDURE go() {\n m = normrand(0, 1) }", "calls normrand"),
        ('PROCEDURE go() {\n printf("%g", unknown(1)) }', "calls unknown"),
        ("PROCEDURE go() {\n m = exp(1, 2) }", "2 arguments"),
        ("PROCEDURE go() {\n m = m / 2 }", "does not shrink"),
        ("PROCEDURE go() {\n m = m + v - b  b = v }", "does not shrink"),
        ("PROCEDURE go() { m = m + (t - b)\n b = t }", "time of the last step"),
        ("PROCEDURE go() {\n m = (v - b) / dt  b = v }", "divides by the time step"),
        ("PROCEDURE go() {\n if (v > 0) { b = 1 } if (v < -50) { b = 0 } m = b }", "keeps a value"),
        ("PROCEDURE go() {\n if (at_time(3)) { m = 1 } }", "at_time"),
        ("PROCEDURE go() {\n celsius = 30 }", "changes celsius"),
        ("PROCEDURE go() {\n while (1) { } }", "too many rounds"),
        ("PROCEDURE go() {\n while (m < v) { m = m + 1 } }", "depends on a variable"),
        (
            "PROCEDURE go() { m = f(v) } FUNCTION f(x) {\n TABLE FROM 0 TO 1 WITH 9 f = x + v }",
            "changes in time",
        ),
        ("PROCEDURE go() { } INITIAL {\n net_send(1, 1) }", "net_send"),
        ("PROCEDURE go() { } NET_RECEIVE(w) {\n WATCH (v > 0) 1 }", "WATCH"),
        ("PROCEDURE go() { } NET_RECEIVE(w) {\n FOR_NETCONS(u) { u = 1 } }", "FOR_NETCONS"),
        ("PROCEDURE go() { } NET_RECEIVE(w) { INITIAL {\n m = m + w } }", "its connections"),
        ("PROCEDURE go() { }\nBEFORE STEP { m = 1 }", "BEFORE"),
        ("KINETIC go {\n COMPARTMENT 2 { m n } ~ m <-> n (1, 2) }", "COMPARTMENT"),
        ('PROCEDURE go() { }\nINCLUDE "missing.inc"', "includes"),
        ("PROCEDURE go() {\n m = = 1 }", "cannot read"),
    ],
)
def test_an_obstacle_is_named_with_its_line(rest, cause):
    found = translated(rest).obstacle
    assert found.startswith("syn.mod, line 7: ")
    assert cause in found


def test_a_gap_of_one_voltage_between_branches_is_no_memory():
    assert not translated(
        "PROCEDURE go() { if (v < -50) { m = 1 } if (v > -50) { m = 2 } }"
    ).obstacle


def test_comments_and_strings_stay_out_of_the_equations():
    plain = translated("PROCEDURE go() { m = v }")
    noisy = translated(
        'PROCEDURE go() { : µm )" VERBATIM\n printf("a: ?COMMENT \\" )\\n state x") m = v }'
    )
    assert plain.text
    assert noisy.text == plain.text


def test_names_that_are_words_of_the_equations_stay_names():
    text = "NEURON { SUFFIX state NONSPECIFIC_CURRENT input RANGE point }\n"
    text += "PARAMETER { point = 2 } ASSIGNED { v input } BREAKPOINT { input = point * v }"
    assert equations_of(ModFile("state", False, "x.mod", text)).parameters == {"point_state"}


@pytest.mark.parametrize("text", ['TITLE a "b"', 'PARAMETER { a = 1 (m"V) }', "TITLE a \\"])
def test_a_quote_that_could_end_a_string_in_neurons_code_counts_as_c(text):
    assert ModFile("x", False, "x.mod", text).has_c
    assert not ModFile("x", False, "x.mod", ': "a"\nINITIAL { printf("a: b\\n") }').has_c


def test_the_built_in_equations_are_current(h):
    script = runpy.run_path(str(ROOT / "scripts/built_in_mechanisms.py"))
    assert script["built_in_text"]() == script["TARGET"].read_text()


def test_lines_are_counted_in_the_file_that_has_them():
    def with_included(inside, after):
        marks = ':::INCLUDE "a.inc"\n:::realpath /b/a.inc\n\n{}\n:::end INCLUDE a.inc\n{}'
        return translated(marks.format(inside, after)).obstacle

    drawing = "PROCEDURE go() { m = normrand(0, 1) }"
    assert with_included(drawing, "").startswith("a.inc, line 2: ")
    assert with_included("", drawing).startswith("syn.mod, line 7: ")


@pytest.mark.parametrize(("weight", "after"), [(-2, 5), (2, 7)])
def test_an_early_return_skips_the_rest(weight, after):
    early = "if (w < 0) {\nVERBATIM\nreturn;\nENDVERBATIM\n} m = m + w"
    lines = translated(f"PROCEDURE go() {{ }} NET_RECEIVE(w) {{ {early} }}").text.splitlines()
    given, formulas = {"Syn.m": 5, "Syn.w:argument": weight}, []
    for key, *words in map(str.split, lines[2:]):
        if key in ("input", "constant"):
            formulas.append(Formula(given.get(words[0], 0) if key == "input" else float(words[0])))
        elif key not in ("parameter", "state", "current", "argument"):
            formulas.append(Formula.of(key, [formulas[int(each)] for each in words]))
    assert lines[-1].startswith("state Syn.m ")
    assert formulas[int(lines[-1].split()[-1])].constant == after


def test_two_kinetic_blocks_are_refused():
    text = FRAME.replace("SOLVE go", "SOLVE go METHOD sparse SOLVE on METHOD sparse").format(
        "KINETIC go { ~ m -> (1) }\nKINETIC on { ~ n -> (1) }"
    )
    found = equations_of(ModFile("Syn", True, "syn.mod", text)).obstacle
    assert found.startswith("syn.mod, line 7: it solves several")
