"""Text files as people save them. Every text reader starts here."""

import codecs
import re
from collections.abc import Iterable
from pathlib import Path

from avisim.errors import InputError, warn

MS_PER_UNIT = {"ms": 1.0, "s": 1000.0}
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_COMMA_NUMBER = re.compile(r"[+-]?\d*,\d+([eE][+-]?\d+)?", re.ASCII)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}", re.ASCII)


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None


def read_text(path: Path) -> str:
    """Decoded, with every line ended by a line feed."""
    data = read_bytes(path)
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and data[:200].count(0) > len(data[:200]) / 3:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
        # Numbers read the same in every code page, and Western words have their accents apart.
        if odd := re.search(r"[^\x00-\x7f\xa0]{3,}|\ufffd", text):
            warn(
                f"{path}: is not UTF-8, and read as Windows-1252 it holds {odd[0][:20]!r}. If its "
                "names come out wrong, save it as UTF-8."
            )
    if "\0" in text:
        raise InputError(f"{path}: is not a text file; save it as CSV or plain text")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a")
    return re.sub("[\u00a0\u202f]", " ", text)


def read_lines(path: Path) -> list[str]:
    """Blank lines stay. The end of the last line does not start another."""
    text = read_text(path)
    return text.removesuffix("\n").split("\n") if text else []


def looks_numeric(cell: str) -> bool:
    cell = _plain(cell)
    return bool(_NUMBER.fullmatch(cell) or _COMMA_NUMBER.fullmatch(cell))


class NumberReader:
    """Reads numbers with the decimal mark that a file's numeric cells use."""

    def __init__(self, path: Path, cells: Iterable[str]) -> None:
        self._path = path
        plain = [_plain(cell) for cell in cells if "," in cell or "." in cell]
        commas = [cell for cell in plain if _COMMA_NUMBER.fullmatch(cell)]
        points = any(_NUMBER.fullmatch(cell) for cell in plain)
        self._decimal_comma = not points and not all(map(_THOUSANDS.fullmatch, commas))

    def __call__(self, cell: str, line: int, what: str) -> float:
        plain = _plain(cell)
        if self._decimal_comma:
            plain = plain.replace(",", ".")
        if _NUMBER.fullmatch(plain) and abs(value := float(plain)) != float("inf"):
            return value
        cure = "give a finite number"
        if "," in plain:
            cure = "its comma may mark decimals or thousands, so write it like 1234.5"
        raise InputError(f"{self._path}, line {line}: {what} is {cell!r}; {cure}")


def _plain(cell: str) -> str:
    return cell.strip().replace("\u2212", "-")
