"""Stimuli and spikes, as groups of result.h5."""

from collections.abc import Sequence

import h5py
import numpy as np

from avisim.data.responses import Responses, Stimulus
from avisim.data.sound import Sound, Spectrogram, Syllable
from avisim.store.hdf5 import append_group, groups_of, read_json, write_json


def write_stimuli(file: h5py.File, stimuli: Sequence[Stimulus]) -> None:
    for stimulus in stimuli:
        group = append_group(file, "stimuli", name=stimulus.name, duration_ms=stimulus.duration_ms)
        write_json(group, "syllables", stimulus.syllables)
        if sound := stimulus.sound:
            narrow = sound.samples.astype(np.float32)
            group["sound"] = narrow if np.array_equal(narrow, sound.samples) else sound.samples
            group["sound"].attrs.update(rate_hz=sound.rate_hz, source=sound.source)
        if spectrogram := stimulus.spectrogram:
            group["spectrogram"] = spectrogram.values
            group["spectrogram"].attrs.update(
                frame_ms=spectrogram.frame_ms, start_ms=spectrogram.start_ms
            )
            group["freq_hz"] = spectrogram.freq_hz


def read_stimuli(file: h5py.File) -> list[Stimulus]:
    stimuli = []
    for group in groups_of(file, "stimuli"):
        name = group.attrs["name"]
        syllables = tuple(Syllable(*fields) for fields in read_json(group, "syllables"))
        sound = spectrogram = None
        if (data := group.get("sound")) is not None:
            sound = Sound(data[()], data.attrs["rate_hz"], name, syllables, data.attrs["source"])
        if (data := group.get("spectrogram")) is not None:
            spectrogram = Spectrogram(
                data[()], group["freq_hz"][()], data.attrs["frame_ms"], data.attrs["start_ms"], name
            )
        stimuli.append(Stimulus(name, group.attrs["duration_ms"], sound, spectrogram, syllables))
    return stimuli


def write_responses(group: h5py.Group, responses: Responses) -> None:
    trains = [train for trials in responses.spikes for train in trials]
    group.attrs["name"] = responses.name
    group["n_trials"] = [len(trials) for trials in responses.spikes]
    group["n_spikes"] = [len(train) for train in trains]
    group["intervals_ms"] = np.concatenate(responses.intervals_ms)
    group["spikes_ms"] = np.concatenate(trains)


def read_responses(group: h5py.Group, stimuli: Sequence[Stimulus]) -> Responses:
    trains = np.split(group["spikes_ms"][()], np.cumsum(group["n_spikes"][()])[:-1])
    stops = np.cumsum(group["n_trials"][()])
    return Responses(
        stimuli,
        [trains[start:stop] for start, stop in zip([0, *stops], stops, strict=False)],
        intervals_ms=np.split(group["intervals_ms"][()], stops[:-1]),
        name=group.attrs["name"],
    )
