"""What the studies of CM cells share: their songs, RFs and recorded cells, and running them."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from avisim.cells import CMCell
from avisim.coding.rates import RECORDED_BINS, coding_metrics
from avisim.coding.syllables import syllables_of
from avisim.drive import Drives
from avisim.engines.options import Options
from avisim.engines.run import PLAUSIBLE_MV
from avisim.errors import InputError, warn
from avisim.io.audio import read_sounds
from avisim.io.cells import read_cells
from avisim.io.rfs import read_rfs
from avisim.io.stimuli import with_labels
from avisim.protocols.sounds import Experiment, prepare_stimuli
from avisim.recipe import Recipe, paired_cells
from avisim.responses import Responses, Stimulus
from avisim.rf import RF, GaborRF, draw_rfs
from avisim.rows import Rows, column
from avisim.sound import Sound, demo_songs, fields_until
from avisim.studies import findings
from avisim.studies.frame import digest

CELLS = ("tonic", "phasic")
TRIALS = 10
_FEWEST_RFS = 3


@dataclass(frozen=True)
class Run:
    """One RF's cells on every song. `beyond_plausible` is the share of trials that left ±200 mV."""

    rf: GaborRF
    experiment: Experiment
    responses: dict[str, Responses]
    beyond_plausible: dict[str, float]

    def row(self, cell: str, numbers: Mapping[str, Any]) -> dict[str, Any]:
        beyond = self.beyond_plausible[cell]
        return {**rf_columns(self.rf), "cell": cell, **numbers, "beyond_200_mv": beyond}


@dataclass(frozen=True)
class Setup:
    """The stimuli have no samples, which no task needs. The recipe has the population's gain."""

    stimuli: Sequence[Stimulus]
    recipe: Recipe
    seed: int

    def run(self, rf: GaborRF, cells: Mapping[str, CMCell] | None = None, **changes: Any) -> Run:
        recipe = self.recipe.replace(**changes)
        cells = cells or paired_cells(recipe)
        experiment = Experiment(
            self.stimuli, [rf], cells, recipe, repeats=TRIALS, seed=self.seed, threads=1
        )
        out = experiment.run_all(Options())
        beyond = (np.abs(out.v_range_mv) > PLAUSIBLE_MV).any(axis=1).reshape(len(cells), -1)
        return Run(
            rf,
            experiment,
            {cell: responses for (_, cell), responses in experiment.population(out).items()},
            dict(zip(cells, beyond.mean(axis=1).tolist(), strict=True)),
        )

    def play(self, rf: RF, cell: CMCell, trials: int) -> Responses:
        experiment = Experiment(
            self.stimuli,
            [rf],
            {"cell": cell},
            self.recipe,
            repeats=trials,
            seed=self.seed,
            threads=1,
        )
        return experiment.population(experiment.run_all(Options()))[rf.name, "cell"]

    def drawn_songs(self, n: int) -> list[dict[str, Any]]:
        return [
            fields_until(s.spectrogram, s.duration_ms) for s in self.stimuli[:n] if s.spectrogram
        ]

    def settings(self, rfs: Sequence[GaborRF]) -> dict[str, Any]:
        sounds = {
            s.name: digest(s.spectrogram.values.tobytes(), repr(s.syllables).encode())
            for s in self.stimuli
            if s.spectrogram
        }
        return {
            "trials": TRIALS,
            "sounds": sounds,
            "rfs": {rf.name: dataclasses.asdict(rf) for rf in rfs},
            "recipe": dataclasses.asdict(self.recipe),
        }


def songs_of(paths: Sequence[Path], n_synthetic: int, most: int | None, seed: int) -> list[Sound]:
    if not paths:
        warn("The songs are synthetic. --sounds takes real ones.")
        return demo_songs(most or n_synthetic, seed=seed)
    songs = read_sounds(paths)[:most]
    if len(songs) < 2:
        raise InputError(f"{paths[0]}: is one sound; a study needs at least two")
    return songs


