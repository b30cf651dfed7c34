"""Reads the shape of the cell that a hoc file makes, in a child process."""

import os
import re
import signal
from pathlib import Path
from typing import Any, NamedTuple

from avisim.data.morphology import Morphology
from avisim.errors import InputError, listed, warn
from avisim.nrn.child import HocError
from avisim.nrn.hoc_runner import HocRunner
from avisim.nrn.hoc_sources import code_of
from avisim.nrn.hoc_statements import Statement
from avisim.nrn.pieces import UNSET_DIAM_UM
from avisim.nrn.shapes import copy_of, measuring, note_biophysics

_READERS = {".asc": "Import3d_Neurolucida", ".swc": "Import3d_SWC"}


class Request(NamedTuple):
    path: Path
    shown_path: str
    name: str
    scale: float
    diam: float | None


def shape_in(request: Request) -> Morphology:
    from neuron import h

    path, subject = request.path, request.shown_path
    mod_text = "\n".join(each.read_text("latin-1") for each in _files_near(path, ".mod"))
    runner = HocRunner(h, mod_text)
    runner.run_file(path)
    notes = [] if runner.has_ended else _finish_cell(h, runner, path, set())
    signal.alarm(0)
    points = runner.absent & {*re.findall(r"\b(?:POINT_PROCESS|ARTIFICIAL_CELL)\s+(\w+)", mod_text)}
    if unknown := sorted(runner.absent - points):
        notes.append(
            f"empty objects stood in for {listed(unknown)}, which it does not define. If one of "
            "them makes sections, the shape lacks those"
        )
    if runner.skipped:
        notes.append(
            f"hoc failed at {listed(runner.skipped, 3)}, and went on. No section is made or sized "
            "there, but the shape is wrong if it depends on a value that is set there"
        )
    for note in [*runner.notes, *notes]:
        warn(f"{subject}: {note}.")
    if not (sections := list(h.allsec())):
        raise InputError("makes no section; give the file that creates the cell")
    cell = copy_of(sections, request.name, subject, request.scale, request.diam, takes_largest=True)
    note_biophysics(sections, subject, runner.stand_ins.mechanisms | points)
    return cell


def _files_near(path: Path, *suffixes: str) -> list[Path]:
    """In the file's folder and those within it, or else in its parent's."""
    for folder in path.parents[:2]:
        near = sorted([*folder.glob("*.*"), *folder.glob("*/*.*")])
        if found := [p for p in near if p.suffix.lower() in suffixes and os.access(p, os.R_OK)]:
            return [each for each in found if each.is_file()]
    return []


def _finish_cell(h: Any, runner: HocRunner, path: Path, passed: set[str]) -> list[str]:
    """Calls what a file only defines, if it has made no cell without that. Returns the notes."""
    known = runner.definitions
    called, defined = {*known.reached_from(runner.executed), *passed}, set(known.statements)
    unused = {n: s for n, s in known.statements.items() if n not in called and known.can_shape(n)}
    # Those that others call are left to them.
    inner = {other for name in unused for other in known.reached_from([name]) if other != name}
    templates = [each for each in unused.values() if _is_cell_template(each)]
    has_tree = any(each.parentseg() is not None for each in h.allsec())
    if templates and not has_tree and not (_has_cell(h) and any(s.cell() for s in h.allsec())):
        templates = [each for each in templates if each.file == path] or templates
        outer = [each for each in templates if each.defines[1] not in inner]
        return _make_template(runner, outer or templates, path)
    procedures = [n for n, s in unused.items() if s.defines[0] == "proc" and n not in inner]
    # Some models build their cells only when a run starts.
    if "init" in defined - passed and known.can_build("init"):
        procedures = list(dict.fromkeys(["init", *procedures]))
    builders = list(filter(known.can_build, procedures))
    if _has_cell(h):
        left = [name for name in builders if name in unused]
        return [f"it never calls {listed(left)}, which could add to the shape"] * bool(left)
    names: list[str] = []
    for name in procedures:
        # Once there is a cell, another builder would be one for another cell.
        is_due = not _has_cell(h) if name in builders else not _has_cell(h, is_whole=True)
        if is_due and "$" not in code_of(known.statements[name].text):
            names.append(name)
            _run(runner, known.statements[name], f"{name}()", f"{name} failed when it was called")
        if known.statements.keys() - defined:
            break
    left = [name for name in procedures if name not in names]
    others = f", but not {listed(left)}" * bool(left)
    note = f"it makes no cell by itself, so avisim called {listed(names)}{others}"
    notes = [f"{note}. To choose, end the file with the calls that you want"] * bool(names)
    # A menu's procedure opens a file, which may itself only define its cell.
    goes_on = known.statements.keys() - defined and not runner.has_ended
    return notes + (_finish_cell(h, runner, path, defined) if goes_on else [])


def _is_cell_template(statement: Statement) -> bool:
    is_template = statement.defines[0] == "begintemplate"
    return is_template and bool(re.search(r"\bcreate\b", code_of(statement.text)))


def _has_cell(h: Any, is_whole: bool = False) -> bool:
    """Whether there are sections, and most or all have been given a size and a parent."""
    sections = list(h.allsec())
    with measuring():
        sized = [each for each in sections if each.n3d() or each.diam != UNSET_DIAM_UM]
    n_loose = sum(each.parentseg() is None for each in sized) - 1
    if is_whole:
        return len(sized) == len(sections) and n_loose == 0
    return bool(sized) and 2 * len(sized) >= len(sections) and 2 * n_loose < len(sized)


def _run(runner: HocRunner, definition: Statement, text: str, failure: str) -> None:
    try:
        runner.run_all([definition._replace(text=f"{text}\n")])
    except HocError as error:
        raise HocError(f"it makes no cell by itself, and {failure}: {error}") from None


def _make_template(runner: HocRunner, templates: list[Statement], path: Path) -> list[str]:
    first, (name, *others) = templates[0], (each.defines[1] for each in templates)
    cure = f"end the file with the lines `objref cell` and `cell = new {name}(...)`"
    notes = [f"of its cells, {name} was made, and not {listed(others)}"] * bool(others)
    how, argument = "without arguments", ""
    suffixes = [suffix for suffix, reader in _READERS.items() if reader in first.text]
    if suffixes and "$s1" in runner.definitions.reached_from([name])[name]:
        files = [os.path.relpath(each) for each in _files_near(path, *suffixes)]
        if not files:
            raise InputError(f"{name} needs the name of a morphology, and none lies near; {cure}")
        runner.argument, how, argument = files[0], f"of {files[0]}", f"{runner.name}.argument"
        notes.append(f"{name} was made {how}" + f", and not {listed(files[1:])}" * (len(files) > 1))
    making = f"objref avicell_\navicell_ = new {name}({argument})"
    _run(runner, first, making, f"{name} failed when it was made {how} (to give others, {cure})")
    return [f"{'; '.join(notes)}. To choose, {cure}"] * bool(notes)
