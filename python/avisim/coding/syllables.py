"""The syllables of a set of stimuli."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

from avisim import _core
from avisim.checks import Floats, as_instance, as_number
from avisim.coding.trials import best_window, covering
from avisim.errors import InputError, about, listed, warn
from avisim.responses import Responses, Stimulus
from avisim.sound import Sound, Syllable

SyllableName = tuple[str, str]
Rendition = tuple[int, int, float, float]

# The cells of a population share their sounds.
_SEGMENTED: WeakKeyDictionary[Sound, tuple[Syllable, ...]] = WeakKeyDictionary()


def find_syllables(
    sound: Sound,
    *,
    threshold_db: float | None = None,
    min_gap_ms: float = 5,
    min_length_ms: float = 20,
) -> tuple[Syllable, ...]:
    """Unlabelled syllables, where the amplitude above 500 Hz passes a threshold.

    `threshold_db` counts from the loudest moment, so it is negative. By default it is where the
    sound's own levels part best into loud and quiet, and a syllable's ends then reach half-way down
    to the quiet level. Shorter gaps are closed, and shorter syllables dropped.
    """
    with about(as_instance("the sound", sound, Sound).origin):
        found = _core.segment_by_amplitude(
            sound.samples,
            sound.rate_hz,
            None if threshold_db is None else as_number("threshold_db", threshold_db),
            as_number("min_gap_ms", min_gap_ms),
            as_number("min_length_ms", min_length_ms),
        )
    return tuple(Syllable(*times) for times in found)


def syllables_of(stimulus: Stimulus) -> tuple[Syllable, ...]:
    """Its own, or else its sound's, or else those that the segmenter finds."""
    sound = stimulus.sound
    if stimulus.syllables or sound is None:
        return stimulus.syllables
    if sound not in _SEGMENTED:
        _SEGMENTED[sound] = sound.syllables or find_syllables(sound)
    return _SEGMENTED[sound]


def renditions_of(
    responses: Responses, heard_ms: Sequence[Floats]
) -> tuple[list[SyllableName], list[Rendition]]:
    """Each distinct syllable as (stimulus, label), and each time that one is sung."""
    stimuli = responses.stimuli
    sung = [syllables_of(stimulus) for stimulus in stimuli]
    if not any(sung):
        warn(
            "No stimulus has syllables, so each whole stimulus counts as one. Give sounds or "
            "labels to go by syllable."
        )
        # Where the trials' lengths vary a little, only the longest would cover all of it.
        windows = [
            best_window([heard]) or (0, stimulus.duration_ms)
            for stimulus, heard in zip(stimuli, heard_ms, strict=True)
        ]
        sung = [(Syllable(start, stop, "whole"),) for start, stop in windows]
    elif bare := [stimulus.name for stimulus, each in zip(stimuli, sung, strict=True) if not each]:
        warn(f"The rate metrics leave out the stimuli with no known syllables: {listed(bare)}.")

    numbers: dict[SyllableName, int] = {}
    renditions = []
    for place, (stimulus, syllables) in enumerate(zip(stimuli, sung, strict=True)):
        for count, (onset_ms, offset_ms, label) in enumerate(syllables, 1):
            if not onset_ms < offset_ms:
                raise InputError(
                    f"stimulus {stimulus.name!r}: a syllable runs from {onset_ms} to {offset_ms} "
                    "ms; give an onset and a later offset"
                )
            name = stimulus.name, label or f"unlabelled {count}"
            renditions.append((place, numbers.setdefault(name, len(numbers)), onset_ms, offset_ms))
    _warn_of_unrecorded(responses, heard_ms, renditions)
    return list(numbers), renditions


def _warn_of_unrecorded(
    responses: Responses, heard_ms: Sequence[Floats], renditions: Sequence[Rendition]
) -> None:
    covered: list[bool] = []
    names: dict[str, None] = {}
    for place, _, onset_ms, offset_ms in renditions:
        covered += (found := covering(heard_ms[place], (onset_ms, offset_ms)))
        if not all(found):
            names[responses.stimuli[place].name] = None
    if names:
        warn(
            f"{responses.name}: the rate metrics leave out {covered.count(False):,} of "
            f"{len(covered):,} syllable rates, whose trial does not cover the whole syllable. They "
            f"are of {listed(names)}."
        )
