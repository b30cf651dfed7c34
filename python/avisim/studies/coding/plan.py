"""Bjoring & Meliza (2019): a low-threshold potassium current makes cells selective and reliable."""

import dataclasses
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NotRequired, TypedDict

from avisim.analyses.key_values import assignments
from avisim.data.cm_cell import CMCell
from avisim.data.recipe import PAIRED_CELLS, Recipe, paired_cells
from avisim.data.rf import GaborRF
from avisim.errors import InputError, warn
from avisim.io.paper_cells import read_paper_cells
from avisim.studies import inputs, population
from avisim.studies.coding.findings import CREDITED_TO_KLT, findings_of, skew_test
from avisim.studies.pairs.control_cells import controls_of
from avisim.studies.pairs.examples import (
    CodingCellExample,
    CodingExample,
    SkewTest,
    TempoExample,
)
from avisim.studies.pairs.klt_findings import advantage_rows
from avisim.studies.pairs.measures import model_profile, recorded_rows, shuffle_numbers, tracking_of
from avisim.studies.population import Run, Setup
from avisim.studies.settings import CodingStudySettings
from avisim.studies.study_plan import Outcome, Plan
from avisim.support.rows import Rows, where
from avisim.tasks.executors import Task

# The paper's SNR for each colour, and the colour's exponent.
_COLOURS = {"white": (0.5, 0), "pink": (2, 1), "red": (4, 2)}
_DRAWN_SONGS = 3
_DRAWN_TEMPOS_HZ = (10, 40, 80)


@dataclasses.dataclass(frozen=True)
class Size:
    songs: int | None = None
    rfs: int = 100_000
    swept_rfs: int = 100_000
    tempo_rfs: int = 24
    snr: Sequence[float] = (0.5, 1, 2, 4, 8, 16)
    g_klt: Sequence[float] = (0, 10, 20, 30, 40, 50, 60, 70)
    current_sd_pa: Sequence[float] = (40, 55, 75, 100, 140, 200)
    omega_t_hz: Sequence[float] = (10, 20, 30, 40, 50, 60, 70, 80)
    # These drawn RFs join only the sweeps of the noise's colour and of gKLT.
    further_rfs: int = 720


_QUICK = Size(8, 24, 8, 3, (1, 4, 16), (0, 25, 50, 75), (40, 75, 200), _DRAWN_TEMPOS_HZ, 0)


class _Result(TypedDict):
    rows: Rows
    controls: NotRequired[Rows]
    skew: NotRequired[SkewTest | None]
    example: NotRequired[CodingExample]
    tempo_examples: NotRequired[list[TempoExample]]


def plan(settings: CodingStudySettings) -> Plan:
    size = _QUICK if settings.quick else Size()
    songs = inputs.songs_of(settings.sounds, 20, size.songs, settings.seed)
    everyone = inputs.rfs_of(settings.rfs, 60, settings.seed)
    published = _paper_cells(settings, everyone)
    recorded = recorded_rows(settings, False)
    recipe = Recipe.preset("bjoring2019").replace(**assignments(settings.set))
    if recipe.current_sd_pa is None:
        raise InputError("this study sweeps current_sd_pa; set that, and not the gain")
    setup = population.set_up(songs, settings.labels, everyone, recipe, settings.seed)
    chosen = inputs.spread_by_tempo(everyone, size.rfs)
    examples = _nine_examples(chosen)

    tasks: dict[str, Task] = {}
    for rf in inputs.spread_by_tempo(chosen, size.swept_rfs):
        tasks[f"sweeps {rf.name}"] = partial(_sweeps, setup, rf, size, recipe.current_sd_pa)
    fewer = dataclasses.replace(size, snr=(), current_sd_pa=())
    for rf in inputs.further_rfs(size.further_rfs, settings.seed):
        tasks[f"sweeps {rf.name}"] = partial(_sweeps, setup, rf, fewer, recipe.current_sd_pa)
    for place, rf in enumerate(inputs.spread_by_tempo(chosen, size.tempo_rfs)):
        drawn = place == min(size.tempo_rfs, len(chosen)) // 2
        tasks[f"tempo {rf.name}"] = partial(_tempo, setup, rf, size.omega_t_hz, drawn)
    for rf in chosen:
        tasks[f"pair {rf.name}"] = partial(_pair, setup, rf, rf in examples)
    controls = controls_of(paired_cells(recipe)["phasic"])
    stored = {
        "method": 4,
        "size": dataclasses.asdict(size),
        "control_cells": {name: repr(cell) for name, cell in controls.items()},
        **setup.settings(chosen),
    }
    paper_cells = [row for rf in chosen for row in where(published, rf=rf.name)]
    return Plan(stored, tasks, partial(_summarise, setup, examples, recorded, paper_cells))


def _paper_cells(settings: CodingStudySettings, rfs: Sequence[GaborRF]) -> Rows:
    if settings.paper_cells is None:
        return []
    if settings.rfs is None:
        raise InputError(
            f"{settings.paper_cells}: cannot be compared with RFs that are drawn at random; give "
            "the paper's RFs with --rfs"
        )
    return read_paper_cells(settings.paper_cells, [rf.name for rf in rfs])


def _nine_examples(rfs: Sequence[GaborRF]) -> list[GaborRF]:
    """Rows of rising temporal modulation, each in order of spectral modulation."""
    nine = inputs.spread_by_tempo(rfs, 9)
    rows = (nine[first : first + 3] for first in range(0, len(nine), 3))
    return [rf for row in rows for rf in sorted(row, key=lambda rf: rf.omega_f_per_khz)]


