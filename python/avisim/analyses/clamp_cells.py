"""Groups the current-clamp files that a command is given into cells, and reads one at a time."""

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from avisim.analyses.fields import changed_in
from avisim.analyses.settings import ClampSettings
from avisim.data.clamp_recording import ClampRecording
from avisim.errors import InputError, gathered_notes, joined_notes, listed, warn, with_joined_notes
from avisim.io import PathLike, as_paths
from avisim.io.clamp import NONE_CHOSEN, ClampFile, Reading, read_usable
from avisim.io.clamp.grouping import files_by_cell
from avisim.io.facts import KnownCell
from avisim.io.names import printable
from avisim.io.provenance import Inputs, noted_inputs
from avisim.support.checks import as_instance, require_distinct
from avisim.support.progress import progress_bar
from avisim.support.rows import Rows

_MOST_SHOWN = 40


class ClampCells:
    """`failures` has a row for each file or cell that is left out. A cell's has no file."""

    def __init__(
        self,
        given: Sequence[PathLike | ClampRecording],
        current: PathLike | Sequence[PathLike] | None,
        settings: ClampSettings,
    ) -> None:
        currents = as_paths(current or ())
        self._reading = reading_in(settings)
        self._choice = self._reading.checked_choice()
        paths, held = files_and_recordings(given)
        for name in [*changed_in(settings, ClampSettings), *["current"] * bool(currents)]:
            if held:
                raise InputError(f"{name} is for files, but a cell is in memory; leave it out")
        if len(currents) > 1:
            raise InputError(
                "cells can share only one file of current; put each beside its voltage, and leave "
                "out --current"
            )
        self._current = next(iter(currents), None)
        group = None if settings.group is None else str(settings.group)
        self._files = files_by_cell(paths, group, self._current) if paths else {}
        self._held = {each.name: each for each in held}
        self.names = [*self._files, *(each.name for each in held)]
        require_distinct("cells", self.names)
        self.failures: list[dict[str, str]] = []

    def known(self) -> dict[str, KnownCell]:
        """A cell's path is that of its first file."""
        paths = {name: printable(str(files[0])) for name, files in self._files.items()}
        return {name: KnownCell(paths.get(name, "")) for name in self.names}

    def show(self) -> None:
        """Before the work, so that a wrong grouping can be stopped."""
        if not self._files:
            return
        shown = list(self._files)[:_MOST_SHOWN]
        width, n = max(map(len, shown)), len(self._files)
        lines = [f"The files make {n} cell{'s' * (n > 1)}; --group makes others."]
        lines += [
            f"  {name:{width}}  {listed([printable(x.name) for x in self._files[name]], 2)}"
            for name in shown
        ]
        lines += [f"  and {n - len(shown)} more"] * (n > len(shown))
        print("\n".join(lines), file=sys.stderr)

    def each(self) -> Iterator[tuple[str, list[ClampFile]]]:
        """The cells that have a usable file. Read to the end, where the notes and checks are."""
        n_read = 0
        with progress_bar(len(self.names), "reading", "cell") as report:
            read = with_joined_notes((name, self._read(name)) for name in self.names)
            for done, (name, (found, faults)) in enumerate(read, 1):
                self.failures += [
                    {"cell": name, "file": printable(str(path)), "reason": reason}
                    for path, reason in faults.items()
                ]
                if found:
                    n_read += 1
                    yield name, found
                elif not faults:
                    self.failures.append({"cell": name, "file": "", "reason": f"it {NONE_CHOSEN}"})
                report(done)
        if not n_read and any(row["file"] for row in self.failures):
            (_, file, reason), *others = (row.values() for row in self.failures if row["file"])
            more = f" (and {len(others)} more cannot be used)" * bool(others)
            raise InputError(f"{file}: {reason}{more}")
        self._choice.require_met()
        if not n_read:
            raise InputError(f"{listed(self.names)}: {NONE_CHOSEN}")
        with joined_notes():
            for row in self.failures:
                warn(f"{row['file'] or row['cell']}: is left out: {row['reason']}.")

    def recordings_of(self, name: str) -> list[ClampRecording]:
        """It is read again, and its notes are not."""
        with gathered_notes(printed=False):
            return [each.recording for each in self._read(name)[0]]

    def inputs_of(self, name: str) -> Inputs:
        own = {str(path) for path in [*self._files.get(name, []), self._current]}
        return {path: each for path, each in noted_inputs().items() if path in own}

    def _read(self, name: str) -> tuple[list[ClampFile], dict[Path, str]]:
        if name in self._files:
            return read_usable(self._files[name], self._current, self._reading, self._choice)
        numbers = range(1, len(self._held[name].voltage_mv) + 1)
        return [ClampFile(self._held[name], numbers, {}, ("mV", "pA"))], {}

    def tables(self) -> dict[str, Rows]:
        """`files`, which is the grouping, and `failures` if there are any."""
        files = [
            {"cell": name, "file": printable(str(path))}
            for name, paths in self._files.items()
            for path in paths
        ]
        return {"files": files} | ({"failures": self.failures} if self.failures else {})

    def lines(self) -> list[str]:
        """What a command prints of the failures."""
        left = [Path(row["file"]).name or row["cell"] for row in self.failures]
        return [f"Left out, as the notes explain: {listed(left, 8)}."] * bool(left)


def files_and_recordings(
    given: Sequence[PathLike | ClampRecording],
) -> tuple[list[Path], list[ClampRecording]]:
    held = [as_instance("a recording", x, ClampRecording) for x in given if not isinstance(x, Path)]
    return [each for each in given if isinstance(each, Path)], held


def reading_in(settings: ClampSettings) -> Reading:
    return Reading(*(getattr(settings, name) for name in Reading._fields))
