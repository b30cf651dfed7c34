"""Notes on a simulation's settings that do nothing, and on its cells that never fire."""

from collections.abc import Collection

import numpy as np

from avisim.data.cm_cell import CMCell
from avisim.data.recipe import OF_THE_SPECTROGRAM
from avisim.data.rf import GaborRF, MatrixRF
from avisim.engines.options import Options
from avisim.errors import warn
from avisim.protocols.sounds import Experiment, Population, g_klt_of
from avisim.support.checks import Floats

# A cell that never falls below this has its sodium channels inactivated.
_BLOCKED_MV = -45
_OF_THE_LOGISTIC = ("floor_pa", "ceiling_pa", "logistic_slope", "logistic_offset")


def note_idle_changes(changes: Collection[str], experiment: Experiment) -> None:
    """Of the user's changes to the recipe."""
    recipe, rfs, cells = experiment.recipe, experiment.rfs, experiment.cells.values()
    for names, count, reason in [
        (_OF_THE_LOGISTIC, recipe.compress, "compress is false"),
        (["rf_ms"], not all(isinstance(rf, MatrixRF) for rf in rfs), "every RF is a matrix"),
        (["rf_step_hz"], any(isinstance(rf, GaborRF) for rf in rfs), "no RF is a Gabor"),
        (["phasic_g_klt", "phasic_gain"], any(map(g_klt_of, cells)), "no cell is phasic"),
        (
            [name for name in OF_THE_SPECTROGRAM if name != "hop_ms"],
            any(each.sound for each in experiment.stimuli),
            "no spectrogram is made of a sound",
        ),
    ]:
        for name in names:
            if name in changes and getattr(recipe, name) and not count:
                warn(f"{name} does not count, since {reason}.")


def note_silent_pairs(experiment: Experiment, population: Population, v_range_mv: Floats) -> None:
    lowest_mv = np.reshape(v_range_mv[:, 0], experiment.shape).min(axis=(2, 3))
    silent: dict[str, list[str]] = {}
    for (name, cell), of_cell_mv in zip(experiment.cells.items(), lowest_mv, strict=True):
        for rf, low_mv in zip(experiment.rfs, of_cell_mv, strict=True):
            if population[rf.name, name].n_spikes:
                continue
            advice = "--target-hz finds a current that makes each cell fire at a rate you give."
            if any(population[other.name, name].n_spikes for other in experiment.rfs):
                advice = "A larger RF amplitude, or a higher --target-hz, drives them harder."
            if isinstance(cell, CMCell) and not cell.g_na:
                advice = "They have no sodium conductance; raise g_na."
            elif not isinstance(cell, CMCell):
                advice += f" A spike counts only if it rises above {Options.threshold_mv:g} mV."
            elif low_mv > _BLOCKED_MV:
                advice = (
                    f"They stay above {_BLOCKED_MV} mV, which blocks their spikes. Less sodium or "
                    "more potassium conductance lets them rest."
                )
            silent.setdefault(advice, []).append(population[rf.name, name].name)
    for advice, names in silent.items():
        warn(
            f"{len(names)} of {len(population)} pairs of RF and cell never fired, the first being "
            f"{names[0]}. {advice}"
        )
