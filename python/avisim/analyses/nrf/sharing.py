"""The fit that the cells of `avisim nrf --shared` have in common."""

from collections.abc import Iterator
from dataclasses import replace

from avisim.analyses.cell_set import Cells
from avisim.analyses.encoding import held_out
from avisim.analyses.nrf.cell import Choices, with_changes
from avisim.data.responses import Responses, part_of
from avisim.encoding.splitting import content_of
from avisim.errors import InputError, gathered_notes, listed, warn
from avisim.nrf.model import SharedPart


def shared_parts(choices: Choices, cells: Cells, threads: int) -> dict[str, SharedPart]:
    """No sound that any cell is tested on enters, since the others' spikes would give it away."""
    tested: set[int] = set()
    for training, test in _splits(choices, cells):
        if test.stimuli[0].name not in (each.name for each in training.stimuli):
            tested.update(map(content_of, test.stimuli))
    names: list[str] = []
    cut = []

    def trainings() -> Iterator[Responses]:
        for training, _ in _splits(choices, cells):
            kept = [each.name for each in training.stimuli if content_of(each) not in tested]
            cut.extend([training.name] * (len(kept) < len(training.stimuli)))
            if kept:
                names.append(training.name)
                yield training if len(kept) == len(training.stimuli) else part_of(training, kept)

    if len(cells.names) < 2:
        raise InputError("--shared takes two or more cells; give more, or leave it out")
    model = with_changes(choices.model, choices.changes, cells[cells.names[0]])
    with gathered_notes(printed=False):  # Each cell's own fit gives the same notes.
        parts = replace(model, threads=threads)._shared_parts(trainings())
    if cut:
        warn(
            f"The shared fit leaves out some sounds of {listed(cut)}, since other cells are tested "
            "on them. --test names the same sounds for all."
        )
    found = {name: part for name, part in zip(names, parts, strict=True) if part}
    if alone := [name for name in cells.names if name not in found]:
        warn(f"The shared fit does not predict {listed(alone)}, so each is fitted alone.")
    return found


def _splits(choices: Choices, cells: Cells) -> Iterator[tuple[Responses, Responses]]:
    """A cell that cannot be split fails in its own task, which says why."""
    for name in cells.names:
        try:
            with gathered_notes(printed=False):
                training, test, _ = held_out(cells[name], choices.test)
        except InputError:
            continue
        yield training, test
