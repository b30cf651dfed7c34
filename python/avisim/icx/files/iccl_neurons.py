"""The table of fitted ICcl neurons."""

import dataclasses
from pathlib import Path

from avisim.errors import InputError, about, listed, warn
from avisim.icx.iccl_fit import FORMS, IcclFit
from avisim.icx.iccl_neuron import IcclNeuron
from avisim.io import PathLike
from avisim.io.column_meanings import column_key
from avisim.io.names import is_folder
from avisim.io.tables import find_table
from avisim.io.text import read_text
from avisim.io.unknown_columns import account_for_rest
from avisim.support.checks import field_names

SCORES = {form: "score" if form == "neuron" else f"{form}_score" for form in FORMS}
_OTHERS = ["neuron", *SCORES.values(), "noise_is_known", "n_stimuli", "file"]


def row_of(name: str, file: str, fit: IcclFit) -> dict[str, object]:
    values = [name, *(fit.scores[form] for form in FORMS), fit.noise_is_known, fit.n_stimuli, file]
    return {
        "neuron": name,
        **dataclasses.asdict(fit.neuron),
        **dict(zip(_OTHERS, values, strict=True)),
    }


def holds_iccl_neurons(path: Path) -> bool:
    """As against spike trains."""
    if is_folder(path):
        return (path / "neurons.csv").is_file()
    return path.suffix.lower() in (".csv", ".tsv", ".txt") and "best_khz" in read_text(path).lower()


def read_iccl_neurons(path: PathLike) -> list[IcclNeuron]:
    """Reads the neurons that `avisim iccl` fitted, so that they can be an ICx cell's inputs.

    Parameters
    ----------
    path : path
        The result folder, or its neurons.csv, from which you may have removed rows. A table of
        your own needs `best_khz`, and the other fields of `icx.IcclNeuron` have their defaults.

    Returns
    -------
    list of icx.IcclNeuron
        A neuron for each row, in order.
    """
    file = Path(path, "neurons.csv") if is_folder(path) else Path(path)
    if is_folder(path) and not file.is_file():
        raise InputError(f"{path}: has no neurons.csv; give a result of `avisim iccl`")
    table = find_table(file, lambda keys: column_key("best_khz") in keys)
    if table is None or not table.rows:
        raise InputError(
            f"{file}: has no table of neurons with a column best_khz; give the neurons.csv that "
            "`avisim iccl` makes of recorded counts"
        )
    given = [name for name in field_names(IcclNeuron) if name in table]
    if absent := [name for name in field_names(IcclNeuron) if name not in given]:
        warn(f"{file}: lacks {listed(absent, 12)}, so those have their defaults.")
    neurons = []
    for row, values in enumerate(zip(*table.numbers(given), strict=True)):
        with about(table.where(row)):
            neurons.append(IcclNeuron(**dict(zip(given, values, strict=True))))
    others = {name: table.texts(name) for name in _OTHERS if name in table}
    if n_untuned := others.get("score", []).count(""):
        warn(f"{file}: the tuning of {n_untuned} of its neurons is a fit to noise; remove them.")
    account_for_rest(table, "")
    return neurons
