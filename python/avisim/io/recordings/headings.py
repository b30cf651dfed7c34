"""The usual headings for each meaning of a column, in tables of spikes and of trials.

They only save the user a flag. A column with another name is judged in `leftovers`.
"""

from collections.abc import Iterable, Sequence

from avisim.io.columns import shared
from avisim.io.names import sound_name
from avisim.io.tables import Table, column_key, with_units
from avisim.io.text import looks_numeric

CELL_WORDS = ["cell", "unit", "neuron", "cluster"]
TRIAL_WORDS = ["trial", "rep", "repeat", "repetition", "sweep"]
_SOUND_WORDS = ["stimulus", "stim", "stimuli", "song", "sound", "playback", "audio"]


def _named(first: list[str], words: Iterable[str], *endings: str) -> list[str]:
    endings += ("", "name", "id", "number", "num", "no", "index", "idx", "s", "names", "ids")
    names = [*first, *(word + ending for ending in endings for word in words)]
    return list(dict.fromkeys(map(column_key, names)))


def _times(names: Iterable[str]) -> list[str]:
    return with_units((name + end for name in names for end in ["", "time", "times"]), samples=True)


def _of_sounds(*endings: str) -> list[str]:
    return [word + ending for word in _SOUND_WORDS for ending in endings]


CELLS = _named(["cell", "cell id", "unit", "unit id", "neuron", "cluster"], CELL_WORDS)
# A key "units" gives the unit of time.
CELLS.remove("units")
TRIALS = _named(["trial", "trial id", "trial number"], TRIAL_WORDS)
STIMULI = _named(
    ["stimulus", "stim", "stim id", "stimulus id", "song", "sound", "file"],
    [*_SOUND_WORDS, "wav", "file"],
    "file",
)
# In a table of trials a name comes before a number.
PRESENTED = list(dict.fromkeys(["stimulus", "stimulusname", "stimname", "stim", "song", "sound"]))
PRESENTED += [key for key in STIMULI if key not in PRESENTED]
SPIKE_TIMES = with_units(
    [
        "time",
        "times",
        "spike time",
        "spike times",
        "spike",
        "spikes",
        "t",
        "timestamp",
        "timestamps",
    ],
    samples=True,
)
# These may as well head a time axis.
ANY_TIMES = frozenset(key for key in SPIKE_TIMES if not key.startswith("spike"))
ONSETS = _times([*_of_sounds("onset", "onsets", "on", "start", "begin"), "onset", "onsets"])
OFFSETS = _times([*_of_sounds("offset", "off", "stop", "end"), "offset", "offsets"])
DURATIONS = _times([*_of_sounds("duration", "dur"), "duration"])
STARTS = _times(["start", "trial start", "begin"])
STOPS = _times(["stop", "trial stop", "end", "trial end"])

SHOWN = "cell, stimulus, trial, time, onset, offset, duration, start, stop"
ALL = {*CELLS, *TRIALS, *STIMULI, *SPIKE_TIMES, *ONSETS, *OFFSETS, *DURATIONS, *STARTS, *STOPS}


def stimuli_of(table: Table, usual: Sequence[str]) -> list[tuple[str, str]] | None:
    """Each row's stimulus and its sound, which differ where several columns name the stimulus."""
    columns = list(table.identifiers(usual).values())
    if not columns:
        return None
    sounds = max(columns, key=lambda texts: _likeness_to_sounds(set(texts)))
    names = [_without_extensions(texts) for texts in columns]
    sound_names = names[columns.index(sounds)]
    return shared(
        ("/".join(parts) if sound else "", sound)
        for sound, *parts in zip(sound_names, *names, strict=True)
    )


def _likeness_to_sounds(texts: set[str]) -> tuple[bool, bool]:
    return any(sound_name(text) != text for text in texts), not all(map(looks_numeric, texts))


def _without_extensions(texts: list[str]) -> list[str]:
    """Sounds of one name in two folders keep their paths, since they are two stimuli."""
    names = {text: sound_name(text) for text in set(texts)}
    folders: dict[str, set[str]] = {}
    for text, name in names.items():
        if folder := text[: max(text.rfind("/"), text.rfind("\\"), 0)]:
            folders.setdefault(name, set()).add(folder)
    return [text if len(folders.get(names[text], ())) > 1 else names[text] for text in texts]
