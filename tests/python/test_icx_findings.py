"""Each finding of `study icx` holds where its claim is true, and fails for its control."""

import dataclasses
import math
from functools import cache

import numpy as np
import pytest

import avisim as av
from avisim.studies.icx.conditions import CLOSED, REGIONAL_LEAKS, Condition, conditions
from avisim.studies.icx.findings import findings_of
from avisim.studies.icx.measures import CONTROL, _slopes
from avisim.studies.icx.plan import run
from support import slow

pytestmark = pytest.mark.filterwarnings("ignore:The soma moves")

RING = av.icx.ring_spine()
CONDITIONS = list(conditions([RING], quick=True))
PRESETS = {
    "ampa_dendrite": {"nonlinearity": 0.01},
    "ampa_spine": {"nonlinearity": 0.03, "low_slope": 1.2, "high_slope": 0.6},
    "nmda_spine": {"nonlinearity": 0.06, "low_slope": 0.6, "high_slope": 0.6},
}
TRENDS = {"weight": 1, "drive_hz": 1, "g_pas": -1, **dict.fromkeys(REGIONAL_LEAKS, -1)}
PARTS = ["matched", "mismatched", "main_peak", "side_peaks"]
LINEAR = {
    "nonlinearity": 0,
    "summation": 1,
    **{f"{third}_slope": 1 for third in ["low", "middle", "high"]},
    **{f"{part}_rms_mv": 0.1 for part in PARTS},
}


def as_claimed(table, preset=None, gap_khz=1, synapse=None, factor=None, value=1, **_):
    found = {"summation": 0.7, "mismatched_rms_mv": 1, "side_peaks_rms_mv": gap_khz}
    found |= {"depolarisation_mv": 20, "stack_over_add": 0.5}
    if table == "presets":
        return found | PRESETS[preset]
    level = 0.2 + 0.05 * (synapse == "nmda") + 0.05 * (factor == "spine_diam")
    found["depolarisation_mv"] += math.log(value)
    return found | {"nonlinearity": level + 0.01 * TRENDS.get(factor, 0) * math.log(value)}


@cache
def synthetic_truth():
    rng, rows = np.random.default_rng(0), []
    for each in CONDITIONS:
        values = LINEAR | {CONTROL + name: value for name, value in LINEAR.items()}
        values |= as_claimed(each.table, **each.labels)
        for seed in range(8):
            noisy = {name: value + rng.normal(0, 1e-3) for name, value in values.items()}
            rows.append({"table": each.table, **each.labels, "seed": seed, **noisy})
    return rows


def changed(change, **labels):
    """The synthetic table, with a change to the rows that have these labels."""
    return [
        row | change(row) if labels.items() <= row.items() else row for row in synthetic_truth()
    ]


def with_real(cells, itd_us=(-192, 192, 16)):
    """The synthetic table, with model cells in place of the tables that they belong to."""
    rows = [row for cell in cells for row in run(cell, itd_us, range(4))["rows"]]
    replaced = {cell.table for cell in cells}
    return rows + [row for row in synthetic_truth() if row["table"] not in replaced]


@cache
def linear_cells():
    def weak(cell):
        weight = 1e-4 * av.icx.Settings.preset(cell.preset).weight
        changes = {**cell.changes, "synapse": "ampa", "weight": weight}
        return dataclasses.replace(cell, changes=changes)

    spacings = [c for c in CONDITIONS if (c.table, c.preset) == ("tone_spacing", "ampa_dendrite")]
    return with_real([weak(c) for c in CONDITIONS if c.table == "presets" or c in spacings])


def cells_that_tell_tones_apart():
    cells = [c for c in CONDITIONS if c.labels.get("layout") == "spines, AMPA"]
    return with_real(cells, (-192, 192, 32))


@cache
def thin_cylinders():
    labels = {"spine": "ring", "synapse": "ampa"}
    shapes = {CLOSED: RING, "thin": RING.as_cylinder(diam=0.2)}
    cells = [
        Condition("toric", labels | {"shape": name}, "ampa_spine", toric=shape)
        for name, shape in shapes.items()
    ]
    rows = with_real(cells, (-192, 192, 64))
    others = {c.labels["shape"] for c in CONDITIONS if c.table == "toric"} - {CLOSED}
    thin = [row for row in rows if row.get("shape") == "thin"]
    return [row for row in rows if row not in thin] + [
        row | {"shape": shape} for shape in others for row in thin
    ]


def opposite_trends():
    return changed(lambda row: {"nonlinearity": 0.5 - row["nonlinearity"]}, table="factors")


def nmda_as_ampa():
    rows = [row for row in synthetic_truth() if row.get("synapse") != "nmda"]
    return rows + [row | {"synapse": "nmda"} for row in rows if row.get("synapse") == "ampa"]


CONTROLS = {
    "linear cells, with 10⁻⁴ of the weight": linear_cells,
    "cells whose inputs tell the tones apart": cells_that_tell_tones_apart,
    "a shape that passes much less current to the soma": thin_cylinders,
    "cells with the opposite trend": opposite_trends,
    "a cell that bends more than the quadratic one": lambda: changed(
        lambda row: {"high_slope": row["high_slope"] - 0.8}, preset="ampa_dendrite"
    ),
    "cells that bend at matched points": lambda: changed(
        lambda row: {"matched_rms_mv": row["mismatched_rms_mv"] + 0.5}
    ),
    "cells whose nonlinearity grows with their spines' length": lambda: changed(
        lambda row: {"nonlinearity": row["value"] / 200}, factor="spine_length"
    ),
    "NMDA synapses that act as AMPA ones do": nmda_as_ampa,
}
LONG = ["linear cells, with 10⁻⁴ of the weight", "cells whose inputs tell the tones apart"]


def test_every_finding_holds_if_true_and_has_a_control_unless_we_lack_the_data():
    for each in findings_of(synthetic_truth()):
        if "recorded cells" in each["name"]:
            assert each["verdict"] == "untested"
        else:
            assert each["verdict"] == "holds", each
            assert each["control"] in CONTROLS


@pytest.mark.parametrize("control", [slow(c) if c in LONG else c for c in CONTROLS])
def test_a_control_fails_its_findings(control):
    found = [each for each in findings_of(CONTROLS[control]()) if each["control"] == control]
    assert found
    assert [each for each in found if each["verdict"] != "fails"] == []


def test_a_linear_cell_halves_its_stack_only_because_a_tone_alone_counts_twice():
    rows = [row for row in linear_cells() if row["table"] == "presets"]
    spines = [row for row in rows if row["preset"] == "ampa_spine"]
    assert [row["stack_over_add"] for row in spines] == pytest.approx([0.5] * 4, abs=0.01)
    # The inputs' base rate counts twice in Vadd, which takes a few percent off.
    assert [row["summation"] for row in spines] == pytest.approx([1] * 4, abs=0.05)


def test_the_slopes_of_a_broken_line_are_recovered():
    x = np.linspace(0, 3, 61)
    y = np.interp(x, [0, 1, 2, 3], [0, 1, 4, 6])
    slopes = np.array(list(_slopes(x, y).values()))
    assert slopes * np.polyfit(x, y, 1)[0] == pytest.approx([1, 3, 2])
