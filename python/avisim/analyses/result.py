"""What every analysis returns."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from avisim.io import PathLike
from avisim.io.output import new_file, new_folder, write_summary
from avisim.io.result import Result, read_for_report
from avisim.rows import Rows

# Each fills a folder. A report reads the stored result, which shows that the store is enough.
Writer = Callable[[Path, Result], None]


@dataclass(frozen=True, eq=False)
class Record:
    """What a result folder holds, and the lines that a command prints."""

    stored: Result
    lines: Sequence[str]
    write_files: Writer
    write_report: Writer
    cores: int

    def save(self, path: Path, overwrite: bool) -> None:
        with new_folder(path, overwrite) as folder:
            self.fill(folder)

    def fill(self, folder: Path) -> None:
        from avisim.report.images import drawing  # matplotlib is slow to import.

        self.write_files(folder, self.stored)
        with drawing(self.cores):
            self.write_report(folder, read_for_report(folder))
        write_summary(folder, self.stored.summary)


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
            A new or empty folder, which `read_for_report` then opens.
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
        from avisim.report.page import REPORT

        with new_file(Path(path), overwrite) as scratch:
            folder = scratch.with_name(f"{scratch.name}.result")
            folder.mkdir()
            self._record.fill(folder)
            (folder / REPORT).rename(scratch)
