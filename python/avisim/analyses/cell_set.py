"""Reads the cells that an analysis is given, and runs it on each as a task."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TypeVar

from avisim.analyses.fields import changed_in, fields_of
from avisim.analyses.grouping import SESSION, Grouping, named_facts
from avisim.analyses.result import AnalysisResult
from avisim.analyses.running import Run
from avisim.analyses.settings import DataSettings, GroupSettings
from avisim.coding.response import earliest_unstated_ms
from avisim.data.responses import Responses
from avisim.data.sound import Sound
from avisim.errors import AvisimError, InputError, about, listed, warn, with_joined_notes
from avisim.groups.design import RF_FACT
from avisim.io import as_paths
from avisim.io.column_meanings import mappings_of_flags
from avisim.io.facts import KnownCell
from avisim.io.hdf5_file import is_result
from avisim.io.kinds import of_kinds
from avisim.io.names import is_file, printable
from avisim.io.recordings.assembly import CellWithNotes
from avisim.store.cell_sources import each_understood, reading_of
from avisim.store.result import Result, read_result
from avisim.store.spool import Spool
from avisim.support.checks import as_instance, require_distinct, require_known
from avisim.tasks.running import Failure, digest, run_each

Found = TypeVar("Found")
_IN_MEMORY = "cells in memory"


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class CellsResult(AnalysisResult):
    failures: Mapping[str, str] = field(default_factory=dict)


class Cells:
    """The cells of some DataSettings. `simulation` is the result that they come from, if any.

    `kinds` has the kind of each stimulus of each cell. `earliest_ms` is the earliest spike of the
    trials that do not say when they start. Tasks are resumed only if `depends_on` is as it was.
    """

    def __init__(self, settings: DataSettings, run: Run) -> None:
        self._run = run
        self._spool = Spool(run.scratch)
        self.path = settings.data if isinstance(settings.data, Path) else None
        self.failures: dict[str, str] = {}
        self._keys = {}
        self.simulated, self.have_sounds = True, False
        self.kinds: dict[str, Mapping[str, str]] = {}
        self.earliest_ms: dict[str, float] = {}
        self.depends_on: dict[str, object] = {}
        known = {}
        for each in understood(settings):
            cell = each.responses
            self._keys[cell.name] = self._spool.put(cell)
            self.kinds[cell.name], known[cell.name] = each.kinds, known_cell(each)
            self.earliest_ms[cell.name] = earliest_unstated_ms(cell)
            self.simulated &= all(stimulus.spectrogram for stimulus in cell.stimuli)
            self.have_sounds |= any(stimulus.sound for stimulus in cell.stimuli)
        self.names = [name for name in dict.fromkeys(settings.cell or self._keys) if name in known]
        self.grouping = run.grouping = grouping_of(known, settings)
        self.simulation: Result | None = None
        if self.path and is_result(self.path):
            self.simulation = read_result(self.path)
            if self.simulation.settings["demo"]:
                warn("The songs are synthetic.")

    def __getitem__(self, name: str) -> Responses:
        return self._spool.get(self._keys[name])

    def sounds(self) -> Iterator[Sound]:
        """Each once, however many cells heard it."""
        return self._spool.sounds()

    @property
    def digest(self) -> str:
        return digest(*(self._keys[name].encode() for name in self.names))

    def analysed(
        self,
        work_for: Callable[[str], Callable[[Responses, int], Found]],
        brief: bool = False,
        method: int | None = None,
    ) -> Iterator[tuple[str, Found]]:
        """What `work_for(name)` finds in each cell, which must be plain data and arrays.

        It is given the cell, and how many threads it may use. Among several cells, one that fails
        gets a note and a place in `failures`. Work that is `brief` runs in threads by default,
        which start sooner than processes. Tasks that another `method` finished are not resumed.
        """
        run, options = self._run, self._run.options
        if len(self.names) == 1 and not options.scheduler:
            (name,) = self.names
            yield name, work_for(name)(self[name], run.cores)
            return
        workers, threads = run.workers, options.threads or 1
        if isinstance(workers, int):
            threads = max(run.cores // min(workers, len(self.names)), 1)
        # With the hash in its name, a task is not resumed once its cell's files have changed.
        names = {f"{name} {self._keys[name]}": name for name in self.names}
        own = run.arguments.keys() - {each.name for each in fields_of(DataSettings)}
        identity: dict[str, object] = {
            "command": run.kind,
            **{name: run.arguments[name] for name in sorted(own)},
        }
        identity |= self.depends_on | ({"method": method} if method else {})
        assumed = {name: run.defaults[name] for name in own}
        with ExitStack() as stack:
            if brief and isinstance(workers, int) and workers > 1 and not options.workers:
                workers = stack.enter_context(ThreadPoolExecutor(workers))
            outcomes = run_each(
                list(names),
                lambda task: partial(work_for(names[task]), self[names[task]], threads),
                workers,
                run.checkpoints(identity, assumed),
                "cell",
            )
        errors: dict[str, AvisimError] = {}
        for name, outcome in zip(self.names, with_joined_notes(outcomes), strict=True):
            if isinstance(outcome, Failure):
                errors[name] = outcome.error
            else:
                yield name, outcome
        for name, error in errors.items():
            reason = str(error).removeprefix(f"{name}: ")
            if len(errors) == len(self.names):
                raise type(error)(f"{name}: {reason}")
            self.failures[name] = reason
        by_reason: dict[str, list[str]] = {}
        for name, reason in self.failures.items():
            by_reason.setdefault(reason, []).append(name)
        for reason, failed in by_reason.items():
            count = "A cell is" if len(failed) == 1 else f"{len(failed)} cells are"
            warn(f"{count} left out. {listed(failed)}: {reason}.")

    def failure_rows(self) -> dict[str, list[dict[str, str]]]:
        """The table `failures`, if there are any."""
        rows = [{"cell": name, "reason": reason} for name, reason in self.failures.items()]
        return {"failures": rows} if rows else {}

    def lines(self, described: list[str], most: int) -> list[str]:
        """What a command prints, given a line for each cell."""
        lines = described[:most]
        if len(described) > most:
            table = self._run.output / "cells.csv" if self._run.output else 'tables["cells"]'
            lines.append(f"All {len(described)} cells: {table}")
        if self.failures:
            lines.append(f"{len(self.failures)} of {len(self.names)} cells failed; see the notes.")
        return lines


def understood(settings: DataSettings) -> Iterator[CellWithNotes]:
    """The chosen cells, one at a time."""
    return with_joined_notes(of_kinds(_named(settings), settings.kind))


def known_cell(cell: CellWithNotes) -> KnownCell:
    return KnownCell("" if cell.source == _IN_MEMORY else printable(cell.source), cell.facts)


def grouping_of(cells: Mapping[str, KnownCell], settings: GroupSettings) -> Grouping:
    """Folders that are named as in the CRCNS sets give both the area and the bird."""
    is_placed = all(cell.facts.keys() >= {"area", "bird", SESSION} for cell in cells.values())
    return Grouping.of(cells, settings, usual=["area"] * is_placed)


def _named(settings: DataSettings) -> Iterator[CellWithNotes]:
    names = []
    for cell in _read(settings) if isinstance(settings.data, Path) else _given(settings):
        names.append(cell.responses.name)
        if not settings.cell or names[-1] in settings.cell:
            yield cell
    with about(data_settings(settings)["data"]):
        require_distinct("cells", names)
        for name in settings.cell:
            require_known("cell", name, names)


def data_settings(settings: DataSettings) -> dict[str, object]:
    """For the stored settings of a result."""
    return {
        "data": printable(str(settings.data)) if isinstance(settings.data, Path) else _IN_MEMORY,
        "cell": list(settings.cell),
        "kind": list(settings.kind),
        "sounds": [printable(str(path)) for path in settings.sounds],
        "labels": [printable(str(path)) for path in settings.labels],
        "unit": settings.unit,
        "duration_ms": settings.duration_ms,
    }


def _read(settings: DataSettings) -> Iterator[CellWithNotes]:
    assert isinstance(settings.data, Path)
    reading = reading_of(
        settings.unit,
        settings.duration_ms,
        *mappings_of_flags(settings.column, settings.keep),
        settings.onsets,
        settings.onset_ms,
        settings.sample_rate_hz,
    )
    reading.files_used.update(x for x in settings.facts if isinstance(x, Path) and is_file(x))
    reading.meanings.wanted_facts = named_facts(settings)
    return each_understood(
        settings.data, as_paths(settings.sounds), as_paths(settings.labels), reading
    )


def _given(settings: DataSettings) -> Iterator[CellWithNotes]:
    for name in changed_in(settings, DataSettings):
        if name not in ("data", "cell", "kind", *changed_in(settings, GroupSettings)):
            raise InputError(
                f"{name} says how to read files, but the cells are in memory; leave it out"
            )
    data = settings.data
    cells = data.items() if isinstance(data, Mapping) else ((None, each) for each in _listed(data))
    for key, given in cells:
        cell = as_instance("a cell of the data", given, Responses)
        if isinstance(key, str) and key != cell.name:
            cell = cell.with_stimuli(cell.stimuli)
            cell.name = key
        is_pair = isinstance(key, tuple) and len(key) == 2
        facts = dict(zip([RF_FACT, "model"], map(str, key), strict=True)) if is_pair else {}  # type: ignore[arg-type]
        yield CellWithNotes(cell, _IN_MEMORY, "Responses", "ms", "as given", facts)


def _listed(data: object) -> Iterable[object]:
    return data if isinstance(data, Iterable) else [data]
