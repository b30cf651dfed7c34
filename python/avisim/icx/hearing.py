"""An ICx cell that hears a sound."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from avisim.data.cm_cell import CMCell
from avisim.data.morphology import Morphology
from avisim.data.sound import Sound
from avisim.icx.assembly import make_model
from avisim.icx.channels import Channels
from avisim.icx.conditions import Conditions, conditions_of
from avisim.icx.input_runs import Inputs
from avisim.icx.model import Model, Recorded
from avisim.icx.outcomes import outcomes_of
from avisim.icx.placement import Synapse
from avisim.icx.settings import Settings
from avisim.icx.sounds import BinauralSound
from avisim.icx.space import Hrtf
from avisim.icx.toric import ToricSpine
from avisim.icx.unused_settings import note_idle
from avisim.support.checks import Floats


@dataclass(frozen=True, eq=False)
class SoundResponse:
    """An ICx cell's responses to one sound.

    Attributes
    ----------
    sound : BinauralSound
        The sound.
    itd_us : ndarray
        The interaural time differences (ITDs) at which it was played, in µs. A stereo sound, which
        is heard as it is, has a single 0 here, and so has one that was placed in space.
    trials : ndarray
        The median somatic voltage of each run in mV, as (repeats, ITDs) or (repeats, azimuths).
        There is a third axis if `ild_db` or `elevation_deg` was given.
    spikes : ndarray or None
        The spike count of each run in that shape, if the cell has channels or is your own.
    input_hz : ndarray
        The rate of the inputs in each ms, in the shape of one repeat and then (rows, ms). There is
        a row for each preferred tone of the paper's inputs, and then one for each ICcl neuron.
    ild_db, azimuth_deg, elevation_deg : ndarray or None
        The interaural level differences and the directions that were played, if any.
    spike_times_ms : ndarray or None
        An array of spike times for each run, in the shape of `trials`, if `spikes` is not None.
    traces : ndarray or None
        What was recorded in NEURON's units, in the shape of `trials` and then (sites, samples).
        The samples are `dt_ms` apart.
    dt_ms : float
        The time between the samples of the voltage, in ms.
    rest_mv : float
        The soma's voltage without input, in mV.
    settings : Settings
        The settings of the run, with the largest weight of any input.
    morphology : Morphology
        The cell's shape.
    synapses : tuple of Synapse
        The place and the weight of each input.
    placement : str
        Where the synapses are, in words.
    """

    sound: BinauralSound
    itd_us: Floats
    trials: Floats
    spikes: Floats | None
    input_hz: Floats
    ild_db: Floats | None = None
    azimuth_deg: Floats | None = None
    elevation_deg: Floats | None = None
    spike_times_ms: NDArray[Any] | None = None
    traces: Floats | None = None
    dt_ms: float = np.nan
    rest_mv: float = np.nan
    settings: Settings | None = None
    morphology: Morphology | None = None
    synapses: tuple[Synapse, ...] = ()
    placement: str = ""

    def __repr__(self) -> str:
        repeats, *sizes = self.trials.shape
        axes = ["ITDs", "ILDs"] if self.azimuth_deg is None else ["azimuths", "elevations"]
        grid = " by ".join(f"{size} {axis}" for size, axis in zip(sizes, axes, strict=False))
        return f"<SoundResponse to {self.sound.name!r}: {grid}, {repeats} repeats>"


def play_sound(
    sound: Sound | BinauralSound,
    preset: Settings | str | None = None,
    itd_us: ArrayLike | None = None,
    *,
    ild_db: ArrayLike | None = None,
    azimuth_deg: ArrayLike | None = None,
    elevation_deg: ArrayLike | None = None,
    hrtf: Hrtf | None = None,
    background: BinauralSound | None = None,
    morphology: Morphology | None = None,
    toric: ToricSpine | None = None,
    synapses: Sequence[Synapse] | None = None,
    channels: Channels | CMCell | str | None = None,
    cell: Any = None,
    inputs: Any = None,
    sites: Sequence[Recorded] = (),
    repeats: int = 1,
    engine: str = "fast",
    threads: int | None = None,
    progress: bool = True,
    **changes: Any,
) -> SoundResponse:
    """Plays a sound to an ICx cell, over the cues of direction or over directions.

    A run lasts as long as the sound, whatever the settings' `duration_ms`. The paper's inputs are
    tuned to the time difference between the ears, and ICcl neurons also to the level difference.

    Parameters
    ----------
    sound : Sound or BinauralSound
        A mono sound is played at each ITD, and so is what `tones` and `noise_band` make. A stereo
        sound is heard as it is.
    preset : Settings or str, optional
        The settings, or the name of a preset, as for `tone_stack`.
    itd_us : array_like, optional
        The interaural time differences (ITDs) in µs, which are positive where the right ear leads.
        By default they run from -200 to 200 by 4. A stereo sound takes none.
    ild_db : array_like, optional
        The interaural level differences (ILDs) in dB, each of which is played at each ITD. They are
        positive where the right ear is louder, and are split equally between the ears.
    azimuth_deg, elevation_deg : array_like, optional
        Directions in place of ITDs and ILDs, in degrees to the right and upward. Each azimuth is
        played at each elevation.
    hrtf : Hrtf, optional
        How sound from those directions reaches the ears, as for `place_sound`.
    background : BinauralSound, optional
        A second source that plays in every run, as from `place_sound`.
    morphology : Morphology, optional
        The cell's shape. By default it is the `spiny_cell` of the settings.
    toric : ToricSpine, optional
        A shape that replaces each spine that gets synapses. It cannot go with `synapses`.
    synapses : sequence of Synapse, optional
        The places of the paper's inputs. By default they are chosen for you.
    channels : Channels, CMCell or str, optional
        Voltage-gated channels, such as "phasic". Without them the cell is passive.
    cell : CableCell, optional
        Your own cell with its own membrane, as from `nrn.cell_of` or `read_cell`. A CMCell or a fit
        will do too. It cannot go with `morphology`, `toric` or `channels`.
    inputs : sequence, optional
        ICcl neurons, as from `draw_inputs` or `fit_iccl`, spike trains in ms, or `InputGroup`s of
        those. By default they are the inputs of Gorman et al. (2021), which prefer `tones_khz`.
        With `cell` or `inputs`, a `weight` that you do not give is chosen to suit the cell.
    sites : sequence of tuples
        What to record in every run. Each is a section's name and an x along it, and then any
        variable other than the voltage, such as "cai", or "i_syn" for the synapses' current there.
    repeats : int
        How often the sound is played at each ITD, with new input spikes.
    engine : str
        "fast" or "neuron".
    threads : int, optional
        How many threads to work in. By default there is one for each core.
    progress : bool
        Whether to show a progress bar during long work.
    **changes
        New values for any fields of the `Settings`, by name.

    Returns
    -------
    SoundResponse
        The inputs' rates, and the median voltage and the spike count of every run.

    Examples
    --------
    >>> import avisim as av
    >>> found = play_sound(av.icx.noise_band(3, 7), itd_us=[0, 100])
    >>> bool(found.trials[0, 0] > found.trials[0, 1]), found.input_hz.shape
    (True, (2, 2, 100))
    """
    conditions = conditions_of(sound, itd_us, ild_db, azimuth_deg, elevation_deg, hrtf, background)
    model = make_model(preset, morphology, toric, synapses, changes, channels, cell, inputs)
    note_idle(["duration_ms"], changes, "each run lasts as long as its sound")
    return hear(model, conditions, repeats, engine, threads, progress, sites)


def hear(
    model: Model,
    conditions: Conditions,
    repeats: int,
    engine: str,
    threads: int | None,
    progress: bool,
    sites: Sequence[Recorded] = (),
) -> SoundResponse:
    job, grid = model.job(conditions.duration_ms, sites), conditions.shape
    inputs = Inputs(model.settings, model.sources)
    input_hz = conditions.heard_hz(inputs, threads, progress)
    runs = inputs.sound_runs(conditions.names, input_hz, repeats, grid)
    found = outcomes_of(job, runs, grid, model.can_spike, engine, threads, progress)
    return SoundResponse(
        conditions.sound,
        input_hz=input_hz.reshape(*grid, *input_hz.shape[1:]),
        **{"itd_us": np.zeros(1)} | conditions.axes | found._asdict(),
        dt_ms=job.dt_ms,
        rest_mv=model.rest_mv,
        settings=job.settings,
        morphology=model.placement.morphology,
        synapses=model.placement.synapses,
        placement=model.placement.description,
    )
