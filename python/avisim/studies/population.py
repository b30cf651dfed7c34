"""Runs the pairs of CM cells that several studies compare."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from avisim.analyses.settings import RunOptions
from avisim.analyses.simulate.run import SimulateResult, run_simulate
from avisim.analyses.simulate.settings import SimulateSettings
from avisim.coding.syllables import syllables_of
from avisim.data.cm_cell import CMCell
from avisim.data.drive import Drives
from avisim.data.recipe import Recipe, paired_cells
from avisim.data.responses import Responses, Stimulus
from avisim.data.rf import RF, GaborRF
from avisim.data.sound import Sound, SpectrogramFields, fields_until
from avisim.engines.run import PLAUSIBLE_MV
from avisim.errors import gathered_notes, warn
from avisim.io.stimuli import with_labels
from avisim.protocols.sounds import Experiment, prepare_stimuli
from avisim.support.rows import Rows
from avisim.tasks.running import digest

TRIALS = 10


@dataclass(frozen=True)
class Run:
    """One RF's cells on every song. `beyond_plausible` is the share of trials that left ±200 mV."""

    rf: GaborRF
    experiment: Experiment
    responses: dict[str, Responses]
    beyond_plausible: dict[str, float]

    def row(self, cell: str, numbers: Mapping[str, float | None]) -> Mapping[str, object]:
        return {
            "rf": self.rf.name,
            "omega_t_hz": self.rf.omega_t_hz,
            "omega_f_per_khz": self.rf.omega_f_per_khz,
            "cell": cell,
            **numbers,
            "beyond_200_mv": self.beyond_plausible[cell],
        }


@dataclass(frozen=True)
class Setup:
    """What all of a study's tasks share.

    The stimuli carry spectrograms but no samples, which keeps the tasks small. The recipe has the
    gain of the whole population, so that a single RF is driven as it would be among the others.
    """

    stimuli: Sequence[Stimulus]
    recipe: Recipe
    seed: int

    def run(self, rf: GaborRF, cells: Mapping[str, CMCell] | None = None, **changes: float) -> Run:
        recipe = self.recipe.replace(**changes)
        cells = cells or paired_cells(recipe)
        found = self._simulated(rf, cells, recipe, TRIALS)
        beyond = (np.abs(found._v_range_mv) > PLAUSIBLE_MV).any(axis=1).reshape(len(cells), -1)
        return Run(
            rf,
            found._experiment,
            {cell: responses for (_, cell), responses in found.cells.items()},
            dict(zip(cells, beyond.mean(axis=1).tolist(), strict=True)),
        )

    def play(self, rf: RF, cell: CMCell, trials: int, kind: str = "cell") -> Responses:
        return self._simulated(rf, {kind: cell}, self.recipe, trials).cells[rf.name, kind]

    def _simulated(
        self, rf: RF, cells: Mapping[str, CMCell], recipe: Recipe, trials: int
    ) -> SimulateResult:
        settings = SimulateSettings(
            self.stimuli,
            rf=[rf],
            cell=cells,
            preset=recipe.replace(white_noise_s=None),
            trials=trials,
            seed=self.seed,
        )
        # A study speaks once of all its silent or implausible cells.
        with gathered_notes(printed=False):
            return run_simulate(settings, RunOptions(threads=1))

    def drawn_songs(self, n: int) -> list[SpectrogramFields]:
        return [
            fields_until(s.spectrogram, s.duration_ms) for s in self.stimuli[:n] if s.spectrogram
        ]

    def settings(self, rfs: Sequence[GaborRF]) -> dict[str, object]:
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


def warn_of_odd_cells(rows: Rows) -> None:
    if silent := sum(row["selectivity"] is None for row in rows):
        warn(
            f"{silent} of {len(rows)} model cells never fired in a syllable. Their entropies count "
            "as 0, and tests of selectivity and efficiency leave them out."
        )
    if beyond := sum(row["beyond_200_mv"] > 0 for row in rows):
        warn(
            f"The paper's drive is not compressed, and took {beyond} of {len(rows)} model cells "
            f"beyond ±{PLAUSIBLE_MV} mV in some trial. That is the model's answer, but no real "
            "cell's."
        )
