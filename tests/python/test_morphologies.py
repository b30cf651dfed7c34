import sys
from pathlib import Path
from subprocess import run

import numpy as np
import pytest

import avisim as av

ROOT = Path(__file__).parents[2]
SWC = """\
1 1 0 0 0 5 -1
2 3 5 0 0 1 1
3 3 65 0 0 1 2
4 3 65 40 0 1 3
5 3 65 -40 0 1 3
6 2 -5 0 0 0.5 1
7 2 -105 0 0 0.5 6
"""
ASC = """\
; The same cell.
("CellBody" (Color Red) (CellBody) (0 5 0 0) (0 -5 0 0))
((Color Blue) (Dendrite) (5 0 0 2) (65 0 0 2)
  ((65 40 0 2) Normal | (65 -40 0 2) Normal))
((Axon) (-5 0 0 1) (-105 0 0 1))
"""
AREA_UM2 = np.pi * (100 + 2 * 140 + 100)


def read(tmp_path, text, suffix=".swc", **options):
    path = tmp_path / f"cell{suffix}"
    path.write_text(text)
    return av.read_morphology(path, **options)


def changed(column, value, rows=slice(None)):
    table = np.loadtxt(SWC.splitlines())
    table[rows, column] = value(table[rows, column]) if callable(value) else value
    return "\n".join(" ".join(f"{number:g}" for number in row) for row in table)


def test_swc_in_any_order_and_asc_give_one_cell(tmp_path):
    backwards = "\n".join(reversed(SWC.splitlines()))
    for text, suffix in [(SWC, ".swc"), (backwards, ".swc"), (ASC, ".ASC")]:
        cell = read(tmp_path, text, suffix)
        assert cell.area_um2 == pytest.approx(AREA_UM2)
        assert sorted(each.length_um for each in cell.of_region("dendrite")) == [40, 40, 60]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (changed(6, -1, 5), "line 6: starts another of 2 roots"),
        (changed(6, 99, 3), "line 4: its parent 99"),
        (changed(6, 4, 1), "in a circle"),
        (changed(1, 2, slice(1, None)), "has no dendrite"),
        (changed(5, 0), "line 2: has no radius.*--diam"),
        (changed(slice(2, 6), lambda v: 1000 * v), "the scale 0.001"),
        (changed(0, 3, 3), "line 4: repeats the number 3"),
        (changed(2, np.nan, 3), "line 4"),
        (changed(2, 1e20, 3), "line 4: .* fits no cell"),
        (changed(5, 1e-320, 3), "line 4: .* fits no cell"),
        (SWC + "8 3 1 2", "line 8: has 4 values"),
        ("", "no points"),
    ],
    ids=lambda value: value[:20] if "\n" not in value else "",
)
def test_a_bad_file_is_refused_and_does_not_spoil_the_next(tmp_path, text, message):
    with pytest.raises(av.InputError, match=f"cell.swc.*{message}"):
        read(tmp_path, text)
    assert read(tmp_path, SWC).area_um2 == pytest.approx(AREA_UM2)


def test_odd_numbers_in_an_asc_file_are_read_or_refused(tmp_path):
    typeset = ASC.replace("-", "\N{MINUS SIGN}")
    assert read(tmp_path, typeset, ".asc").area_um2 == pytest.approx(AREA_UM2)
    for odd in ["1e308", "1e999", "nan"]:
        for point, line in [("(0 5 0 0)", 2), ("(65 0 0 2)", 3)]:
            with pytest.raises(av.InputError, match=f"cell.asc, line {line}"):
                read(tmp_path, ASC.replace(point, f"({odd} 0 0 2)"), ".asc")


def test_a_dendrite_of_one_point_starts_at_the_soma(tmp_path):
    cell = read(tmp_path, SWC + "8 3 0 0 200 1 1\n")
    assert cell.area_um2 == pytest.approx(AREA_UM2 + np.pi * 2 * 200)


def ring(x=0, z=0, radius=5, name="CellBody"):
    angles = np.linspace(0, 2 * np.pi, 40, endpoint=False)
    points = (f"({x + radius * np.cos(a):.3f} {radius * np.sin(a):.3f} {z} 0)" for a in angles)
    return f'("{name}" {" ".join(points)})\n'


NEURITES = ASC[ASC.index("((Color Blue)") :]


@pytest.mark.parametrize(
    ("text", "suffix"),
    [
        (SWC + "8 1 340 0 0 5 -1\n9 3 345 0 0 1 8\n", ".swc"),
        (SWC + "8 1 -110 0 0 5 7\n9 3 -145 0 0 1 8\n", ".swc"),
        (SWC + "8 1 340 0 0 5 1\n9 3 345 0 0 1 8\n", ".swc"),
        (ring() + ring(x=12) + NEURITES, ".asc"),
        (ring() + ring(z=2) + ring(z=90) + NEURITES, ".asc"),
    ],
    ids=["two roots", "joined by an axon", "joined directly", "side by side", "one above"],
)
def test_two_cells_are_refused(tmp_path, text, suffix):
    with pytest.raises(av.InputError, match=r"line \d+.*each cell a file of its own"):
        read(tmp_path, text, suffix)


