"""Sounds through RFs into cells: the linear-dynamical cascade."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from avisim.data.cable_cell import CableCell, place_of
from avisim.data.cm_cell import CMCell
from avisim.data.drive import Drives
from avisim.data.recipe import Recipe, as_recipe, paired_cells
from avisim.data.responses import Responses, Stimulus
from avisim.data.rf import RF
from avisim.data.sound import Sound, Spectrogram, spectrogram
from avisim.encoding.bands import note_unheard
from avisim.engines.cable import Probe, Wiring
from avisim.engines.channel_layout import ChannelLayout
from avisim.engines.options import Options
from avisim.engines.run import Simulation, as_cell, run_trials, warn_if_implausible
from avisim.engines.trials import AnyCell, InputRoute
from avisim.errors import InputError, listed, warn
from avisim.protocols.gain_search import gains_for_rate, note_missed_rates
from avisim.support import limits
from avisim.support.checks import (
    Floats,
    as_instance,
    as_positive,
    as_seed,
    as_whole,
    require_distinct,
)
from avisim.support.progress import map_threads

Population = dict[tuple[str, str], Responses]


class PopulationWithGains(Population):
    current_gains: Mapping[str, float]


def prepare_stimuli(
    sounds: Sequence[Sound | Spectrogram],
    recipe: Recipe,
    threads: int | None = None,
    progress: bool = False,
) -> list[Stimulus]:
    def prepare(sound: Sound | Spectrogram) -> Stimulus:
        if isinstance(sound, Spectrogram):
            return Stimulus(sound.name, sound.stop_ms, spectrogram=sound)
        analysed = spectrogram(sound, recipe)
        return Stimulus(sound.name, sound.duration_ms, sound, analysed, sound.syllables)

    stimuli = map_threads(prepare, sounds, threads, "spectrograms", "sound", progress)
    note_unheard([each.sound for each in stimuli if each.sound], recipe)
    return stimuli


def g_klt_of(cell: AnyCell) -> float:
    """A recipe may have another gain for a phasic CM cell."""
    return cell.g_klt if isinstance(cell, CMCell) else 0


def current_scale(cell: AnyCell) -> float:
    """A recipe's current suits the tonic CM cell. A larger cell gets as much for each pF."""
    return 1 if isinstance(cell, CMCell) else max(cell.capacitance_pf / CMCell().c_m, 1)


