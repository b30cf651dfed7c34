"""Sizes past which avisim refuses at once, and does not run out of memory later.

docs/limits.md lists these with the core's own.
"""

from typing import NamedTuple

from avisim.errors import InputError


class Limit(NamedTuple):
    most: int
    things: str
    cure: str

    def require(self, count: float) -> None:
        if count > self.most:
            raise InputError(
                f"{count:,.0f} {self.things} are over the limit of {self.most:,}; {self.cure}"
            )


SOUND_SAMPLES = Limit(10**9, "samples", "cut the sound into pieces")
SPECTROGRAM_VALUES = Limit(10**9, "spectrogram values", "use fewer bands, or a longer hop_ms")
DRIVE_FRAMES = Limit(2 * 10**9, "frames of all RFs and sounds", "run fewer RFs at a time")
TRIALS = Limit(10**7, "trials", "split the run, as `avisim sweep` can")
INPUT_RATES = Limit(10**8, "input rates over ITDs and ms", "use fewer ITDs, or a shorter sound")
NEURON_RATES = Limit(
    10**8, "rates over ITDs, ILDs, inputs and ms", "use fewer of those, or a shorter sound"
)
PLACED_SAMPLES = Limit(2 * 10**8, "samples over all directions", "play fewer, or a shorter sound")
TRACE_SAMPLES = Limit(2 * 10**9, "recorded samples", "record fewer trials, or raise sample_ms")
COMPARED_TRAINS = Limit(30_000, "trains", "compare fewer at a time")
MORPHOLOGY_POINTS = Limit(2 * 10**6, "points", "resample the reconstruction")
SEGMENTS = Limit(2 * 10**6, "segments", "check the cell's unit, or lower nseg")
ACTIVE_SEGMENTS = Limit(10**5, "segments with channels", "check the cell's unit, and its ra")
TEXT_BYTES = Limit(10**9, "bytes of text", "split the file")
MAT_VALUES = Limit(5 * 10**7, "values", "save fewer cells in each file")
DATA_NESTING = Limit(100, "levels of nesting", "check that this is the right file or folder")
BRANCH_NESTING = Limit(100_000, "levels of nesting", "export the cell as SWC")