def test_a_stack_of_outlines_in_any_order_is_one_soma(tmp_path):
    depths = np.random.default_rng(0).permutation(np.linspace(-4.9, 4.9, 21))
    stack = "".join(ring(z=z, radius=np.sqrt(25 - z**2)) for z in depths)
    assert read(tmp_path, stack + NEURITES, ".asc").area_um2 == pytest.approx(AREA_UM2, rel=0.01)


@pytest.mark.parametrize(
    ("text", "suffix", "note"),
    [
        (changed(1, 7, 3), ".swc", r"1 points have a type other than 1 to 4 \(7\)"),
        (SWC.replace("0.5 6", "0.5 6 9"), ".swc", "line 7: the values after the seventh"),
        (changed(2, lambda x: x - 50, slice(5, 7)), ".swc", r"line 6 \(50 µm\)"),
        (SWC + "8 1 0 0 1 5 1\n9 1 0 0 -1 5 1\n", ".swc", "traced so flat"),
        (changed(1, 1, 3), ".swc", "1 soma points lie apart"),
        (ASC.replace("Normal |", "(Dot (1 2 3 4) (2 2 3 4)) |"), ".asc", r"Dot markers \(2\)"),
        (ASC + "(Cross (Color Red) (1 2 3 4))", ".asc", "Cross markers"),
        (ASC.replace("Normal |", "<(1 2 3 4)> |"), ".asc", r"spine marks \(1\)"),
        (ASC + ring(radius=900, name="Pia"), ".asc", 'contours named "Pia"'),
        (ASC + "((Dendrite) (0 5 0 2))", ".asc", "trees of one point"),
        (ASC.replace("(Axon)", "(Color Red)"), ".asc", "line 5: this tree has no type"),
    ],
    ids=lambda value: value[:20] if "\n" not in value else "",
)
def test_what_is_left_out_or_guessed_is_noted(tmp_path, text, suffix, note):
    with pytest.warns(av.AvisimWarning, match=note):
        assert read(tmp_path, text, suffix).area_um2 == pytest.approx(AREA_UM2)


def test_the_cures_work(tmp_path):
    in_nm = changed(slice(2, 6), lambda v: 1000 * v)
    assert read(tmp_path, in_nm, scale=0.001).area_um2 == pytest.approx(AREA_UM2)
    with pytest.warns(av.AvisimWarning, match="have no radius"):
        assert read(tmp_path, changed(5, 0), diam=2).area_um2 == pytest.approx(np.pi * 580)
    with pytest.raises(av.InputError, match="line 3: a bracket opens and never closes"):
        read(tmp_path, ASC[: ASC.index("Normal")].rpartition("\n")[0], ".asc")


def test_spines_go_by_density_or_position(tmp_path):
    cell = read(tmp_path, SWC)
    spiny = av.icx.add_spines(cell, per_um=0.1, at=[("soma", 0.5)], length=2, diam=0.5)
    assert len(spiny.spines) == 15
    assert spiny.area_um2 == pytest.approx(AREA_UM2 + 15 * np.pi)
    with pytest.raises(av.InputError, match="no section 'apical'"):
        av.icx.add_spines(cell, at=[("apical", 0.5)])


def test_a_written_cell_keeps_its_spines_loops_and_resistance(tmp_path):
    cell = av.icx.add_toric_spines(av.icx.spiny_cell(), av.icx.ring_spine(), [("dend[1]", 0.4)])
    av.write_swc(tmp_path / "cell.swc", cell)
    again = av.read_morphology(tmp_path / "cell.swc")
    assert (len(again.spines), len(again.loops)) == (41, 1)
    assert again.area_um2 == pytest.approx(cell.area_um2, rel=1e-3)
    before, after = (av.icx.resistances_mohm(each, [("soma", 0.5)]) for each in (cell, again))
    assert after == pytest.approx(before, rel=0.01)


def test_the_example_morphologies_are_what_their_script_writes(tmp_path):
    run([sys.executable, ROOT / "morphologies/generate.py", tmp_path], check=True)
    kept = sorted(ROOT.glob("morphologies/*.swc"))
    assert [path.name for path in kept] == sorted(path.name for path in tmp_path.iterdir())
    for path in kept:
        assert np.loadtxt(path) == pytest.approx(np.loadtxt(tmp_path / path.name), abs=2e-4)


@pytest.mark.parametrize("flags", [[], ["--on", "spines"], ["--spines-per-um", 0.2]])
def test_the_command_places_synapses_on_a_file_and_says_where(command, flags):
    Path("cell.swc").write_text(SWC)
    summary = command(
        "icx", "--morphology", "cell.swc", "--itd-us", 0, 200, 20, *flags, "-o", "out"
    )
    assert "µm from the soma: tone 1 on" in summary["placement"]
    assert summary["depolarisation_mv"] > 1
    assert {row["best_khz"] for row in av.read_result("out").tables["synapses"]} == {4.5, 5.5}
