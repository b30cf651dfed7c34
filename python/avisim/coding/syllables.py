"""The syllables of a set of stimuli."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

from avisim import _core
from avisim.coding.trials import core_stimuli
from avisim.data.responses import Responses, Stimulus
from avisim.data.sound import SilentControl, Sound, Syllable
from avisim.errors import InputError, about, listed, warn
from avisim.support.checks import Floats, as_instance, as_number

SyllableName = tuple[str, str]
Rendition = tuple[int, int, float, float]

# The cells of a population share their sounds, so each sound is segmented only once.
_SEGMENTED: WeakKeyDictionary[Sound, tuple[Syllable, ...]] = WeakKeyDictionary()


def find_syllables(
    sound: Sound,
    *,
    threshold_db: float | None = None,
    min_gap_ms: float = 5,
    min_length_ms: float = 20,
) -> tuple[Syllable, ...]:
    """Unlabelled syllables, where the amplitude above 500 Hz passes a threshold.

    Parameters
    ----------
    sound : Sound
        The song.
    threshold_db : float, optional
        The threshold in dB from the loudest moment, so it is negative. By default it is where the
        sound's own levels part best into loud and quiet, and a syllable's ends then reach half-way
        down to the quiet level.
    min_gap_ms : float
        Gaps shorter than this, in ms, are closed.
    min_length_ms : float
        Syllables shorter than this, in ms, are dropped.

    Returns
    -------
    tuple of Syllable
        The onsets and offsets in ms, in order.
    """
    if isinstance(sound, SilentControl):
        return ()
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
    """The stimulus's own syllables, or else its sound's, or else those that the segmenter finds."""
    sound = stimulus.sound
    if stimulus.syllables or sound is None:
        return stimulus.syllables
    if sound not in _SEGMENTED:
        _SEGMENTED[sound] = sound.syllables or find_syllables(sound)
    return _SEGMENTED[sound]


def syllables_by_stimulus(
    responses: Responses, heard_ms: Sequence[Floats]
) -> list[tuple[Syllable, ...]]:
    """Each stimulus's syllables, checked, with notes on what the rate metrics leave out."""
    stimuli = responses.stimuli
    sung = [syllables_of(stimulus) for stimulus in stimuli]
    if not any(sung):
        warn(
            "No stimulus has syllables, so each whole stimulus counts as one. Give sounds or "
            "labels to go by syllable."
        )
    elif bare := [stimulus.name for stimulus, each in zip(stimuli, sung, strict=True) if not each]:
        warn(f"The rate metrics leave out the stimuli with no known syllables: {listed(bare)}.")
    for stimulus, syllables in zip(stimuli, sung, strict=True):
        for onset_ms, offset_ms, _ in syllables:
            if not onset_ms < offset_ms:
                raise InputError(
                    f"stimulus {stimulus.name!r}: a syllable runs from {onset_ms} to {offset_ms} "
                    "ms; give an onset and a later offset"
                )
    _warn_of_unrecorded(responses, heard_ms, _core.renditions(core_stimuli(responses, sung)))
    return sung


def syllable_names(responses: Responses, sung: Sequence[Sequence[Syllable]]) -> list[SyllableName]:
    """(stimulus, label) for each time that a syllable is sung."""
    if not any(sung):
        return [(stimulus.name, "whole") for stimulus in responses.stimuli]
    return [
        (stimulus.name, label or f"unlabelled {count}")
        for stimulus, syllables in zip(responses.stimuli, sung, strict=True)
        for count, (_, _, label) in enumerate(syllables, 1)
    ]


def _warn_of_unrecorded(
    responses: Responses, heard_ms: Sequence[Floats], renditions: Sequence[Rendition]
) -> None:
    covered: list[bool] = []
    names: dict[str, None] = {}
    for place, _, onset_ms, offset_ms in renditions:
        covered += (found := _core.covering(heard_ms[place], onset_ms, offset_ms))
        if not all(found):
            names[responses.stimuli[place].name] = None
    if names:
        warn(
            f"{responses.name}: the rate metrics leave out {covered.count(False):,} of "
            f"{len(covered):,} syllable rates, whose trial does not cover the whole syllable. They "
            f"are of {listed(names)}."
        )
