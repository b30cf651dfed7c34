"""Text files as people save them. Every text reader starts here."""

import codecs
import gzip
import io
import math
import re
import unicodedata
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

from avisim.errors import InputError, about, warn
from avisim.io.provenance import note_input
from avisim.support import limits

MS_PER_UNIT = {"ms": 1.0, "s": 1000.0, "us": 0.001}
# Nothing that is measured comes near this, and sums and products of such numbers stay finite.
LARGEST = 1e30
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_NUMBER = re.compile(r"[+-]?(\d++\.?\d*+|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_COMMA_NUMBER = re.compile(r"[+-]?\d*,\d+([eE][+-]?\d+)?", re.ASCII)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}", re.ASCII)
_COMMENT = re.compile(r"#(?!DIV/0!|N/A|VALUE!|REF!|NUM!|NAME\?)")
_FULL_WIDTH = {0xFF00 + code: 0x20 + code for code in range(1, 0x5F)}
_PLAIN_FORMS = _FULL_WIDTH | {0x2212: ord("-")}


def read_text(path: Path, unzip: bool = False) -> str:
    """Accents take one form, since macOS saves them apart from their letters."""
    return unicodedata.normalize("NFC", decoded(path, unzip))


def decoded(path: Path, unzip: bool = False) -> str:
    """With every line ended by a line feed."""
    try:
        with about(path):
            limits.TEXT_BYTES.require(path.stat().st_size)
        note_input(path)
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None
    if unzip and data.startswith(b"\x1f\x8b"):
        data = _unzipped(path, data)
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and data[:200].count(0) > len(data[:200]) / 3:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = _legacy_text(path, data)
    if "\0" in text:
        raise InputError(f"{path}: is not a text file; save it as CSV or plain text")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a")
    return re.sub("[\u00a0\u202f]", " ", text)


def _unzipped(path: Path, data: bytes) -> bytes:
    with about(path):
        try:
            text = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.TEXT_BYTES.most + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"is a damaged gzip file ({error}); copy it again") from None
        limits.TEXT_BYTES.require(len(text))
    return text


def _legacy_text(path: Path, data: bytes) -> str:
    mixed = data.decode("utf-8", errors="surrogateescape")
    strays = re.findall("[\udc80-\udcff]+", mixed)
    n_whole = len(re.findall("[^\0-\x7f\udc80-\udcff]", mixed))
    if len(strays) <= n_whole and all(len(stray) == 1 for stray in strays):
        # UTF-8, into which a letter was pasted from an older file.
        letters = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(0x80, 0x100)}
        text, suspicious = mixed.translate(letters), "\ufffd"
    else:
        # Numbers read the same in every code page, and Western words have their accents apart.
        text, suspicious = data.decode("cp1252", "replace"), r"[^\x00-\x7f\xa0]{3,}|\ufffd"
    if odd := re.search(suspicious, text):
        warn(
            f"{path}: is not UTF-8, and read as Windows-1252 it holds {odd[0][:20]!r}. If its "
            "names come out wrong, save it as UTF-8."
        )
    return text


def read_lines(path: Path) -> list[str]:
    """Blank lines stay. The end of the last line does not start another."""
    return list(lines_of(read_text(path)))


def lines_of(text: str) -> Iterator[str]:
    """As `read_lines`, but one at a time."""
    start = 0
    while start < len(text):
        end = text.find("\n", start)
        end = len(text) if end < 0 else end
        yield text[start:end]
        start = end + 1


def is_comment(line: str) -> bool:
    """A spreadsheet's error value starts in the same way, but is damaged data."""
    return bool(_COMMENT.match(line.lstrip()))


def looks_numeric(cell: str) -> bool:
    cell = _plain(cell)
    return bool(_NUMBER.fullmatch(cell) or _COMMA_NUMBER.fullmatch(cell))


def as_number_or_nan(cell: str) -> float:
    """For judging what a column holds. Data are read with a NumberReader."""
    value = float(_plain(cell).replace(",", ".")) if looks_numeric(cell) else math.nan
    return value if abs(value) <= LARGEST else math.nan


class NumberReader:
    """Reads numbers with the decimal mark that a file's numeric cells use."""

    def __init__(self, path: Path | str, cells: Iterable[str], row_word: str = "line") -> None:
        self._rows = f"{path}, {row_word}"
        self._decimal_comma = False
        for cell in (_plain(cell) for cell in cells if "," in cell or "." in cell):
            if _NUMBER.fullmatch(cell):
                self._decimal_comma = False
                break
            if _COMMA_NUMBER.fullmatch(cell) and not _THOUSANDS.fullmatch(cell):
                self._decimal_comma = True

    def __call__(self, cell: str, line: int, what: str) -> float:
        plain = _plain(cell)
        if self._decimal_comma:
            plain = plain.replace(",", ".")
        if _NUMBER.fullmatch(plain) and abs(value := float(plain)) <= LARGEST:
            return value
        cure = "give a finite number" + (f" under {LARGEST:g}" if looks_numeric(plain) else "")
        if "," in plain:
            cure = "its comma may mark decimals or thousands, so write it like 1234.5"
        raise InputError(f"{self._rows} {line}: {what} is {cell!r}; {cure}")


def _plain(cell: str) -> str:
    return cell.strip() if cell.isascii() else cell.strip().translate(_PLAIN_FORMS)
