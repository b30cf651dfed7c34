"""What happens around every analysis: its notes and input files are kept, and its result saved."""

import os
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from avisim import _core
from avisim.analyses import analysis_named
from avisim.analyses.fields import Arguments, Settings, arguments_of, default_arguments, fields_of
from avisim.analyses.grouping import Grouping
from avisim.analyses.result import Record, Writer
from avisim.analyses.settings import TASK_OPTIONS, RunOptions
from avisim.errors import InputError, kept_notes, listed, warn
from avisim.groups.comparison import describe
from avisim.groups.measures import cell_rows
from avisim.io.output import require_free, require_writable
from avisim.io.provenance import Inputs, noted_inputs, recorded_inputs
from avisim.store.checkpoints import Checkpoints, checkpoints_in
from avisim.store.result import Result, write_result
from avisim.support.checks import as_instance, as_seed, as_threads
from avisim.support.rows import Rows
from avisim.tasks.executors import Workers


@dataclass
class Run:
    """`repeatable` says that `arguments` holds every setting, so that `avisim rerun` can work."""

    kind: str
    arguments: Arguments
    defaults: Arguments
    repeatable: bool
    options: RunOptions
    notes: list[str]
    _stack: ExitStack
    # Set before the work, so that a fault in the facts is found in time. `finish` then compares.
    grouping: Grouping | None = None

    @property
    def output(self) -> Path | None:
        return None if self.options.output is None else Path(self.options.output)

    @property
    def cores(self) -> int:
        """How many the run may use on this machine."""
        return self.options.threads or self.options.workers or _core.available_cores()

    @property
    def workers(self) -> Workers:
        return self.options.scheduler or self.options.workers or self.cores

    @cached_property
    def scratch(self) -> Path:
        """A folder that lasts as long as the run."""
        return Path(self._stack.enter_context(tempfile.TemporaryDirectory(prefix="avisim-")))

    def checkpoints(self, identity: Mapping[str, object], assumed: object = None) -> Checkpoints:
        """They last until the result is saved. `checkpoints_in` explains the arguments."""
        if not self.output:
            return Checkpoints(self.scratch, lasting=False)
        identity = {"avisim": _core.version(), **identity}
        return self._stack.enter_context(
            checkpoints_in(self.output, identity, self.options.restart, assumed)
        )

    def finish(
        self,
        *,
        settings: Mapping[str, object],
        summary: Mapping[str, object],
        tables: Mapping[str, Rows],
        data: Mapping[str, object],
        lines: Sequence[str],
        write_files: Writer = write_result,
        inputs_of_tasks: Inputs | None = None,
    ) -> Record:
        """Saves the result, if there is an output folder. docs/stored-formats.md has its parts."""
        if (grouping := self.grouping) and grouping.facts:
            compared = grouping.compared(cell_rows(tables))
            groups = {"groups": compared} if compared else {}
            tables = {**tables, **grouping.tables(), **groups}
            summary = {**summary, **({"bird": grouping.bird} if grouping.bird else {}), **groups}
            lines = [*lines, *describe(compared)]
        settings = {"seed": self.arguments.get("seed", 0), **settings}
        if self.repeatable:
            settings["arguments"] = self.arguments
        inputs = self._inputs(inputs_of_tasks or {})
        opening = {"command": self.kind, "avisim_version": _core.version()}
        summary = {**opening, "seed": settings["seed"], **summary, "notes": list(self.notes)}
        stored = Result(self.kind, settings, summary, tables, data, inputs)
        record = Record(stored, lines, write_files, self.cores)
        if self.output:
            record.save(self.output, self.options.overwrite, not self.options.no_report)
        return record

    def _inputs(self, of_tasks: Inputs) -> Inputs:
        """The files that were read. Only now can a rerun tell that there are more than before."""
        inputs = noted_inputs() | of_tasks
        words = [
            each for v in self.arguments.values() for each in (v if isinstance(v, list) else [v])
        ]
        if not any(Path(str(word)).is_absolute() for word in words):
            # Readers resolve some paths, but such a command and its files may move together.
            inputs = {
                os.path.relpath(k) if Path(k).is_absolute() else k: v for k, v in inputs.items()
            }
        earlier = self.options._earlier_inputs
        if earlier is not None and (new := [name for name in inputs if name not in earlier]):
            warn(f"This run also reads {listed(new)}, which the earlier one did not.")
        return inputs


@contextmanager
def running(kind: str, settings: Settings, options: RunOptions | None) -> Iterator[Run]:
    """`kind` is the command. What would stop the result from being saved is raised first."""
    options = RunOptions() if options is None else as_instance("options", options, RunOptions)
    if analysis := analysis_named(kind):
        as_instance("settings", settings, analysis.settings_class())
        for name in TASK_OPTIONS:
            if getattr(options, name) and not analysis.tasks:
                raise InputError(f"`{kind}` runs as one task, so it takes no {name}; leave it out")
    as_threads(options.threads, "--threads")
    as_threads(options.workers, "--workers")
    as_seed(getattr(settings, "seed", 0))
    if options.output is not None:
        require_free(Path(options.output), options.overwrite)
        require_writable(Path(options.output))
    arguments = arguments_of(settings)
    repeatable = len(arguments) == len(fields_of(type(settings)))
    with recorded_inputs(), kept_notes() as notes, ExitStack() as stack:
        for note in options._notes:
            warn(note)
        if options.scheduler and options.workers:
            warn(f"`workers {options.workers}` does not count, since a scheduler is given.")
        yield Run(
            kind, arguments, default_arguments(type(settings)), repeatable, options, notes, stack
        )
