"""What every analysis returns."""

import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from avisim.analyses.reports import add_reports, of_any_release, report_of, save_figures
from avisim.analyses.settings import FIGURE_FORMATS
from avisim.errors import InputError
from avisim.io import PathLike
from avisim.io.hdf5_file import RESULT
from avisim.io.output import new_file, new_folder, write_summary
from avisim.store.result import Result
from avisim.support.checks import require_known
from avisim.support.rows import Rows

# It fills a folder. A report reads only that, which shows that the store is enough.
Writer = Callable[[Path, Result], None]


@dataclass(frozen=True, eq=False)
class Record:
    """What a result folder holds, and the lines that a command prints."""

    stored: Result
    lines: Sequence[str]
    write_files: Writer
    cores: int

    def save(self, path: Path, overwrite: bool, report: bool = True) -> None:
        with new_folder(path, overwrite) as folder:
            self.fill(folder)
            if report:
                add_reports(folder, self.cores)

    def fill(self, folder: Path) -> None:
        self.write_files(folder, self.stored)
        write_summary(folder, self.stored.summary)

    @contextmanager
    def in_folder(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(prefix="avisim-") as folder:
            self.fill(Path(folder))
            yield Path(folder)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class AnalysisResult:
    """What the results of all analyses share. `print` shows what the command would print."""

    _record: Record = field(repr=False)

    def __str__(self) -> str:
        return "\n".join(self._record.lines)

    def __repr__(self) -> str:
        first, *others = self._record.lines
        return f"<{type(self).__name__}: {first}{' …' * bool(others)}>"

    @property
    def notes(self) -> list[str]:
        """Every warning of the run, each once."""
        return list(self._record.stored.summary["notes"])

    @property
    def tables(self) -> Mapping[str, Rows]:
        """The rows of each table, by its name. `pandas.DataFrame` takes each as it is."""
        return self._record.stored.tables

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Writes the folder that the command would: the data, the tables and the report.

        Parameters
        ----------
        path : path
            A new or empty folder, which `read_result` then opens.
        overwrite : bool
            Whether to replace an earlier result there.
        """
        self._record.save(Path(path), overwrite)

    def write_report(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Writes the report alone, as one HTML file that holds its figures.

        Parameters
        ----------
        path : path
            The file to write.
        overwrite : bool
            Whether to replace a file that is already there.
        """
        with new_file(Path(path), overwrite) as scratch, self._record.in_folder() as folder:
            scratch.write_text(report_of(folder, self._record.cores), encoding="utf-8")


def write_figures(
    result: AnalysisResult | PathLike,
    path: PathLike,
    *,
    format: str = "pdf",
    overwrite: bool = False,
) -> int:
    """Writes a report's figures for a paper, with their numbers, its methods and its references.

    Parameters
    ----------
    result : AnalysisResult or path
        What an analysis returned, or the folder of any command's result.
    path : path
        A new or empty folder. Each figure gets a file there, and a CSV table of the same name.
    format : str
        "pdf" or "svg". The text stays editable in both.
    overwrite : bool
        Whether to replace earlier figures there.

    Returns
    -------
    int
        How many figures were written.
    """
    require_known("format", format, FIGURE_FORMATS)
    if isinstance(result, AnalysisResult):
        with result._record.in_folder() as folder:
            return write_figures(folder, path, format=format, overwrite=overwrite)
    # --overwrite must never trade a result for its figures.
    if (Path(path) / RESULT).exists():
        raise InputError(f"{path}: holds a result; give the figures a folder of their own")
    if Path(path).resolve().is_relative_to(Path(result).resolve()):
        raise InputError(f"{path}: lies inside the result; give a folder beside it")
    with of_any_release(Path(result)):
        return save_figures(Path(result), Path(path), format, overwrite)
