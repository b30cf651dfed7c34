"""One sound's labels as a file gives them, and their conversion to syllables in ms."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import NamedTuple

from avisim.data.sound import Sound, Syllable
from avisim.errors import InputError, warn
from avisim.io.tables import SAMPLES
from avisim.io.text import MS_PER_UNIT

# No syllable or motif lasts as many seconds, or as few ms.
TYPICAL_LENGTH_LIMIT = 5
OVERRUN_MS = 50
# Without their sound, whole-numbered lengths above these may well be counts of samples.
_LONGEST_BELIEVED = {"s": 100, "ms": 2000}
_SILENCE = {"sil", "silence", "h#", "pau", "epi"}
_UNIT_CURE = "put the headings onset_ms, offset_ms and label above them, or …_s or …_samples"


class Mark(NamedTuple):
    """`place` says where it stands in its file."""

    place: str
    onset: float
    offset: float
    label: str


@dataclass(frozen=True, eq=False)
class Marks:
    """Unless the file has `stated` its unit, `unit` is only the likeliest."""

    path: Path
    marks: list[Mark]
    unit: str
    stated: bool = True

    def syllables(
        self, find_sound: Callable[[], Sound | None], rate_hz: float | None = None
    ) -> tuple[Syllable, ...]:
        """The sound is asked for only if the labels may count its samples."""
        unit = self.unit
        if not self.stated and self.may_count_samples():
            unit = SAMPLES if rate_hz else self._unit_that_fits(find_sound())
        if not self.stated and self.marks and unit != "s":
            warn(
                f"{self.path}: gives no unit, and by the syllables' lengths it is read as {unit}. "
                f"A heading such as onset_{unit} would settle it."
            )
        scale = MS_PER_UNIT.get(unit) or 1000 / (rate_hz or self._rate_of(find_sound()))
        # A set, since Raven lists a selection once for each view.
        found, n_points = set(), 0
        for place, onset, offset, label in self.marks:
            onset_ms, offset_ms = scale * onset, scale * offset
            if not -float("inf") < onset_ms <= offset_ms < float("inf"):
                raise InputError(
                    f"{self.path}, {place}: runs from {onset_ms:g} to {offset_ms:g} ms; give an "
                    "onset and a later offset"
                )
            if onset_ms == offset_ms:
                n_points += 1
            elif label.lower() not in _SILENCE:
                found.add(Syllable(onset_ms, offset_ms, label))
        if n_points:
            warn(
                f"{self.path}: {n_points} labels mark a moment and not a stretch, and are left out."
            )
        return tuple(sorted(found))

    def _typical_length(self) -> float:
        return median(mark.offset - mark.onset for mark in self.marks) if self.marks else 0

    def may_count_samples(self) -> bool:
        if self.stated:
            return self.unit == SAMPLES
        whole = all(mark.onset % 1 == 0 == mark.offset % 1 for mark in self.marks)
        return whole and self._typical_length() >= TYPICAL_LENGTH_LIMIT

    def _unit_that_fits(self, sound: Sound | None) -> str:
        last = max(mark.offset for mark in self.marks)
        if sound is None:
            if self._typical_length() < _LONGEST_BELIEVED[self.unit]:
                return self.unit
        elif MS_PER_UNIT[self.unit] * last <= sound.duration_ms + OVERRUN_MS:
            return self.unit
        elif sound.duration_ms + OVERRUN_MS < last <= len(sound.samples) + 1:
            return SAMPLES
        length = f"its sound lasts {sound.duration_ms:.0f} ms" if sound else "its sound is missing"
        raise InputError(
            f"{self.path}: has whole numbers up to {last:g}, which are unlikely in {self.unit}, "
            f"and {length}; check the labels' unit, and {_UNIT_CURE}"
        )

    def _rate_of(self, sound: Sound | None) -> float:
        if sound is None:
            raise InputError(
                f"{self.path}: counts samples, and its sound is not found to give their rate; put "
                "the sound beside it (or give read_labels sample_rate_hz=)"
            )
        return sound.rate_hz