def rfs_of(path: Path | None, n_drawn: int, seed: int) -> list[GaborRF]:
    if path is None:
        warn("The RFs are drawn from the statistics of zebra finch RFs. --rfs takes a table.")
        return draw_rfs(n_drawn, seed=seed)
    rfs = [rf for rf in read_rfs(path) if isinstance(rf, GaborRF)]
    require_enough(rfs, path)
    return rfs


def require_enough(rfs: Sequence[GaborRF], source: Path | None) -> None:
    if len(rfs) < _FEWEST_RFS:
        raise InputError(
            f"{source}: has {len(rfs)} Gabor RFs that this study can use; give {_FEWEST_RFS} or "
            "more"
        )


def spread_by_tempo(rfs: Sequence[GaborRF], n: int) -> list[GaborRF]:
    """A few RFs that span the population's temporal modulation frequencies, in rising order."""
    ordered = sorted(rfs, key=lambda rf: rf.omega_t_hz)
    n = min(n, len(ordered))
    return [ordered[(2 * i + 1) * len(ordered) // (2 * n)] for i in range(n)]


def set_up(
    songs: Sequence[Sound],
    labels: Sequence[Path],
    rfs: Sequence[GaborRF],
    recipe: Recipe,
    seed: int,
    longest_ms: float | None = None,
) -> Setup:
    whole = [Stimulus(song.name, song.duration_ms, song, None, song.syllables) for song in songs]
    labelled = with_labels(whole, labels)
    if not all(stimulus.syllables for stimulus in labelled):
        warn("Songs without labels are cut into syllables by amplitude, and no repeats are pooled.")
    played = [
        dataclasses.replace(
            song,
            samples=song.samples[: round(longest_ms * song.rate_hz / 1000) if longest_ms else None],
            syllables=syllables_of(stimulus),
        )
        for song, stimulus in zip(songs, labelled, strict=True)
    ]
    stimuli = [dataclasses.replace(s, sound=None) for s in prepare_stimuli(played, recipe)]
    gain = Drives([s.spectrogram for s in stimuli if s.spectrogram], rfs, recipe).gain
    return Setup(stimuli, recipe.replace(gain=gain), seed)


def recorded_rows(paths: Sequence[Path], from_zero: bool, seed: int) -> Rows:
    return [
        {"cell": name}
        | coding_metrics(responses, bins=RECORDED_BINS, from_zero=from_zero, seed=seed).numbers()
        for path in paths
        for name, responses in read_cells(path).items()
    ]


def rf_columns(rf: GaborRF) -> dict[str, Any]:
    return {"rf": rf.name, "omega_t_hz": rf.omega_t_hz, "omega_f_per_khz": rf.omega_f_per_khz}


def between_cells(rows: Rows, metric: str, **wanted: object) -> findings.Evidence:
    """The effect is phasic less tonic."""
    tonic, phasic = (column(rows, metric, cell=cell, **wanted) for cell in CELLS)
    return findings.paired(tonic, phasic, CELLS)


def level_and_slope_findings(rows: Rows, figure: str) -> Rows:
    return [
        findings.tested(
            f"{cell.capitalize()} cells follow the current's {best} more than its {other}",
            f"shown by example (figure {figure})",
            findings.paired(
                column(rows, f"{other}_r", cell=cell),
                column(rows, f"{best}_r", cell=cell),
                [f"r with {other}", f"with {best}"],
            ),
            +1,
        )
        for cell, best, other in [("tonic", "level", "slope"), ("phasic", "slope", "level")]
    ]


def warn_of_odd_cells(rows: Rows) -> None:
    if silent := sum(row["selectivity"] is None for row in rows):
        warn(
            f"{silent} of {len(rows)} model cells never fired in a syllable; tests leave them out."
        )
    if beyond := sum(row["beyond_200_mv"] > 0 for row in rows):
        warn(
            f"The paper's drive is not compressed, and took {beyond} of {len(rows)} model cells "
            f"beyond ±{PLAUSIBLE_MV} mV in some trial. That is the model's answer, but no real "
            "cell's."
        )
