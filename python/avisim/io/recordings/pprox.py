"""pprox: JSON with an array of trials, in seconds."""

from pathlib import Path
from typing import Any

from avisim.checks import as_finite
from avisim.errors import InputError, about
from avisim.io.names import printable, sound_name
from avisim.io.nested import read_json
from avisim.io.recordings.records import Recording, Trial
from avisim.io.text import read_text


def is_pprox(path: Path) -> bool:
    return path.suffix.lower() == ".pprox" or '"pprox"' in read_text(path)


def read_pprox(path: Path) -> Recording:
    content = read_json(path)
    entries = content.get("pprox") if isinstance(content, dict) else content
    if not isinstance(entries, list) or not entries:
        raise InputError(f"{path}: has no trials; give an array of them under the key 'pprox'")
    trials = []
    for number, entry in enumerate(entries):
        with about(f"{path}, trial {number}"):
            trials.append(_trial_of(entry, printable(path.stem)))
    return Recording(path, trials, "s")


def _trial_of(entry: Any, default_name: str) -> Trial:
    """`offset` places a trial in the whole recording, and moves nothing within it."""
    if not isinstance(entry, dict) or "events" not in entry:
        raise InputError("has no 'events'; give an array of times, which may be empty")
    stimulus = entry.get("stimulus")
    if not isinstance(stimulus, dict):
        stimulus = {"name": stimulus}
    played, recorded = _interval_of(stimulus), _interval_of(entry)
    onset = played[0] if played else 0
    return Trial(
        default_name if stimulus.get("name") is None else sound_name(str(stimulus["name"])),
        as_finite("'events'", entry["events"], 1) - onset,
        (recorded[0] - onset, recorded[1] - onset) if recorded else None,
        played[1] - onset if played else None,
    )


def _interval_of(entry: dict[str, Any]) -> tuple[float, float] | None:
    if entry.get("interval") is None:
        return None
    times = as_finite("'interval'", entry["interval"], 1).tolist()
    if len(times) != 2 or times[1] <= times[0]:
        raise InputError(f"'interval' is {times}; give a start and a later stop")
    return times[0], times[1]
