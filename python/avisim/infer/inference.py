"""`infer_cascade`."""

import dataclasses
import itertools
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from avisim import _core, limits
from avisim.cells import CMCell
from avisim.checks import Floats, as_instance, as_seed, as_threads
from avisim.coding.trials import heard_trials
from avisim.encoding.front_end import MOST_LAGS, FrontEnd, in_frames, warn_of_odd_stimuli
from avisim.encoding.rates import PsthBins
from avisim.encoding.splitting import TEST_SHARE, is_control, split_responses
from avisim.errors import InputError, about, gathered_notes, warn
from avisim.glm.estimator import GLM, STRENGTHS
from avisim.infer.cascade import Cascade
from avisim.infer.check import CHANCE_SDS, N_REPLICAS, check_rows, predicted_hz
from avisim.infer.fields import N_GABOR, Grid, gabor_rf
from avisim.infer.search import N_STAGES, Search, State
from avisim.infer.space import USUALLY_FREE, space_of
from avisim.progress import progress_bar
from avisim.protocols.sounds import simulate_sounds
from avisim.recipe import Recipe, as_recipe
from avisim.responses import Responses
from avisim.rf import GaborRF, MatrixRF
from avisim.sound import Spectrogram

# The regression is linear, and its slopes are noisy, so the posterior is too narrow. With this
# factor on its SDs, 90% intervals held the truth in 85 and 94% of two sets of cells.
_WIDENING = 1.1
_IN_WORDS = {
    "g_klt": "gKLT",
    "c_m": "the capacitance",
    "drive_sd_pa": "the gain",
    "noise": "the noise",
}
_FEWEST_SPIKES = 50
_AMPLE_SPIKES = 800
# Intervals were right at 2 trials for each second of training sound, and too narrow at 5.
_MANY_TRIALS, _MOST_TRIALS_PER_S = 10, 3
# Chance seldom gives a misfit above the first. Above the second, the cell is of another form.
_MISFIT_FOR_A_SMOOTH_RF, _HIGHEST_MISFIT = 1.5, 2
_BOUNDED_SHARE_OF_PRIOR = 0.5
_TRIALS_TO_CHOOSE = 60
_RF_WEIGHTS = limits.Limit(10**5, "weights of an RF", "use fewer bands, or a shorter rf_ms")
_DRAWS, _GAIN_DRAWS = 2000, 200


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
        free = () if cell else USUALLY_FREE
    space = space_of(
        as_instance("the cell", cell or CMCell(), CMCell), [free] if isinstance(free, str) else free
    )
    drive = as_recipe(recipe or Recipe())
    ready = recipe is None and all(each.spectrogram for each in training.stimuli)
    front_end = FrontEnd.of(training, None if ready else drive)
    n_lags = max(round(in_frames("rf_ms", drive.rf_ms, front_end.frame_ms, MOST_LAGS)), 1)
    _RF_WEIGHTS.require(n_lags * len(front_end.freq_hz))
    rows = front_end.rows(training)
    band_hz = (
        np.arange(len(front_end.freq_hz)) * drive.rf_step_hz
        if drive.rf_step_hz
        else front_end.freq_hz
    )
    with about(responses.name):
        data = _core.CascadeData(rows, front_end.frame_ms, drive, as_seed(seed))
        _require_spikes(responses, data.n_spikes(), data.n_trials())
    warn_of_odd_stimuli(rows, n_lags)
    _warn_of_little_sound(training)
    first = front_end.spectrogram(training.stimuli[0])

    def played(cascade: Cascade, part: Responses, n_trials: int) -> Responses:
        (simulated,) = simulate_sounds(
            [front_end.spectrogram(each) for each in part.stimuli],
            cascade.receptive_field,
            {"cascade": cascade.cell},
            cascade.recipe,
            trials=n_trials,
            seed=seed,
            threads=threads,
            progress=False,
        ).values()
        return simulated.with_stimuli(part.stimuli)

    def training_r(cascade: Cascade) -> float:
        bins = PsthBins.of(training)
        return bins.r(predicted_hz(bins, played(cascade, training, _TRIALS_TO_CHOOSE))) or 0

    with (
        progress_bar(N_STAGES, "inference", "round", progress) as report,
        gathered_notes(printed=False),
    ):
        stages = itertools.count(1)
        search = Search(
            data,
            Grid(band_hz / 1000, front_end.frame_ms * np.arange(n_lags, dtype=float)),
            space,
            np.random.default_rng(seed),
            as_threads(threads),
            lambda: report(min(next(stages), N_STAGES)),
        )
        cascade = _cascade_of(search, gabor := search.best_gabor(), drive, first)
        if cascade.misfit > _MISFIT_FOR_A_SMOOTH_RF:
            # The held-out sounds have no say in this, or they would flatter the check.
            smooth = _cascade_of(search, search.best_smooth(gabor), drive, first)
            cascade = max(cascade, smooth, key=training_r)
        simulated = played(cascade, test, N_REPLICAS * max(map(len, test.spikes)))
        of_the_leak = _doubts_of_the_leak(search, gabor)
        glm = GLM(
            rf_ms=drive.rf_ms, rank=2, l1_share=0, strength=STRENGTHS[::2], recipe=front_end.recipe
        )
        glm.set_params(threads=threads, progress=False).fit(training)
        check = check_rows(test, simulated, glm.evaluate(test, trials=200, seed=seed).cc_norm)
    doubts = cascade.doubts + of_the_leak
    if failed := [row["measure"] for row in check if not row["passed"]]:
        doubts = [
            f"The cascade fails its check on held-out sounds, in: {'; '.join(failed)}.",
            *doubts,
        ]
    return Inferred(dataclasses.replace(cascade, check=check, doubts=doubts), test, simulated, glm)


