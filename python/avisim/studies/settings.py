"""Each study, and the settings that its `plan` takes. --help needs this, so it is light."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from avisim.analyses.fields import Assignments, Settings
from avisim.analyses.icx.settings import IcxCellSettings


@dataclass(frozen=True, kw_only=True)
class StudySettings(Settings):
    """What every study takes.

    Parameters
    ----------
    quick : bool
        Run a small form of the study, for a first look.
    seed : int
        The seed of all random numbers.
    """

    quick: bool = False
    seed: int = 0


@dataclass(frozen=True, kw_only=True)
class PopulationSettings(StudySettings):
    """A study of model CM cells that hear songs.

    Parameters
    ----------
    sounds : sequence of paths
        Sound files, or folders of them (default: synthetic songs).
    rfs : path, optional
        A table of Gabor receptive fields (default: they are drawn at random).
    set : sequence of str
        Changes to the paper's recipe, as in snr=2.
    """

    sounds: Sequence[Path] = ()
    rfs: Annotated[Path | None, "CSV"] = None
    set: Assignments = ()


@dataclass(frozen=True, kw_only=True)
class RecordedSettings(PopulationSettings):
    """A study that also has findings about recorded cells.

    Parameters
    ----------
    cells : sequence of paths
        Files or folders of recorded cells.
    facts : sequence of paths or patterns
        Tables or patterns that give their area and bird (default: a table cells.csv beside them).
    kind : sequence of str
        Take only their responses to these kinds of sound, such as conspecific.
    """

    cells: Sequence[Path] = ()
    facts: Annotated[Sequence[Path], "TABLE|PATTERN"] = ()
    kind: Annotated[Sequence[str], "KIND"] = ()


@dataclass(frozen=True, kw_only=True)
class SyllableSettings(RecordedSettings):
    """A study of how those cells encode syllables.

    Parameters
    ----------
    labels : sequence of paths
        Files or folders of syllable labels (default: those beside the sounds, or else syllables
        are found by amplitude).
    """

    labels: Sequence[Path] = ()


@dataclass(frozen=True, kw_only=True)
class CodingStudySettings(SyllableSettings):
    """The study of selectivity and information.

    Parameters
    ----------
    paper_cells : path, optional
        A table of the paper's own results for each model cell, to compare ours with one by one. It
        needs the paper's receptive fields in --rfs.
    """

    paper_cells: Annotated[Path | None, "CSV"] = None


@dataclass(frozen=True, kw_only=True)
class ToricSettings(StudySettings):
    """A study of ICx cells.

    Parameters
    ----------
    toric : sequence of paths
        SWC files of toric spines, or folders of them (default: a synthetic ring).
    toric_scale : float
        The unit of length of toric spines' files in µm, such as 0.005 for a 5 nm pixel.
    """

    toric: Sequence[Path] = ()
    toric_scale: Annotated[float, "UM"] = IcxCellSettings.toric_scale


STUDIES: dict[str, tuple[str, type[StudySettings]]] = {
    "coding": (
        "selectivity and information of CM cells (Bjoring & Meliza 2019)",
        CodingStudySettings,
    ),
    "decoding": ("decoding songs from CM cells (Bjoring & Meliza 2018)", SyllableSettings),
    "glm": ("GLMs of CM cells (Fehrman, Robbins & Meliza 2021)", PopulationSettings),
    "features": ("excitatory and suppressive features, by brain area", RecordedSettings),
    "icx": ("how ICx cells combine tones (Gorman et al. 2021)", ToricSettings),
    "subunits": ("two-layer models of ICx (Gorman et al. 2021)", ToricSettings),
    "tuning": ("ITD tuning of ICx cells with drawn inputs, and after prisms", ToricSettings),
    "inference": ("how well spikes reveal a cell's RF and gKLT", PopulationSettings),
}
