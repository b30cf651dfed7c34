"""Comparisons of groups, on synthetic cells whose birds differ."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import avisim as av
from avisim.groups.comparison import differences
from support import write_clamp, write_songs

pytestmark = pytest.mark.filterwarnings("ignore::avisim.errors.AvisimWarning")

# Each bird's numbers of cells in the two groups.
DESIGNS = {
    "between": [(6, 0)] * 4 + [(0, 6)] * 4,
    "between, unequal": [(20, 0), (2, 0), (1, 0), *((0, n) for n in (1, 3, 5, 8, 12, 30, 2))],
    "within": [(5, 5)] * 5,
    "within, unequal": [(1, 9), (12, 2), (3, 3), (2, 20), (6, 0), (0, 4)],
    "partly within": [(4, 4), (5, 0), (3, 0), (7, 0), (0, 2), (0, 6), (0, 5)],
}
MEASURES = ["a", "b", "c"]


def population(design, random, effect=0):
    """Birds differ as much as their cells do, and each has a difference of its own."""
    rows = []
    for bird, counts in enumerate(design):
        level = random.normal(size=3)
        for group, n in enumerate(counts):
            centre = level + 0.5 * random.normal(size=3) - effect * group
            for values in centre + random.normal(size=(n, 3)):
                facts = {"cell": f"c{len(rows)}", "bird": f"b{bird}", "area": "XY"[group]}
                rows.append(facts | dict(zip(MEASURES, values.tolist(), strict=True)))
    return rows


@pytest.mark.parametrize("design", DESIGNS)
def test_birds_that_differ_raise_no_more_false_alarms(design):
    random, n = np.random.default_rng(0), 1000
    found = [
        differences(population(DESIGNS[design], random), ["area"], "bird", MEASURES)
        for _ in range(n)
    ]
    assert all(row["p"] for rows in found for row in rows)
    alarms = sum(any(row["differs"] for row in rows) for rows in found)
    assert alarms <= stats.binom.ppf(0.999, n, 0.05)


def test_cells_without_their_birds_would_raise_many():
    random = np.random.default_rng(0)
    found = [
        differences(population(DESIGNS["between"], random), ["area"], None, MEASURES)
        for _ in range(100)
    ]
    assert sum(any(row["differs"] for row in rows) for rows in found) > 30


@pytest.mark.parametrize("design", ["between", "within"])
def test_the_test_is_scipys_on_the_birds_means(design):
    rows = population(DESIGNS[design], np.random.default_rng(1), effect=2)
    means = [
        [
            np.mean(own)
            for bird in range(8)
            if (own := [x["a"] for x in rows if (x["bird"], x["area"]) == (f"b{bird}", area)])
        ]
        for area in "XY"
    ]
    peer = (
        stats.ttest_rel(*means) if design == "within" else stats.ttest_ind(*means, equal_var=False)
    )
    row, *_ = differences(rows, ["area"], "bird", MEASURES)
    assert row["design"] == f"{design} birds"
    assert row["p"] == pytest.approx(peer.pvalue)
    assert row["p_corrected"] == pytest.approx(min(3 * peer.pvalue, 1))
    assert (row["low"], row["high"]) == pytest.approx(peer.confidence_interval(1 - 0.05 / 3))


def write_table(name, rows):
    lines = [rows[0], *(row.values() for row in rows)]
    Path(name).write_text("".join(",".join(map(str, line)) + "\n" for line in lines))


@pytest.mark.parametrize(
    ("design", "note"),
    [
        ([(9, 0), (9, 0), (0, 9), (0, 9), (0, 9)], "takes 3 birds in each, and there are 2"),
        ([(3, 0), (3, 0), (3, 0), (0, 1)], "Y has only one cell"),
        ([(3, 0), (3, 0), (3, 0)], "nothing to compare by area"),
    ],
)
def test_too_little_is_not_tested(command, design, note):
    write_table("cells.csv", population(design, np.random.default_rng(0), effect=50))
    summary = command("groups", "cells.csv", "--by", "area", "-o", "out")
    assert all(row["p"] is None for row in summary["groups"])
    assert note in " ".join(summary["notes"])


@pytest.fixture
def lab(command):
    """Four birds with two cells in each area. Those of MLd fire at 60 Hz, and the others at 15."""
    write_songs("sounds", 2)
    random, rows = np.random.default_rng(0), []
    for bird, area, k in ((b, a, k) for b in "abcd" for a in ("L", "MLd") for k in (1, 2)):
        rows.append({"cell": f"{bird}_{area}{k}", "bird": bird, "area": area})
        folder = Path("cells", rows[-1]["cell"])
        folder.mkdir(parents=True)
        for song in av.read_sounds("sounds"):
            n = round((60 if area == "MLd" else 15) * song.duration_ms / 1000)
            trains = (np.sort(random.uniform(0, song.duration_ms, k)) for k in random.poisson(n, 3))
            text = "".join(" ".join(map(str, train)) + "\n" for train in trains)
            (folder / f"{song.name}.txt").write_text(text)
    write_table("facts.csv", rows)
    return rows


def difference_in(summary, measure="driven_hz"):
    (row,) = (each for each in summary["groups"] if each["measure"] == measure)
    return row


def test_a_table_a_pattern_and_a_stored_result_give_one_answer(command, lab):
    row = difference_in(command("coding", "cells", "--facts", "facts.csv", "-o", "table"))
    assert (row["first"], row["design"], row["differs"]) == ("L", "within birds", True)
    assert row["difference"] == pytest.approx(-45, abs=3)
    assert "driven rate" in Path("table/report.html").read_text()
    assert difference_in(command("groups", "table", "-o", "again")) == row
    plain = command("coding", "cells", "-o", "plain")
    assert not plain.get("groups")
    for facts in ["facts.csv", "{bird}_{area}?"]:
        later = command("groups", "plain", "--facts", facts, "-o", "later", "--overwrite")
        assert difference_in(later) == row


def test_the_spikes_own_columns_make_groups(command, lab):
    rows = [
        {**row, "stimulus": stimulus.name, "trial": trial, "time_ms": time_ms}
        for row in lab
        for cell in [av.read_responses(Path("cells", row["cell"]))]
        for stimulus, trains in zip(cell.stimuli, cell.spikes, strict=True)
        for trial, train in enumerate(trains)
        for time_ms in train
    ]
    write_table("spikes.csv", rows)
    row = difference_in(command("coding", "spikes.csv", "--by", "area", "-o", "out"))
    assert (row["design"], row["first_birds"], row["first_cells"]) == ("within birds", 4, 8)


def test_a_cell_that_the_table_lacks_or_has_twice(command, lab):
    command("coding", "cells", "-o", "plain")
    words = ["groups", "plain", "--facts", "facts.csv", "--overwrite", "-o", "out"]
    write_table("facts.csv", [*lab[1:], lab[1], {**lab[0], "cell": "other"}])
    notes = " ".join(command(*words)["notes"])
    for note in ["has no row for a_L1", "has a_L2 again", "rows of other are not used"]:
        assert note in notes
    write_table("facts.csv", [*lab, {**lab[0], "area": "MLd"}])
    assert "line 18: has a_L1 again, with the area 'MLd'" in command(*words, fails=True)
    write_table("facts.csv", lab)
    assert "no fact 'sex'" in command(*words, "--by", "sex", fails=True)


def test_cells_that_heard_different_sounds_get_a_note(command, lab):
    Path("cells/a_L1/synthetic-02.txt").unlink()
    summary = command("coding", "cells", "--facts", "facts.csv", "-o", "out")
    assert "different sounds" in " ".join(summary["notes"])


def test_recorded_cells_are_compared_with_simulated_ones(command, lab):
    command("coding", "cells", "--facts", "facts.csv", "-o", "recorded")
    models = av.simulate_sounds(av.read_sounds("sounds"), av.draw_rfs(3), trials=3)
    av.run_coding(av.CodingSettings(models)).save("simulated")
    row = difference_in(command("groups", "recorded", "simulated", "-o", "out"))
    assert (row["first"], row["design"]) == ("recorded", "between birds and RFs")
    assert (row["first_birds"], row["second_birds"], row["second_cells"]) == (4, 3, 6)


def test_clamped_cells_are_compared_too(command):
    for bird, rearing in zip("abcdef", ["colony", "pair"] * 3, strict=True):
        Path("clamp", rearing).mkdir(parents=True, exist_ok=True)
        write_clamp(f"clamp/{rearing}/{bird}_1.csv")
    words = ["--group", "{cell}.csv", "--facts", "{rearing}/{bird}_*"]
    row = difference_in(command("features", "clamp", *words, "-o", "out"), "rest_mv")
    assert (row["design"], row["difference"], row["differs"]) == ("between birds", 0, None)
    assert difference_in(command("groups", "out", "-o", "again"), "rest_mv") == row


def test_every_cell_is_drawn_with_its_bird():
    rows = population(DESIGNS["within, unequal"], np.random.default_rng(0))
    ax = av.plot.groups(rows, "a", "area")
    dots = [line for line in ax.lines if line.get_linestyle() == "None"]
    drawn = {y: line.get_color() for line in dots for y in line.get_ydata()}
    assert len(drawn) == len(rows)
    assert len({(row["bird"], drawn[row["a"]]) for row in rows}) == len(set(drawn.values())) == 6


def test_results_of_two_commands_give_more_measures_of_the_same_cells(command, lab):
    command("coding", "cells", "--facts", "facts.csv", "--no-report", "-o", "coded")
    write_table("depths.csv", [{"cell": row["cell"], "depth": k} for k, row in enumerate(lab[1:])])
    summary = command("groups", "coded", "depths.csv", "-o", "out")
    assert difference_in(summary)["first_cells"] == 8
    assert difference_in(summary, "depth")["first_cells"] == 7
    assert "depths.csv: lacks a_L1" in " ".join(summary["notes"])