def _pair(setup: Setup, rf: GaborRF, drawn: bool) -> _Result:
    pair = paired_cells(setup.recipe)
    run = setup.run(rf, pair | controls_of(pair["phasic"]))
    currents = run.experiment.drives.noise_free(0)
    rows, controls = [], []
    cells: dict[str, CodingCellExample] = {}
    for cell, responses in run.responses.items():
        found = model_profile(responses, setup.seed) | tracking_of(responses, currents)
        if cell in pair:
            chance = shuffle_numbers(responses, found.numbers["selectivity"], setup.seed)
            rows.append(run.row(cell, {**found.numbers, **chance}))
            cells[cell] = {**found.arrays, "trains": responses.spikes[:_DRAWN_SONGS]}
        else:
            controls.append(run.row(cell, found.numbers))
    skew = skew_test(*(cells[cell]["mean_rates_hz"] for cell in PAIRED_CELLS))
    if not drawn:
        return {"rows": rows, "controls": controls, "skew": skew}
    example: CodingExample = {
        "rf": rf.name,
        "omega_t_hz": rf.omega_t_hz,
        "omega_f_per_khz": rf.omega_f_per_khz,
        "current_pa": currents.values_pa[0],
        "tonic": cells["tonic"],
        "phasic": cells["phasic"],
        "skew": skew,
    }
    return {"rows": rows, "controls": controls, "skew": skew, "example": example}


def _sweep_rows(run: Run, sweep: str, value: object) -> Rows:
    return [
        {"sweep": sweep, "value": value, "rf": run.rf.name, "cell": cell}
        | model_profile(responses, run.experiment.seed).numbers
        for cell, responses in run.responses.items()
    ]


def _sweeps(setup: Setup, rf: GaborRF, size: Size, usual_sd_pa: float) -> _Result:
    assert setup.recipe.gain
    conditions: list[tuple[str, object, dict[str, float]]] = [
        *(("snr", snr, {"snr": snr}) for snr in size.snr),
        *(
            ("noise", name, {"snr": snr, "noise_exponent": exponent})
            for name, (snr, exponent) in _COLOURS.items()
        ),
        *(
            ("current_sd_pa", sd, {"gain": setup.recipe.gain * (sd / usual_sd_pa)})
            for sd in size.current_sd_pa
        ),
    ]
    rows: list[Mapping[str, object]] = []
    # Each sweep passes through the usual recipe, which is run only once.
    by_recipe: dict[Recipe, Rows] = {}
    for sweep, value, changes in conditions:
        recipe = setup.recipe.replace(**changes)
        if recipe not in by_recipe:
            by_recipe[recipe] = _sweep_rows(setup.run(rf, None, **changes), sweep, value)
        rows += [{**row, "sweep": sweep, "value": value} for row in by_recipe[recipe]]
    cells = {str(g_klt): CMCell.phasic(g_klt=g_klt) for g_klt in size.g_klt}
    swept = zip(size.g_klt, _sweep_rows(setup.run(rf, cells), "g_klt", None), strict=True)
    rows += [{**row, "value": g_klt, "cell": "phasic"} for g_klt, row in swept]
    return {"rows": rows}


def _tempo(setup: Setup, rf: GaborRF, tempos_hz: Sequence[float], drawn: bool) -> _Result:
    """The paper holds the RF's width fixed. In real RFs it shrinks as the tempo rises: run both."""
    rows: list[Mapping[str, object]] = []
    examples: list[TempoExample] = []
    for omega_t_hz in tempos_hz:
        fixed = dataclasses.replace(rf, omega_t_hz=omega_t_hz)
        scaled = dataclasses.replace(fixed, sigma_t_ms=rf.sigma_t_ms * rf.omega_t_hz / omega_t_hz)
        run = setup.run(fixed)
        rows += _sweep_rows(run, "omega_t_hz", omega_t_hz)
        rows += _sweep_rows(setup.run(scaled), "omega_t_hz_scaled", omega_t_hz)
        if drawn and omega_t_hz in _DRAWN_TEMPOS_HZ:
            examples.append(
                {
                    "omega_t_hz": omega_t_hz,
                    "current_pa": run.experiment.drives.noise_free(0).values_pa[0],
                    "tonic": run.responses["tonic"].spikes[0],
                    "phasic": run.responses["phasic"].spikes[0],
                }
            )
    return {"rows": rows, "tempo_examples": examples}


def _summarise(
    setup: Setup,
    drawn_rfs: Sequence[GaborRF],
    recorded: Rows,
    paper_cells: Rows,
    results: Mapping[str, _Result],
) -> Outcome:
    pairs = [found for name, found in results.items() if name.startswith("pair")]
    swept = [found for name, found in results.items() if not name.startswith("pair")]
    models = [row for found in pairs for row in found["rows"]]
    sweeps = [row for found in swept for row in found["rows"]]
    population.warn_of_odd_cells(models)
    if not recorded:
        warn("Figure 7 has no recorded cells beside the models. --cells takes them.")
    examples = [results[f"pair {rf.name}"]["example"] for rf in drawn_rfs]
    data = {
        "songs": setup.drawn_songs(_DRAWN_SONGS),
        "examples": examples,
        "tempo_examples": [each for found in swept for each in found.get("tempo_examples", [])],
    }
    tables: dict[str, Rows] = {
        "models": models,
        "controls": [row for found in pairs for row in found["controls"]],
        "sweeps": sweeps,
        "recorded": recorded,
        "paper_cells": paper_cells,
    }
    findings = findings_of(**tables, skews=[found["skew"] for found in pairs])
    metrics = [*CREDITED_TO_KLT, "total_entropy", "rate_hz"]
    tables["advantages"] = advantage_rows([*models, *tables["controls"]], metrics)
    return Outcome(findings, tables, data)
