"""How spikes were read, in words, and what their figures need."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypedDict

from avisim.data.sound import SpectrogramFields, Syllable
from avisim.errors import listed
from avisim.report.chapter import counted
from avisim.support.checks import Floats
from avisim.support.rows import Rows

_LISTED = 12


class Trains(TypedDict):
    name: str
    trains: Sequence[Floats]


class Raster(TypedDict):
    """One stimulus up to `stop_ms`, with the trains of each cell that heard it."""

    stimulus: str
    duration_ms: float
    stop_ms: float
    syllables: Sequence[Syllable]
    spectrogram: SpectrogramFields | None
    cells: list[Trains]


def describe(
    cells: Rows,
    stimuli: Rows,
    notes: Sequence[str],
    kinds: Sequence[str],
    facts: Mapping[str, Sequence[str]],
) -> list[str]:
    """The lines for the terminal. `facts` has the values of each."""
    by_name = {row["stimulus"]: row for row in stimuli}
    heard = [row["sound"] for row in by_name.values() if row["sound"]]
    folders = dict.fromkeys(str(Path(sound).parent) for sound in heard)
    n_labelled = sum(row["n_labels"] > 0 for row in by_name.values())
    lines = [
        f"{label + ':':9}{listed(dict.fromkeys(row[key] for row in cells))}"
        for key, label in [("format", "Format"), ("unit", "Unit"), ("onsets", "Onsets")]
    ]
    lines += [
        f"Stimuli: {len(by_name)} ({listed(by_name, 6)})",
        f"Sounds:  for {len(heard)} of them" + (f", in {listed(folders)}" if heard else ""),
        *[f"Kinds:   {listed(kinds, 6)}"] * (len(kinds) > 1),
        *(f"Fact:    {name} ({listed(values, 6)})" for name, values in facts.items()),
        f"Labels:  for {n_labelled} of them",
        f"Cells:   {len(cells)}",
    ]
    for cell in cells[:_LISTED]:
        own = [row for row in stimuli if row["cell"] == cell["cell"]]
        before, during, after = (
            sum(row[key] for row in own) for key in ["n_before", "n_during", "n_after"]
        )
        lines.append(
            f"  {cell['cell']}: {counted(cell['n_trials'], 'trial')} of "
            f"{counted(cell['n_stimuli'], 'stimulus', 'stimuli')}, with {counted(during, 'spike')} "
            f"during them, {before:,} before and {after:,} after"
        )
    if len(cells) > _LISTED:
        lines.append(f"  and {len(cells) - _LISTED} more")
    lines.append(f"Notes:   {len(notes) or 'none; everything was used'}")
    return lines + [f"  {note}" for note in notes]
