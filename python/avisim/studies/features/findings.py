"""The claims of the draft on quadratic features, and then our own results.

The draft fits the full J to recorded cells, so nothing else enters the tests of its claims.
"""

import re
from collections.abc import Collection, Mapping

import numpy as np

from avisim.studies.birds import bird_means, correlated_over_birds
from avisim.studies.evidence import paired
from avisim.studies.features.statistics import (
    chance_of_quadrature,
    if_enough_cells,
    in_most_cells,
    two_groups_with_a_gap,
)
from avisim.studies.verdicts import Finding, Judgement, directed, finding, untested
from avisim.support.rows import Rows, column, levels, where

# From the midbrain up. The parts of field L count as one stage, and so do those of CM.
_STAGES = {"MLd": r"mld", "OV": r"ov", "field L": r"l(\d|\b)", "CM": r"cl?m"}
_NO_FIGURES = "claimed, without figures"
_HEADING_ALONE = "named in the abstract; its section is empty"
_OUR_OWN = "not in the draft: a result of our own"
_NO_RECORDINGS = untested("no recorded cells were fitted")
_UNSTABLE = "cells whose features change between the training and the test sounds"


def stage_of(area: str) -> int | None:
    key = area.lower().replace("field", "").strip(" _-")
    return next((i for i, start in enumerate(_STAGES.values()) if re.match(start, key)), None)


def findings_of(tables: Mapping[str, Rows]) -> list[Finding]:
    recorded, models = (where(tables["cells"], recorded=kind) for kind in [True, False])
    names = levels(recorded, "cell")
    shapes, pairs, suppression = (
        {name: rows for name in names if (rows := where(tables[table], cell=name, fit="full"))}
        for table in ["shapes", "pairs", "suppression"]
    )

    def of_recorded(name: str, paper: str, judgement: Judgement, control: str) -> Finding:
        return finding(name, paper, judgement if recorded else _NO_RECORDINGS, control)

    return [
        of_recorded(
            "A quadratic model predicts recorded cells better than a linear one",
            "assumed",
            _beats_linear(recorded, "full", "full J"),
            "linear cells",
        ),
        of_recorded(
            "Most recorded cells have significant features",
            "a few in each cell",
            _have_features(recorded),
            "cells that ignore the sound",
        ),
        of_recorded(
            "Suppressive features outnumber excitatory ones more downstream",
            _NO_FIGURES,
            _suppression_grows(recorded),
            "areas in reverse order",
        ),
        of_recorded(
            "Features are broadband or narrowband, with few between",
            _NO_FIGURES,
            two_groups_with_a_gap(
                _named(recorded, shapes), [column(rows, "sd_bands") for rows in shapes.values()]
            ),
            "bandwidths with one peak",
        ),
        of_recorded(
            "Neighbouring excitatory features are in quadrature",
            _HEADING_ALONE,
            _in_quadrature(recorded, shapes, pairs),
            "features with random phases",
        ),
        of_recorded(
            "The nearest suppressive feature lies across an excitatory one",
            _HEADING_ALONE,
            _cross_suppressed(recorded, suppression),
            "features with random orientations",
        ),
        of_recorded(
            "The low-rank fit predicts recorded cells better than a linear one",
            _OUR_OWN,
            _beats_linear(recorded, "low_rank", "low rank"),
            _UNSTABLE,
        ),
        finding(
            "A quadratic model predicts model cells better than a linear one",
            _OUR_OWN,
            _beats_linear(models, "low_rank", "low rank"),
            _UNSTABLE,
        ),
    ]


def _named(cells: Rows, names: Collection[str]) -> Rows:
    return [row for row in cells if row["cell"] in names]


def _beats_linear(cells: Rows, fit: str, label: str) -> Judgement:
    linear, quadratic = (
        bird_means(cells, column(cells, f"{name}_bits_per_spike")) for name in ["linear", fit]
    )
    return directed(paired(linear, quadratic, ["bits per spike: linear", label]), +1)


def _have_features(cells: Rows) -> Judgement:
    found = in_most_cells(
        cells, [row["full_excitatory"] + row["full_suppressive"] > 0 for row in cells]
    )
    return found._replace(ours=f"cells with any: {found.ours}")


def _suppression_grows(cells: Rows) -> Judgement:
    stages = [stage_of(row["area"]) for row in cells]
    excess = column(cells, "full_suppressive") - column(cells, "full_excitatory")
    evidence = correlated_over_birds(cells, np.array(stages, dtype=float), excess, ranks=True)
    counts = ", ".join(f"{stages.count(i)} in {name}" for i, name in enumerate(_STAGES))
    found = directed(evidence.told(f"cells: {counts};"), +1)
    return if_enough_cells(found, len(stages) - stages.count(None))


def _in_quadrature(cells: Rows, shapes: Mapping[str, Rows], pairs: Mapping[str, Rows]) -> Judgement:
    if not pairs:
        return untested("no cell has two excitatory shapes that are neighbours")
    in_quadrature, chances = [], []
    for name, rows in pairs.items():
        weights = {row["shape"]: row["weight"] for row in shapes[name]}
        sums = [weights[row["first"]] + weights[row["second"]] for row in rows]
        (cell,) = where(cells, cell=name)
        in_quadrature.append(rows[sums.index(max(sums))]["quadrature"])
        chances.append(chance_of_quadrature(max(sums), cell["full_least_eigenvalue"]))
    found = in_most_cells(_named(cells, pairs), in_quadrature, float(np.mean(chances)))
    return found._replace(ours=f"cells whose strongest pair is in quadrature: {found.ours}")


def _cross_suppressed(cells: Rows, suppression: Mapping[str, Rows]) -> Judgement:
    """Two orientations from one distribution, whatever it is, cross at most half of the time."""
    if not suppression:
        return untested("no cell has both an excitatory and a suppressive shape")
    # Shapes are numbered from the strongest.
    crossed = [where(rows, excitatory=0)[0]["cross"] for rows in suppression.values()]
    found = in_most_cells(_named(cells, suppression), crossed)
    return found._replace(ours=f"cells whose strongest excitatory shape is crossed: {found.ours}")