def _require_spikes(responses: Responses, n_spikes: float, n_trials: float) -> None:
    if n_spikes < _FEWEST_SPIKES:
        raise InputError(
            f"the training stimuli have {n_spikes:.0f} spikes, too few to infer a cascade; give at "
            f"least {_FEWEST_SPIKES}, and better {_AMPLE_SPIKES}"
        )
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


def _cascade_of(search: Search, state: State, drive: Recipe, heard: Spectrogram) -> Cascade:
    assert state.likelihood
    space, grid, of_cell = search.space, search.grid, search.of_the_cell
    mean, covariance = search.posterior(state.likelihood)
    covariance *= _WIDENING**2
    centre = mean if state.settled else state.place
    # Draws below a bound are put on it, so that an interval can hold a conductance of 0.
    places = search.random.multivariate_normal(centre, covariance, _DRAWS, method="cholesky")
    draws = {
        name: prior.values(x)
        for (name, prior), x in zip(space.priors.items(), places[:, of_cell].T, strict=True)
    }
    best = {
        name: float(prior.values(x))
        for (name, prior), x in zip(space.priors.items(), state.place[of_cell], strict=True)
    }

    rf, sigma_khz = _rf_of(search, state.place, drive, heard), np.exp(state.place[5])
    weights = rf.weights(heard, drive)
    moves = np.delete(places - centre, of_cell, axis=1)[:_GAIN_DRAWS]
    slopes = np.array(
        [*grid.slopes(state.place[:N_GABOR]), *grid.smooth_changes()][: moves.shape[1]]
    )
    changes = np.tensordot(moves, slopes, 1)
    own_sd, *sds = search.data.drive_sds([weights, *(weights + changes)])
    widths_khz = sigma_khz * np.exp(moves[:, 5])
    draws["gain"] = draws["drive_sd_pa"][:_GAIN_DRAWS] * widths_khz / np.array(sds)
    draws["snr"] = draws.pop("noise") ** -2
    recipe = drive.replace(
        gain=best.pop("drive_sd_pa") * sigma_khz / own_sd, snr=best.pop("noise") ** -2
    )
    return Cascade(
        cell=space.base.replace(**best),
        rf=weights,
        rf_sd=changes.std(axis=0),
        receptive_field=rf,
        recipe=recipe,
        draws=draws,
        check=[],
        misfit=state.likelihood.misfit,
        doubts=_doubts_of(search, state, np.sqrt(np.diag(covariance)[of_cell])),
    )


def _rf_of(search: Search, place: Floats, drive: Recipe, heard: Spectrogram) -> GaborRF | MatrixRF:
    if len(place) == search.of_the_cell.stop and (gabor := gabor_rf(place[:N_GABOR])):
        # A Gabor whose centre is far off the grid cannot be sampled.
        with suppress(InputError):
            gabor.weights(heard, drive)
            return gabor
    return MatrixRF(search.weights(place), 1000 * np.exp(place[5]), "inferred")


def _doubts_of(search: Search, state: State, sds: Floats) -> list[str]:
    assert state.likelihood
    doubts = []
    if state.likelihood.misfit > _HIGHEST_MISFIT:
        doubts.append(
            f"No cascade that was found explains the training spikes (misfit "
            f"{state.likelihood.misfit:.1f}, where 1 is expected), so the cell may be of another "
            "form."
        )
    if not state.settled:
        doubts.append("The search did not settle; try another seed.")
    shares = zip(search.space.priors, sds / search.space.sds, strict=True)
    if loose := [name for name, share in shares if share > _BOUNDED_SHARE_OF_PRIOR]:
        doubts.append(f"The data do not bound {', '.join(_IN_WORDS.get(n, n) for n in loose)}.")
    return doubts


def _doubts_of_the_leak(search: Search, gabor: State) -> list[str]:
    """Another leak mimics gKLT well enough to pass the other checks."""
    space = search.space
    if "g_klt" not in space.priors or "g_l" in space.priors or not space.base.g_l:
        return []
    wider, state = search.freeing("g_l", gabor)
    assert state.likelihood
    mean, covariance = wider.posterior(state.likelihood)
    leak, sd = wider.space.priors["g_l"], _WIDENING * np.sqrt(covariance[-1, -1])
    if abs(mean[-1] - leak.place(leak.median)) < CHANCE_SDS * sd:
        return []
    return [
        f"The spikes call for a leak of about {leak.values(mean[-1]):.2g} nS, where the cell has "
        f"{leak.median:.2g}, and gKLT may stand in for the difference; free g_l too."
    ]
