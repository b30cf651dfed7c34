"""A user's NEURON model as a Python or hoc file, with the mod files beside it."""

import re
from pathlib import Path

from avisim.data.cable_cell import CableCell
from avisim.errors import InputError, NeuronError, warn
from avisim.io.children import Outcome, run_in_child
from avisim.io.names import absolute, is_file, printable
from avisim.io.provenance import note_input
from avisim.io.text import read_text
from avisim.nrn.cache import CORE_FILES, MOD_FILES, library_of
from avisim.nrn.model_file import Answer, Request, cell_in
from avisim.nrn.toolchain import SHARE

MODEL_SUFFIXES = (".py", ".hoc")
TIME_LIMIT_S = 300
_MOD_FOLDERS = ("", "mod", "mods", "mechanisms", "modfiles", "mod_files", "channels")
_INCLUDED_SUFFIXES = (".inc", ".h")


def read_model_file(path: Path, soma: str | None) -> CableCell:
    text = read_text(path)
    sources, has_ours = _sources_beside(path)
    try:
        library = library_of(sources) if any(name.endswith(".mod") for name in sources) else None
    except NeuronError as error:
        raise NeuronError(f"the mod files beside {path}: {error}") from None
    loads_ours = has_ours or (path.suffix == ".hoc" and bool(re.search(r"\b(avi_|Avi[A-Z])", text)))

    def outcome_with(loaded: Path | None) -> Outcome:
        request = Request(absolute(path), printable(path.stem), soma, loaded, loads_ours)
        return run_in_child(cell_in, request, TIME_LIMIT_S)

    outcome = outcome_with(library)
    if library and "already exists" in outcome.complaint:
        # The file loads its own build of them.
        outcome = outcome_with(library := None)
    answer, notes, ended, complaint = outcome
    if not isinstance(answer, Answer):
        raise InputError(f"{path}: {ended or answer}{complaint}")
    for file in answer.files:
        note_input(file)
    if complaint:
        warn(f"{path}: ran to its end, but may not have made all of its cell{complaint}")
    for note in notes:
        warn(note)
    return answer.cell


def synapse_file(name: str, model: Path | None) -> Path | None:
    """The mod file with this path, or the one beside the model with this name or point process."""
    declares = re.compile(rf"^[^:\n]*\bPOINT_PROCESS\s+{re.escape(name)}\b".encode(), re.M)
    if name.endswith(".mod") and is_file(name):
        note_input(Path(name))
        return Path(name)
    mods = (file for file in _files_beside(model) if file.suffix == ".mod") if model else ()
    return next((f for f in mods if f.name == name or declares.search(f.read_bytes())), None)


def _files_beside(path: Path) -> list[Path]:
    """Those of the first folder that has any mod files."""
    folders = (path.parent / name for name in _MOD_FOLDERS)
    folder = next((each for each in folders if any(each.glob("*.mod"))), None)
    return sorted(folder.iterdir()) if folder else []


def _sources_beside(path: Path) -> tuple[dict[str, bytes], bool]:
    """Their contents by name, and whether copies of ours were among them."""
    sources, has_ours = {}, False
    for file in _files_beside(path):
        if file.suffix in (".mod", *_INCLUDED_SUFFIXES) and file.is_file():
            note_input(file)
            content = file.read_bytes()
            is_ours = (
                file.name in MOD_FILES.values()
                and content == (SHARE / "mod" / file.name).read_bytes()
            )
            if is_ours or file.name in CORE_FILES:
                has_ours = True
            else:
                sources[file.name] = content
    return sources, has_ours
