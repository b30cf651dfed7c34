"""The tasks of the GLM study. Each plays stimuli to model cells, and fits them with `run_glm`."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self, TypedDict, cast

import numpy as np

from avisim import _core
from avisim.analyses.glm.run import GLMCell, run_glm
from avisim.analyses.glm.settings import GLMSettings
from avisim.analyses.settings import RunOptions
from avisim.data.cm_cell import CMCell
from avisim.data.drive import Drives
from avisim.data.recipe import paired_cells
from avisim.data.responses import Responses
from avisim.data.rf import RF
from avisim.encoding.rates import BIN_MS
from avisim.encoding.splitting import split_responses
from avisim.errors import InputError, gathered_notes
from avisim.glm.tables import Filters, Prediction, mtf_of
from avisim.studies.glm.measures import even_odd_of_bins, overlap_of, rf_measures
from avisim.studies.population import Setup
from avisim.support.checks import Floats

TEST_TRIALS = 50
Labels = Mapping[str, str | int]
# The fewest that the sampler takes. `run_glm` always draws some, and most fits here need none.
_FEWEST_DRAWS = 8
_SHORT_CHAIN_MOVES = 150
_NOT_OF_THE_FIT = ("cell", "tau_ms", "n_training_trials", "test")
_OF_THE_POSTERIOR = ("r_hat", "ess", "n_divergent")


@dataclass(frozen=True)
class Design:
    """What is played, and the GLM's form. With `sampled_draws`, its posterior is sampled."""

    setup: Setup
    training_trials: int
    strength: Sequence[float]
    l1_share: Sequence[float]
    rank: int | Literal["full"] = 2
    n_basis: int = 12
    sampled_draws: int = 0

    def with_seed(self, seed: int) -> Self:
        return dataclasses.replace(self, setup=dataclasses.replace(self.setup, seed=seed))


class Example(Filters):
    """A fit that the report draws. Its labels are `table`, `cell` and, with song, `example`."""

    table: str
    example: str
    cell: str
    omega_draws: Floats
    history_draws: Floats
    input_rf: Floats
    input_mtf: Floats | None
    prediction: Prediction


class Fitted(TypedDict, total=False):
    """What a task returns. Each row names its `table`."""

    rows: list[dict[str, object]]
    drawn: Example
    error: str


class _Fit(NamedTuple):
    row: dict[str, object]
    cell: GLMCell


def responses_of(design: Design, rf: RF, cell: CMCell) -> Responses:
    """The fifth that is held out, of the stimuli or of a single one's time, has more trials."""
    setup, n_few = design.setup, design.training_trials
    few = setup.play(rf, cell, n_few)
    training, test = split_responses(few)
    many = dataclasses.replace(setup, stimuli=test.stimuli).play(rf, cell, TEST_TRIALS)
    if len(setup.stimuli) == 1:
        late = split_responses(many)[1]
        spikes = [[*few.spikes[0], *late.spikes[0][n_few:]]]
        intervals = [np.vstack([few.intervals_ms[0], late.intervals_ms[0][n_few:]])]
        return Responses(setup.stimuli, spikes, intervals_ms=intervals, name=few.name)
    return Responses(
        [*training.stimuli, *many.stimuli],
        [*training.spikes, *many.spikes],
        intervals_ms=[*training.intervals_ms, *many.intervals_ms],
        name=few.name,
    )


def poisson_twin(setup: Setup, rf: RF, cell: Responses) -> Responses:
    """A Poisson cell without a membrane, whose rate is a rising function of the RF's current.

    The function gives it the distribution of rates in the cell's held-out PSTH, so that the two
    fire as much and are modulated as deeply.
    """
    test = split_responses(cell)[1]
    psths = zip(test.spikes, test.intervals_ms, strict=True)
    rates_hz = np.concatenate(
        [_core.psth_hz(list(trains), at[0, 0], at[0, 1], BIN_MS) for trains, at in psths]
    )
    spectrograms = [each.spectrogram for each in cell.stimuli if each.spectrogram]
    currents = Drives(spectrograms, [rf], setup.recipe, threads=1).noise_free(0)
    ranked_pa, ranked_hz = np.sort(np.concatenate(currents.values_pa)), np.sort(rates_hz)
    random = np.random.default_rng([setup.seed, _core.stream_id(cell.name), cell.n_spikes])

    def train(current_pa: Floats) -> Floats:
        ranks = np.searchsorted(ranked_pa, current_pa) * len(ranked_hz) // len(ranked_pa)
        counts = random.poisson(ranked_hz[ranks] * currents.frame_ms / 1000)
        frames = np.repeat(np.arange(len(counts)), counts) + random.random(counts.sum())
        return currents.start_ms + currents.frame_ms * np.sort(frames)

    pairs = zip(currents.values_pa, cell.spikes, strict=True)
    spikes = [[train(current_pa) for _ in trains] for current_pa, trains in pairs]
    name = f"{rf.name}/poisson"
    return Responses(cell.stimuli, spikes, intervals_ms=cell.intervals_ms, name=name)


