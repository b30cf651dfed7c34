"""The network receptive field as an estimator."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from avisim import _core
from avisim.data.recipe import Recipe
from avisim.data.responses import Responses, Stimulus
from avisim.encoding.estimator import Estimator
from avisim.encoding.front_end import (
    AS_HEARD,
    MOST_LAGS,
    FrontEnd,
    Playable,
    in_frames,
    warn_of_odd_stimuli,
    widened,
)
from avisim.encoding.rates import BIN_MS, PsthBins, rates_hz
from avisim.encoding.splitting import audible
from avisim.errors import InputError, about, warn
from avisim.nrf.model import Fit, HiddenUnit, Model, NRFScores, Shape, SharedPart
from avisim.nrf.pooled_trials import Pool
from avisim.support import limits
from avisim.support.checks import (
    Floats,
    as_instance,
    as_number,
    as_positive,
    as_seed,
    as_threads,
    as_whole,
)
from avisim.support.progress import progress_bar

_FEW_SPIKES = 50


@dataclass(eq=False, kw_only=True)
class NRF(Estimator):
    """A network receptive field (NRF), which predicts a cell's firing rate from the sound.

    A hidden layer of spectrotemporal receptive fields (STRFs) hears each band's level and onsets.
    The units adapt, and their weighted sum sets the rate. Several such networks are trained, each
    without a part of the data, and averaged. docs/nrf.md has the details.

    Parameters
    ----------
    rf_ms : float
        The length of an STRF, in ms.
    n_units : int
        How many hidden units a network has. With 0, one linear STRF takes their place.
    n_fits : int
        How many networks are averaged, which is a multiple of 8.
    strength : float
        The precision of the normal prior on the weights. A higher one gives a simpler model.
    step_ms : float
        About how often the model gives a rate, in ms. A step is a whole number of frames.
    onsets : bool
        Whether each band also enters as its onsets, and as its contrast with its recent level.
    adaptation : bool
        Whether the units and the output adapt.
    recipe : Recipe or str, optional
        How sounds become spectrograms. By default the stimuli's own spectrograms are used if all
        have one. Otherwise there are 32 gammatone bands from 0.25 to 9 kHz, in frames of 2.5 ms.
    seed : int
        The seed of the networks' starts, and of the order in which they see the data.
    threads : int, optional
        How many threads to work in; by default, one for each core. Results do not depend on it.
    progress : bool
        Whether to show a progress bar during long work.

    Examples
    --------
    A known model gives synthetic spikes, from which a fit recovers the STRF's peak.

    >>> import avisim as av
    >>> known = av.GLM.from_parameters([0, 1, -0.5], omega=4, history=[0, 0], frame_ms=10)
    >>> training, test = av.split_responses(known.simulate(av.white_noise(20), trials=5))
    >>> model = NRF(rf_ms=30).fit(training)
    >>> int(model.units_[0].strf.argmax()), model.evaluate(test).cc_norm > 0.9
    (1, True)
    """

    rf_ms: float = 120
    n_units: int = 16
    n_fits: int = 16
    strength: float = 2
    step_ms: float = 5
    onsets: bool = True
    adaptation: bool = True
    recipe: Recipe | str | None = None
    seed: int = 0
    threads: int | None = None
    progress: bool = True

    def __post_init__(self) -> None:
        self._state: Fit | None = None

    def __repr__(self) -> str:
        if self._state is None:
            return "<NRF: not fitted>"
        if not self.found_:
            return "<NRF: found nothing>"
        signs = [unit.sign for unit in self.units_]
        return f"<NRF: {signs.count(1)} excitatory and {signs.count(-1)} suppressive units>"

    def fit(self, responses: Responses) -> Self:
        """Trains the networks, until they stop gaining on the parts that they leave out.

        Parameters
        ----------
        responses : Responses
            The training data. Stimuli without a sound or a spectrogram are left out, with a
            warning.

        Returns
        -------
        NRF
            This model, whose attributes that end in an underscore now hold the fit.
        """
        return self._fitted(responses, None)

    def fit_shared(self, cells: Iterable[Responses] | Mapping[Any, Responses]) -> list[Self]:
        """Fits each cell alone, and adds networks that all the cells share.

        A model's rate is the mean of both kinds. The cells may have heard different sounds. Give no
        cell a sound that another will be tested on.

        Parameters
        ----------
        cells : sequence or mapping of Responses
            The training data of two or more cells.

        Returns
        -------
        list of NRF
            A fitted copy of this model for each cell, in order.
        """
        given = list(cells.values() if isinstance(cells, Mapping) else cells)
        parts = self._shared_parts(given)
        return [replace(self)._fitted(*each) for each in zip(given, parts, strict=True)]

    @property
    def found_(self) -> bool:
        """Whether the sound predicts the spikes above chance. If not, the rate is constant."""
        return bool(len(self._fit.model.networks) or self._fit.model.shared)

    @property
    def strf_(self) -> Floats:
        """The mean of the locally linear STRFs before adaptation, as (bands, lags), in Hz per unit.

        It is that of the cell's own networks, and is all zeros if those found nothing.
        """
        fit = self._fit
        empty = np.zeros((len(self.freq_hz_), fit.model.shape.n_lags))
        if fit.strf is None:
            # An older model has only its units' STRFs, which give the shape but not the scale.
            return sum((each.sign * each.share * each.strf for each in fit.units), empty)
        return fit.strf if fit.strf.size else empty

    @property
    def units_(self) -> list[HiddenUnit]:
        """The hidden units that have a share of 3% or more, from the largest share down."""
        return list(self._fit.units)

    @property
    def freq_hz_(self) -> Floats:
        """The frequency of each band of an STRF, in Hz."""
        return self._fit.front_end.freq_hz

    @property
    def frame_ms_(self) -> float:
        """The step between the lags of an STRF, in ms."""
        return self._fit.front_end.frame_ms

    def predict(
        self, stimuli: Playable | Iterable[Playable], *, bin_ms: float = BIN_MS
    ) -> list[Floats]:
        """The firing rate for each stimulus.

        Parameters
        ----------
        stimuli : Sound, Spectrogram or Stimulus, or several
            What to play. Their spectrograms must have the model's bands and frames.
        bin_ms : float
            The width of a bin, in ms.

        Returns
        -------
        list of ndarray
            For each stimulus, the rate in Hz, in bins from its onset to its end.
        """
        bin_ms = as_positive("bin_ms", bin_ms)
        return [self._binned_hz(each, 0, bin_ms) for each in self._fit.front_end.stimuli(stimuli)]

    def simulate(
        self, stimuli: Playable | Iterable[Playable], trials: int = 10, *, seed: int = 0
    ) -> Responses:
        """Draws Poisson spike trains at the predicted rate. They have no refractory period.

        Parameters
        ----------
        stimuli : Sound, Spectrogram or Stimulus, or several
            What to play. Their spectrograms must have the model's bands and frames.
        trials : int
            How many trials each stimulus gets.
        seed : int
            The seed of the spikes. Each stimulus's name also keys them.

        Returns
        -------
        Responses
            The synthetic spikes, in ms from each onset.
        """
        ready, repeats = self._fit.front_end.stimuli(stimuli), as_whole("trials", trials, 1)
        limits.TRIALS.require(repeats * len(ready))
        model, spikes, intervals = self._fit.model, [], []
        for stimulus in ready:
            heard = self._fit.front_end.spectrogram(stimulus)
            course = _core.predict_nrf(model, heard.values), model.shape.step_ms
            key = as_seed(seed), _core.stream_id(stimulus.name)
            trains = (
                heard.start_ms + _core.poisson_spikes(*course, *key, k) for k in range(repeats)
            )
            spikes.append([train[train < heard.stop_ms] for train in trains])
            intervals.append((heard.start_ms, heard.stop_ms))
        return Responses(ready, spikes, intervals_ms=intervals, name="nrf")

    def score(self, responses: Responses) -> float:
        """Bits per spike, over the training data's constant rate.

        Parameters
        ----------
        responses : Responses
            The spikes to score, which the fit should not have seen. There must be at least one.

        Returns
        -------
        float
            The gain in Poisson log-likelihood. Above 0, the model beats a constant rate.
        """
        rows = self._fit.front_end.rows(responses)
        with about(responses.name):
            return _core.score_nrf(self._fit.model, rows)

    def evaluate(self, responses: Responses) -> NRFScores:
        """Every score on these responses, which the fit should not have seen.

        Parameters
        ----------
        responses : Responses
            The test data.

        Returns
        -------
        NRFScores
            The likelihood, and the correlations with the peristimulus time histogram.
        """
        bins = PsthBins.of(responses := audible(responses))
        ready = self._fit.front_end.stimuli(responses.stimuli)
        rates = [self._binned_hz(*each, BIN_MS) for each in zip(ready, bins.starts_ms, strict=True)]
        fired = any(len(train) for trains in bins.trials[0] for train in trains)
        return NRFScores(
            self.score(responses) if fired else None,
            bins.cc_norm(rates) if self.found_ else 0.0,
            bins.r(rates) if self.found_ else 0.0,
            bins.even_odd(),
            bins.from_latest_start(rates),
        )

    def local_strf(self, stimulus: Playable, time_ms: float) -> Floats:
        """The locally linear STRF: how the rate at one moment changes with the sound before it.

        Parameters
        ----------
        stimulus : Sound, Spectrogram or Stimulus
            What is played.
        time_ms : float
            The moment, in ms from the onset.

        Returns
        -------
        ndarray
            The change in Hz for each unit of the spectrogram, as (bands, lags). Lag 0 is the last
            frame of the model's step at that moment.
        """
        heard, model = self._fit.front_end.spectrogram(stimulus), self._fit.model
        if not heard.start_ms <= (time_ms := as_number("time_ms", time_ms)) < heard.stop_ms:
            raise InputError(
                f"time_ms is {time_ms:g}, but {heard.name!r} runs from {heard.start_ms:g} to "
                f"{heard.stop_ms:g} ms; give a moment within it"
            )
        step = int((time_ms - heard.start_ms) / model.shape.step_ms)
        return _core.local_strf(model, heard.values, step)

    @property
    def _fit(self) -> Fit:
        return self._require_fitted(self._state)

    def _main_rf(self) -> tuple[Floats, Floats, float]:
        return self.strf_, self.freq_hz_, self.frame_ms_

    def _front_end_for(self, responses: Responses) -> FrontEnd:
        recipe = self.recipe
        if recipe is None and not all(each.spectrogram for each in responses.stimuli):
            recipe = usual_recipe(responses)
        return FrontEnd.of(responses, recipe)

    def _training(self) -> tuple[int, float, int, int]:
        sizes = as_whole("n_fits", self.n_fits), as_number("strength", self.strength)
        return *sizes, as_seed(self.seed), as_threads(self.threads)

    def _fitted(self, responses: Responses, shared: SharedPart | None) -> Self:
        front_end = self._front_end_for(responses := audible(responses))
        rows, shape = front_end.rows(responses), self._shape(front_end.frame_ms)
        training = self._training()
        with (
            about(responses.name),
            progress_bar(_core.NRF_MOST_ROUNDS, "NRF", "round", self.progress) as report,
        ):
            found = _core.fit_nrf(rows, shape, *training, report)
        features, networks, mean_hz, units = found[:4]
        model = Model._make([shape, *features, networks, mean_hz, shared])
        self._state = Fit(front_end, model, [HiddenUnit(*unit) for unit in units], *found[4:])
        warn_of_odd_stimuli(rows, shape.n_lags)
        if self._state.n_spikes < _FEW_SPIKES:
            warn(f"{responses.name}: the fit rests on only {self._state.n_spikes:.0f} spikes.")
        if not self.found_:
            warn(
                f"{responses.name}: the NRF found nothing in the sound that predicts the spikes, "
                "and so gives a constant rate. The cell may ignore sound, or have too few spikes."
            )
        return self

    def _shared_parts(self, cells: Iterable[Responses]) -> list[SharedPart | None]:
        """A cell that the shared networks do not predict has none."""
        pool = Pool.of(map(audible, cells), self._front_end_for)
        shape = self._shape(pool.front_end.frame_ms)
        with progress_bar(_core.NRF_MOST_ROUNDS, "shared NRF", "round", self.progress) as report:
            features, first_layers, of_cells = _core.fit_shared_nrf(
                pool.rows, pool.cell_of_trial, shape, *self._training(), report
            )
        return [
            SharedPart._make([*features, first_layers, own]) if len(own) else None
            for own in of_cells
        ]

    def _binned_hz(self, stimulus: Stimulus, start_ms: float, bin_ms: float) -> Floats:
        assert stimulus.spectrogram
        model, step_ms = self._fit.model, self._fit.model.shape.step_ms
        counts = _core.predict_nrf(model, stimulus.spectrogram.values) * step_ms / 1000
        return rates_hz(counts, stimulus, start_ms, bin_ms, step_ms)

    def _shape(self, frame_ms: float) -> Shape:
        return Shape(
            frame_ms,
            max(round(in_frames("step_ms", self.step_ms, frame_ms, MOST_LAGS)), 1),
            max(math.ceil(in_frames("rf_ms", self.rf_ms, frame_ms, MOST_LAGS) - 1e-9), 1),
            as_whole("n_units", self.n_units, 0, 256),
            as_instance("onsets", self.onsets, bool),
            as_instance("adaptation", self.adaptation, bool),
        )


def usual_recipe(responses: Responses) -> Recipe:
    return widened(AS_HEARD, responses).replace(n_bands=32, hop_ms=2.5)