class Experiment:
    """Every cell with every RF, stimulus and repeat. Any of its trials can be run again alone.

    A `layout` gets the channels of CM cells. The `sites` are on CableCells. Each cell's current is
    multiplied by its entry in `current_gains`, after the recipe's compression.
    """

    def __init__(
        self,
        stimuli: Sequence[Stimulus],
        rfs: Sequence[RF],
        cells: Mapping[str, AnyCell],
        recipe: Recipe,
        *,
        trials: int,
        seed: int,
        threads: int | None = None,
        layout: ChannelLayout | None = None,
        sites: Sequence[tuple[str, float]] = (),
        current_gains: Mapping[str, float] | None = None,
    ) -> None:
        require_distinct("cells", cells)
        self.stimuli = list(stimuli)
        self.spectrograms = [as_instance(s.name, s.spectrogram, Spectrogram) for s in stimuli]
        self.rfs = list(rfs)
        self.cells = {name: as_cell(f"cell {name!r}", c) for name, c in cells.items()}
        self.recipe = recipe
        self.layout, self.sites = layout, sites
        self.current_gains = current_gains or dict.fromkeys(cells, 1.0)
        self.seed = as_seed(seed)
        # Trials are numbered in this order, so that a batch seldom mixes cells.
        self.shape = (len(cells), len(rfs), len(stimuli), as_whole("trials", trials, 1))
        limits.TRIALS.require(self.n_trials)
        self.drives = Drives(self.spectrograms, rfs, recipe, threads)
        self._threads = threads
        if recipe.phasic_gain is not None and (
            others := [
                n for n, c in self.cells.items() if g_klt_of(c) not in (0, recipe.phasic_g_klt)
            ]
        ):
            warn(
                f"The recipe gives its phasic cell's gain, {recipe.phasic_gain:g}, to every cell "
                f"with gKLT, and so to {listed(others)}. With phasic_gain=none, all take one gain."
            )

    @property
    def n_trials(self) -> int:
        return math.prod(self.shape)

    @property
    def has_trees(self) -> bool:
        return bool(self.layout) or any(isinstance(c, CableCell) for c in self.cells.values())

    @property
    def sounds_ms(self) -> Floats:
        return np.array([each.stop_ms - each.start_ms for each in self.spectrograms])

    def choose_gains(
        self, target_hz: float | None, current_gain: float | None, options: Options, progress: bool
    ) -> None:
        def run(trials: ArrayLike, gains: Floats) -> Simulation:
            return self._run(trials, self.currents(trials, gains), options, progress=False)

        if target_hz is not None and current_gain is not None:
            raise InputError("target_hz finds the current_gain; give only one of them")
        if target_hz is not None:
            rate_hz = as_positive("target_hz", target_hz, "Hz")
            for name, cell in self.cells.items():
                # A strong current would carry it over the threshold, and that is no spike.
                if isinstance(cell, CMCell) and not cell.g_na:
                    raise InputError(f"{name} has no sodium conductance to fire with; raise g_na")
            self.current_gains = gains_for_rate(
                rate_hz, list(self.cells), self.sounds_ms, self.shape, run, progress
            )
        elif current_gain is not None:
            gain = as_positive("current_gain", current_gain)
            self.current_gains = dict.fromkeys(self.cells, gain)

    def rates_hz(self, out: Simulation) -> dict[str, float]:
        """Each cell's mean over all RFs and sounds, in the result of `run_all`."""
        counts = np.reshape(list(map(len, out.spikes)), self.shape).sum(axis=2).mean(axis=(1, 2))
        return dict(zip(self.cells, (1000 * counts / self.sounds_ms.sum()).tolist(), strict=True))

    def currents(self, trials: ArrayLike, gains: Floats | None = None) -> Any:
        cell, rf, stimulus, repeat = np.unravel_index(np.asarray(trials), self.shape)
        g_klt = np.array(list(map(g_klt_of, self.cells.values())))
        if gains is None:
            gains = np.array([self.current_gains[name] for name in self.cells])[cell]
        plain = self.drives.currents(self.seed, rf, stimulus, repeat, g_klt[cell])
        return plain.scaled(np.ravel(gains).tolist())

    def run(self, trials: ArrayLike, options: Options, progress: bool = False) -> Simulation:
        return self._run(trials, self.currents(trials), options, progress)

    def run_until(
        self, trials: ArrayLike, options: Options, longest_ms: float | None
    ) -> tuple[Simulation, list[Floats]]:
        """The trials' start alone, and the currents that drove it."""
        n_frames = math.ceil(longest_ms / self.spectrograms[0].frame_ms) if longest_ms else None
        currents = self.currents(trials).until(n_frames)
        scales = np.array(list(map(current_scale, self.cells.values())))
        scales = scales[np.unravel_index(np.asarray(trials), self.shape)[0]]
        rows = [scale * currents.current_pa(i) for i, scale in enumerate(scales)]
        return self._run(trials, currents, options, progress=False), rows

    def _run(
        self, trials: ArrayLike, currents: Any, options: Options, progress: bool
    ) -> Simulation:
        cell_of_trial = np.unravel_index(np.asarray(trials), self.shape)[0].tolist()
        cells = list(self.cells.values())
        route = self.layout or InputRoute(self.wiring_of, list(map(current_scale, cells)))
        return run_trials(
            cells, cell_of_trial, currents, options, self._threads, progress, route, self.seed
        )

    def wiring_of(self, cell: CableCell) -> Wiring:
        return Wiring(recorded=[Probe("v", place_of(cell, site)) for site in self.sites])

    def run_all(self, options: Options, progress: bool = False) -> Simulation:
        return self.run(np.arange(self.n_trials), options, progress)

    def population(self, out: Simulation) -> Population:
        """Sorts the result of `run_all` into Responses, with times from each sound's onset."""
        trains = iter(out.spikes)
        intervals = [(s.start_ms, s.stop_ms) for s in self.spectrograms]
        found = {}
        for cell in self.cells:
            for rf in self.rfs:
                spikes = [
                    [next(trains) + start_ms for _ in range(self.shape[3])]
                    for start_ms, _ in intervals
                ]
                found[rf.name, cell] = Responses(
                    self.stimuli, spikes, intervals_ms=intervals, name=f"{rf.name}/{cell}"
                )
        return {(rf.name, cell): found[rf.name, cell] for rf in self.rfs for cell in self.cells}