def one_cell(design: Design, rf: RF, cell: CMCell, labels: Labels) -> Fitted:
    """A cell whose posterior is sampled is also drawn."""
    try:
        row, found = fit_of(design, rf, responses_of(design, rf, cell), labels)
    except InputError as error:
        return {"error": str(error)}
    if not design.sampled_draws:
        return {"rows": [row]}
    drawn, weights = found._drawn, _weights_of(design, rf)
    example = {
        **labels,
        **{name: value for name, value in drawn.items() if name != "example"},
        "input_rf": weights,
        "input_mtf": mtf_of(weights, drawn["frame_ms"]),
        "prediction": drawn["example"],
    }
    return {"rows": [row], "drawn": cast(Example, example)}


def cell_and_twin(design: Design, rf: RF, cell: CMCell, labels: Labels) -> Fitted:
    """The twin is fitted at the L1 share that the cell chose, since that shapes an estimate."""
    responses, rows = responses_of(design, rf, cell), []
    try:
        row, found = fit_of(design, rf, responses, labels)
        rows.append(row)
        alike = dataclasses.replace(design, l1_share=[found.model.penalty_["l1_share"]])
        twin = poisson_twin(design.setup, rf, responses)
        rows.append(fit_of(alike, rf, twin, {**labels, "table": "poisson_twins"}).row)
    except InputError as error:
        return {"rows": rows, "error": str(error)}
    return {"rows": rows}


def pair_with_overlap(design: Design, rf: RF, labels: Labels) -> Fitted:
    """Both cells, and how much one short chain from each one's posterior overlaps the other."""
    rows, draws = [], []
    for name, cell in paired_cells(design.setup.recipe).items():
        responses = responses_of(design, rf, cell)
        try:
            row, found = fit_of(design, rf, responses, {**labels, "cell": name})
            with gathered_notes(printed=False):
                posterior = found.model.set_params(threads=1, progress=False).posterior(
                    split_responses(responses)[0],
                    chains=1,
                    draws=_SHORT_CHAIN_MOVES,
                    warm_up=_SHORT_CHAIN_MOVES,
                    seed=design.setup.seed,
                )
        except InputError as error:
            return {"error": str(error)}
        rows.append(row)
        draws.append(posterior.history[0])
    return {"rows": [{**labels, "overlap": overlap_of(*draws), **row} for row in rows]}


def fit_of(design: Design, rf: RF, responses: Responses, labels: Labels) -> _Fit:
    settings = GLMSettings(
        responses,
        rank=[design.rank],
        strength=design.strength,
        l1_share=design.l1_share,
        rf_ms=design.setup.recipe.rf_ms,
        n_basis=design.n_basis,
        trials=TEST_TRIALS,
        posterior="sample" if design.sampled_draws else "laplace",
        draws=design.sampled_draws or _FEWEST_DRAWS,
        seed=design.setup.seed,
    )
    with gathered_notes(printed=False):
        result = run_glm(settings, RunOptions(threads=1))
    (found,), (numbers,) = result.cells.values(), result.tables["cells"]
    unused = _NOT_OF_THE_FIT + (() if design.sampled_draws else _OF_THE_POSTERIOR)
    model = found.model
    row = {
        **labels,
        **{name: value for name, value in numbers.items() if name not in unused},
        "rate_hz": 1000 * (model._fit.mean_rate or 0),
        **rf_measures(_weights_of(design, rf), model.rf_, found._drawn["frame_ms"]),
        "even_odd_bins": even_odd_of_bins(split_responses(responses)[1]),
        "notes": " ".join(result.notes),
    }
    return _Fit(row, found)


def _weights_of(design: Design, rf: RF) -> Floats:
    spectrogram = design.setup.stimuli[0].spectrogram
    assert spectrogram
    return rf.weights(spectrogram, design.setup.recipe)
