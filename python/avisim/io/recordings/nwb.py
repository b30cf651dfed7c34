"""NWB: a units table, and a trials table that names each trial's stimulus."""

from datetime import UTC, datetime
from pathlib import Path
from uuid import uuid4

import numpy as np

from avisim import _core
from avisim.errors import InputError, about
from avisim.io import PathLike
from avisim.io.output import new_file
from avisim.io.recordings.records import Recording
from avisim.io.sessions import COLUMNS, session_of, trials_of
from avisim.optional import optional
from avisim.responses import Responses


def read_nwb(path: Path) -> list[Recording]:
    pynwb = optional("pynwb")
    with about(path):
        try:
            with pynwb.NWBHDF5IO(path, "r") as store:
                file = store.read()
                if (
                    file.units is None
                    or file.trials is None
                    or "spike_times" not in file.units.colnames
                ):
                    raise InputError("lacks sorted units or trials; add both tables")
                table = {name: list(file.trials[name][:]) for name in file.trials.colnames}
                names = (
                    file.units["unit_name"][:]
                    if "unit_name" in file.units.colnames
                    else [f"unit {n}" for n in file.units.id[:]]
                )
                times = [np.asarray(file.units["spike_times"][i]) for i in range(len(names))]
        except (OSError, TypeError, KeyError) as error:
            raise InputError(
                f"is not a whole NWB file ({error}); copy or export it again"
            ) from None
        return [
            Recording(path, trials_of(each, table), "s", str(name))
            for name, each in zip(names, times, strict=True)
        ]


def write_nwb(path: PathLike, responses: Responses, *, overwrite: bool = False) -> None:
    """Writes spikes as NWB.

    One cell, with its trials end to end. The sounds are named, and not included.
    """
    pynwb = optional("pynwb")
    times_s, rows = session_of(responses)
    about_it = (
        f"Responses written by avisim {_core.version()}. The trials' order and spacing are "
        "arbitrary."
    )
    file = pynwb.NWBFile(
        session_description=about_it, identifier=str(uuid4()), session_start_time=datetime.now(UTC)
    )
    for name, meaning in COLUMNS.items():
        file.add_trial_column(name, meaning)
    for row in rows:
        file.add_trial(**row)
    file.add_unit_column("unit_name", "the cell's name")
    file.add_unit(spike_times=times_s, unit_name=responses.name)
    with new_file(Path(path), overwrite) as scratch, pynwb.NWBHDF5IO(scratch, "w") as store:
        store.write(file)
