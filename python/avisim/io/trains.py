"""The text form of afferents' spike trains, which hoc/AviAfferents.hoc reads."""

from collections.abc import Sequence
from pathlib import Path

from avisim.support.checks import Floats

FORMAT_VERSION = 1


def write_trains(
    path: Path, trains_ms: Sequence[Sequence[Floats]], start_ms: float, stop_ms: float
) -> None:
    """`trains_ms` has each afferent's trials, in ms from the sound's onset."""
    with path.open("w", encoding="utf-8") as file:
        file.write(f"avisim-afferents {FORMAT_VERSION}\nn_afferents {len(trains_ms)}\n")
        file.write(f"n_trials {len(trains_ms[0])}\nonset_ms {0 - start_ms!r}\n")
        file.write(f"duration_ms {stop_ms - start_ms!r}\n")
        for train in (each for trials in trains_ms for each in trials):
            file.write(" ".join(map(repr, [len(train), *(train - start_ms).tolist()])) + "\n")
