"""`infer_cascade`."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from avisim import _core
from avisim.coding.trials import heard_trials
from avisim.data.cm_cell import CMCell
from avisim.data.recipe import Recipe, as_recipe
from avisim.data.responses import Responses, is_control
from avisim.data.rf import GaborRF, MatrixRF
from avisim.encoding.front_end import MOST_LAGS, FrontEnd, in_frames, warn_of_odd_stimuli
from avisim.encoding.splitting import TEST_SHARE, split_responses
from avisim.errors import about, gathered_notes, warn
from avisim.glm.estimator import GLM, STRENGTHS
from avisim.infer.cascade import Cascade
from avisim.infer.check import N_REPLICAS, check_rows
from avisim.protocols.sounds import simulate_sounds
from avisim.support import limits
from avisim.support.checks import as_instance, as_seed, as_threads, require_known
from avisim.support.progress import progress_bar

# It rises when the search changes, so that no unfinished run mixes the results of two.
METHOD = 3
_USUALLY_FREE = ("g_klt", "c_m")
_AMPLE_SPIKES = 800
# Intervals were right at 2 trials for each second of training sound, and too narrow at 5.
_MANY_TRIALS, _MOST_TRIALS_PER_S = 10, 3
_RF_WEIGHTS = limits.Limit(10**5, "weights of an RF", "use fewer bands, or a shorter rf_ms")


class Inferred(NamedTuple):
    """With what its check used."""

    cascade: Cascade
    test: Responses
    simulated: Responses
    glm: GLM


def infer_cascade(
    responses: Responses,
    *,
    cell: CMCell | None = None,
    free: Sequence[str] | None = None,
    recipe: Recipe | str | None = None,
    test: float | Sequence[str] = TEST_SHARE,
    seed: int = 0,
    threads: int | None = None,
    progress: bool = True,
) -> Cascade:
    """Infers the receptive field, the gain, the noise and the cell from sounds and spikes alone.

    It looks for the cascade of `simulate_sounds` whose spikes are most like the recorded ones, and
    checks it on held-out sounds. docs/infer.md has the method and its limits.

    Parameters
    ----------
    responses : Responses
        One cell's spikes, with the sounds. It should have 800 spikes or more.
    cell : CMCell, optional
        The cell whose parameters are kept, such as one from `fit_cell`. By default it is the
        published one.
    free : sequence of str, optional
        The parameters of the cell to infer, among "c_m" and its conductances. By default they are
        "g_klt" and "c_m", or none if you give a cell.
    recipe : Recipe or str, optional
        How a sound becomes a current, apart from `gain` and `snr`. By default it is "fehrman2021",
        on the stimuli's own spectrograms if all have one.
    test : float or sequence of str
        The stimuli to hold out for the check, as for `split_responses`.
    seed : int
        The seed of the search and of its simulations.
    threads : int, optional
        How many threads to work in; by default, one for each core. Results do not depend on it.
    progress : bool
        Whether to show a progress bar.

    Returns
    -------
    Cascade
        The estimates with their intervals. Each of its `doubts` is also given as a warning.
    """
    found = inferred(responses, cell, free, recipe, test, seed, threads, progress).cascade
    for doubt in found.doubts:
        warn(f"{responses.name}: {doubt}")
    return found


def inferred(
    responses: Responses,
    cell: CMCell | None,
    free: Sequence[str] | None,
    recipe: Recipe | str | None,
    held_out: float | Sequence[str],
    seed: int,
    threads: int | None,
    progress: bool,
) -> Inferred:
    training, test = split_responses(responses, held_out)
    if free is None:
        free = () if cell else _USUALLY_FREE
    free = [free] if isinstance(free, str) else list(free)
    for name in free:
        require_known("free parameter", name, _core.CASCADE_FREE_NAMES)
    base = as_instance("the cell", cell or CMCell(), CMCell)
    drive = as_recipe(recipe or Recipe())
    ready = recipe is None and all(each.spectrogram for each in training.stimuli)
    front_end = FrontEnd.of(training, None if ready else drive)
    n_lags = max(round(in_frames("rf_ms", drive.rf_ms, front_end.frame_ms, MOST_LAGS)), 1)
    _RF_WEIGHTS.require(n_lags * len(front_end.freq_hz))
    rows = front_end.rows(training)
    given = rows, front_end.freq_hz.tolist(), front_end.frame_ms, drive, base, free, as_seed(seed)
    with (
        progress_bar(_core.CASCADE_STAGES, "inference", "round", progress) as report,
        about(responses.name),
    ):
        found = _core.infer_cascade(*given, as_threads(threads), report)
    _warn_of_few_spikes(responses, found["n_trials"])
    warn_of_odd_stimuli(rows, n_lags)
    _warn_of_little_sound(training)
    cascade = Cascade(
        cell=base.replace(**found["cell"]),
        receptive_field=GaborRF(**found["gabor"], name="inferred")
        if found["gabor"]
        else MatrixRF(found["rf"], found["bandwidth_hz"], "inferred"),
        recipe=drive.replace(gain=found["gain"], snr=found["snr"]),
        check=[],
        **{name: found[name] for name in ("rf", "rf_sd", "draws", "misfit", "doubts")},
    )

    with gathered_notes(printed=False):
        (simulated,) = simulate_sounds(
            [front_end.spectrogram(each) for each in test.stimuli],
            cascade.receptive_field,
            {"cascade": cascade.cell},
            cascade.recipe,
            trials=N_REPLICAS * max(map(len, test.spikes)),
            seed=seed,
            threads=threads,
            progress=False,
        ).values()
        simulated = simulated.with_stimuli(test.stimuli)
        glm = GLM(
            rf_ms=drive.rf_ms, rank=2, l1_share=0, strength=STRENGTHS[::2], recipe=front_end.recipe
        )
        glm.set_params(threads=threads, progress=False).fit(training)
        check = check_rows(test, simulated, glm.evaluate(test, trials=200, seed=seed).cc_norm)
    doubts = cascade.doubts
    if failed := [row["measure"] for row in check if not row["passed"]]:
        doubts = [
            f"The cascade fails its check on held-out sounds, in: {'; '.join(failed)}.",
            *doubts,
        ]
    return Inferred(dataclasses.replace(cascade, check=check, doubts=doubts), test, simulated, glm)


def _warn_of_few_spikes(responses: Responses, n_trials: float) -> None:
    if responses.n_spikes < _AMPLE_SPIKES:
        warn(
            f"{responses.name}: has {responses.n_spikes} spikes; under {_AMPLE_SPIKES}, the "
            "intervals are less sure."
        )
    if n_trials < 2:
        warn(
            f"{responses.name}: without repeated trials, reliability and CCnorm cannot be checked."
        )


def _warn_of_little_sound(training: Responses) -> None:
    heard = zip(training.stimuli, heard_trials(training)[1], strict=True)
    windows_ms = [each for stimulus, each in heard if not is_control(stimulus)]
    n_trials = np.mean([len(each) for each in windows_ms])
    sound_s = sum(np.diff(each).max() for each in windows_ms) / 1000
    if n_trials >= _MANY_TRIALS and n_trials > _MOST_TRIALS_PER_S * sound_s:
        warn(
            f"{training.name}: with {n_trials:.0f} trials of only {sound_s:.2g} s of training "
            "sound, the intervals are too narrow. Allow for twice their width, or play more sounds."
        )
