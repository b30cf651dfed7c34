"""The settings of `avisim features`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Union

from avisim.analyses.settings import ClampSettings, GroupSettings
from avisim.io import PathLike

if TYPE_CHECKING:
    from avisim.data.clamp_recording import ClampRecording


@dataclass(frozen=True, kw_only=True)
class FeaturesSettings(GroupSettings, ClampSettings):
    """What `run_features` and `avisim features` take.

    Parameters
    ----------
    recordings : sequence of paths or ClampRecording
        Folders or files of current clamp, in which a cell is a subfolder, or else a file.

        In Python, each `ClampRecording` is a cell, and needs a name of its own.
    current : path, optional
        A file with the current of all recordings (default: where one lacks it, it is looked for
        under a name like the recording's).
    """

    recordings: Annotated[Sequence[Union[PathLike, "ClampRecording"]], "FOLDER"] = field(
        kw_only=False
    )
    current: Annotated[PathLike | None, "FILE"] = None
