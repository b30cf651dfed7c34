"""The result of `avisim infer` in words, and what its figures need."""

from typing import TypedDict

from avisim.encoding.drawn_prediction import Drawn, drawn_start
from avisim.infer.inference import Inferred
from avisim.report.chapter import shown
from avisim.support.checks import Floats
from avisim.support.rows import Row

UNSEEN = (
    "The check can miss other kinetics than the model's, and input through synapses. Either can "
    "move gKLT by 15 nS or more."
)
LABELS = {
    "g_klt": "gKLT (nS)",
    "c_m": "capacitance (pF)",
    "gain": "gain",
    "snr": "signal-to-noise ratio",
}


class Example(TypedDict):
    drawn: Drawn
    freq_hz: Floats
    frame_ms: float


def example_of(found: Inferred) -> Example:
    heard = found.glm._fit.front_end.spectrogram(found.test.stimuli[0])
    drawn = drawn_start(found.test, heard, found.simulated.spikes[0])
    return {"drawn": drawn, "freq_hz": heard.freq_hz, "frame_ms": heard.frame_ms}


def describe_cell(row: Row) -> str:
    told = [
        f"{LABELS.get(name, name + ' (nS)')} {with_interval(row, name)}"
        for name in inferred_in(row)
    ]
    opening = f"Do not trust these numbers. {row['doubts']} " if row["doubts"] else ""
    closing = "" if row["doubts"] else f" The cascade passes its check on held-out sounds. {UNSEEN}"
    return f"{row['cell']}: {opening}With 90% intervals: {', '.join(told)}.{closing}"


def inferred_in(row: Row) -> list[str]:
    return [name for name in row if f"{name}_low_90" in row]


def with_interval(row: Row, name: str) -> str:
    return "{} ({} to {})".format(*(shown(row[name + end]) for end in ["", "_low_90", "_high_90"]))
