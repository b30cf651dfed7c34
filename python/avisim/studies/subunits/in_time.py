"""Whether two layers follow a cell's voltage in time, and what they gain over a point neuron."""

import math
from collections.abc import Mapping

from avisim import _core
from avisim.analyses.icx.cell import model_of
from avisim.analyses.validate.settings import ValidateSettings
from avisim.icx.layers import ENOUGH
from avisim.icx.layers_in_time import fit_layers_in_time
from avisim.icx.long_runs import Player
from avisim.icx.subunits import subunits_of
from avisim.icx.validation_in_time import PATTERNS, TONES, heard_by, patterns_for
from avisim.icx.verdicts_in_time import LEAST_CUT_IN_ERROR, NAMES
from avisim.studies.evidence import mean_of
from avisim.studies.verdicts import Finding, finding, judged, within
from avisim.support.rows import Rows, column, levels, where


def scores_in_time(labels: Mapping[str, object], cell: ValidateSettings, training_s: int) -> Rows:
    """As in `validate`, whose tests of timing and on sounds would take most of the time."""
    _, model = model_of(cell)
    subunits = subunits_of(model, cell.subunits, cell.engine, 1)
    training, held, heard = Player(model, threads=1).play(
        [
            patterns_for(model, subunits, 1000 * training_s, cell.seed),
            patterns_for(model, subunits, 500 * training_s, cell.seed ^ _core.stream_id(PATTERNS)),
            heard_by(model, [], False)[TONES],
        ]
    )
    fits = fit_layers_in_time(
        training.trains_ms,
        training.voltage_mv,
        subunits,
        kinds=model.settings.synapse,
        spikes_ms=training.spikes_ms,
        test=held,
        progress=False,
    )
    on_tones = fits.tested_on(heard.trains_ms, heard.voltage_mv, spikes_ms=heard.spikes_ms)
    return [
        {**labels, "seed": cell.seed, "input": test, "model": name}
        | {key: getattr(score, key) for key in ["r2", "rms_mv", "n_spikes"]}
        for test, found in {PATTERNS: fits, TONES: on_tones}.items()
        for name, score in found.scores.items()
    ]


def findings_in_time(rows: Rows) -> list[Finding]:
    return [
        of_kind(kind, where(rows, kind=kind))
        for of_kind in (_of_description, _of_gain)
        for kind in levels(rows, "kind")
    ]


def _cells_of(rows: Rows) -> list[tuple[str, Rows]]:
    """A kind with only one cell has named it already."""
    names = levels(rows, "cell")
    return [(f"{name}, " * (len(names) > 1), where(rows, cell=name)) for name in names]


def _of_description(kind: str, rows: Rows) -> Finding:
    parts = []
    for name, own in _cells_of(rows):
        for test in PATTERNS, TONES:
            left = 100 * (1 - column(own, "r2", input=test, model="two_layer"))
            parts.append((f"{name}on {test}", within(mean_of(left), -math.inf, 100 * (1 - ENOUGH))))
    judgement = judged("the variance that they miss, in percent", parts)
    return finding(
        f"In time, two layers describe {kind}",
        "not tested",
        judgement._replace(statistic=f"n = {len(levels(rows, 'seed'))}; under {1 - ENOUGH:.0%}"),
        "a point neuron in the place of two layers, in time",
    )


def _of_gain(kind: str, rows: Rows) -> Finding:
    parts = []
    for name, own in _cells_of(where(rows, input=PATTERNS)):
        for other in "point", "control":
            ours, theirs = (column(own, "rms_mv", model=model) for model in ["two_layer", other])
            cut = mean_of(100 * (1 - ours / theirs))
            parts.append(
                (f"{name}against {NAMES[other]}", within(cut, 100 * LEAST_CUT_IN_ERROR, math.inf))
            )
    judgement = judged("the cut in RMS error on held-out patterns, in percent", parts)
    return finding(
        f"In time, two layers beat a point neuron and the wrong subunits for {kind}",
        "not tested",
        judgement._replace(
            statistic=f"n = {len(levels(rows, 'seed'))}; over {LEAST_CUT_IN_ERROR:.0%}"
        ),
        "the wrong subunits in the place of the right ones",
    )