def simulate_sounds(
    sounds: Sound | Spectrogram | Sequence[Sound | Spectrogram],
    rfs: RF | Sequence[RF],
    cells: Mapping[str, AnyCell] | None = None,
    recipe: Recipe | str = "fehrman2021",
    *,
    trials: int = 10,
    seed: int = 0,
    target_hz: float | None = None,
    current_gain: float | None = None,
    engine: str = "fast",
    threads: int | None = None,
    progress: bool = True,
) -> PopulationWithGains:
    """Plays every sound to every pair of RF and cell.

    Parameters
    ----------
    sounds : Sound or Spectrogram, or a list of them
        The stimuli, each with a name of its own. A Spectrogram is used as it is.
    rfs : GaborRF, GammaRF or MatrixRF, or a list of them
        The receptive fields, each with a name of its own.
    cells : mapping of str to CMCell or CableCell, optional
        The cells, by name. By default they are the recipe's "tonic" and "phasic". A CableCell
        above 60 pF gets the recipe's current times its capacitance over 60 pF.
    recipe : Recipe or str
        How a sound becomes a current, or the name of a preset.
    trials : int
        How often each sound is played to each pair.
    seed : int
        The seed of the noise. Cells that share an RF get the same noise.
    target_hz : float, optional
        Gives each cell the `current_gain` at which it fires at this rate, in Hz, on average over
        all the RFs and sounds.
    current_gain : float, optional
        A factor on every cell's whole current, after the recipe has compressed it.
    engine : str
        "fast", "odeint" for the adaptive reference, or "neuron".
    threads : int, optional
        How many threads to work in. By default there is one for each core.
    progress : bool
        Whether to show a progress bar during long work.

    Returns
    -------
    dict
        The `Responses` by (RF name, cell name), with times in ms from each sound's onset. Its
        attribute `current_gains` has each cell's factor, by name.

    Examples
    --------
    >>> import avisim as av
    >>> population = simulate_sounds(av.demo_songs(1), av.draw_rfs(1), trials=2)
    >>> population["drawn-0", "tonic"]
    <Responses 'drawn-0/tonic': 1 stimuli, 2 trials, ... spikes>
    """
    recipe = as_recipe(recipe)
    options = Options(engine=engine)
    if cells is not None and not isinstance(cells, Mapping):
        as_instance("cells, which needs a name for each cell,", cells, dict)
    experiment = Experiment(
        prepare_stimuli(_as_list(sounds), recipe, threads, progress),
        _as_list(rfs),
        paired_cells(recipe) if cells is None else cells,
        recipe,
        trials=trials,
        seed=seed,
        threads=threads,
    )
    experiment.choose_gains(target_hz, current_gain, options, progress)
    out = experiment.run_all(options, progress)
    warn_if_implausible(out.v_range_mv)
    if target_hz is not None:
        note_missed_rates(as_positive("target_hz", target_hz, "Hz"), experiment.rates_hz(out))
    population = PopulationWithGains(experiment.population(out))
    population.current_gains = experiment.current_gains
    return population


def _as_list(one_or_many: Any) -> list[Any]:
    return list(one_or_many) if isinstance(one_or_many, list | tuple) else [one_or_many]
