"""The headers and samples of Axon Binary Format (ABF) files, versions 1 and 2, as plain data.

The places of the fields are those of Axon's File Support Pack. pyABF and Neo leave out many that
change a command, and pyABF takes the first samples of an old file for its header.
"""

import struct
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

_BLOCK = 512
_LONG_HEADER = 6144
_EPISODIC, _GAP_FREE = 5, 3
# Where version 2 says where each of its sections is.
_PROTOCOL, _ADCS, _DACS, _DIGITAL, _EPOCHS, _LISTS = 76, 92, 108, 124, 156, 172
_STRINGS, _DATA, _CHANGES, _SWEEPS = 220, 236, 284, 316
_STRINGS_START = 44


class Adc(NamedTuple):
    """A recorded channel. `gain` is the volts at the digitiser for one of its units."""

    number: int
    name: str
    unit: str
    gain: float
    offset: float


class Epoch(NamedTuple):
    """Durations are in samples, and the increments are for each sweep."""

    number: int
    shape: int
    level: float
    level_increment: float
    duration: int
    duration_increment: int
    period: int = 0
    width: int = 0


class StimulusFile(NamedTuple):
    """Clampex copies what it played from the file into the recording, from `copy_block` on."""

    path: str
    scale: float
    offset: float
    episode: int
    adc: int
    copy_block: int
    n_copied: int


class UserList(NamedTuple):
    dac: int
    parameter: int
    values: str
    repeats: bool


class Dac(NamedTuple):
    """An output. Its `source` is 0 if it only holds, 1 for epochs and 2 for a stimulus file."""

    number: int
    name: str
    unit: str
    per_volt: float
    holding: float
    source: int = 0
    keeps_last_level: bool = False
    epochs: Sequence[Epoch] = ()
    stimulus: StimulusFile = StimulusFile("", 1, 0, 0, 0, 0, 0)
    # The duration and level of what follows a conditioning train, if there is a train.
    after_train: tuple[float, float] | None = None
    subtracts_leak: bool = False
    tests_membrane: bool = False
    amplifier_holding: float = 0
    calibration: tuple[float, float] = (1, 0)


class AbfFile(NamedTuple):
    """Counts of samples are of all channels together, as the file has them."""

    content: bytes
    mode: int
    sample_us: float
    has_one_clock: bool
    adcs: list[Adc]
    dacs: list[Dac]
    user_lists: list[UserList]
    most_epochs: int
    alternates: bool
    switches_digital_outputs: bool
    n_sweeps: int
    sweep_length: int
    sweeps_per_run: int
    n_runs: int
    first_sweep: int
    sweep_lengths: list[int]
    # Which settings were changed during the recording.
    changed: set[int]
    editor: str
    adc_range_v: float
    dac_range_v: float
    adc_steps: int
    dac_steps: int
    data_at: int
    n_samples: int
    has_floats: bool

    @property
    def is_episodic(self) -> bool:
        return self.mode == _EPISODIC

    def channels(self) -> list[list[NDArray[Any]]]:
        """Each channel's sweeps, in its own unit and in single precision."""
        kind, width = np.dtype("<f4" if self.has_floats else "<i2"), len(self.adcs)
        if not width or not 0 < self.n_samples * kind.itemsize <= len(self.content) - self.data_at:
            raise ValueError("its samples are missing or cut short")
        table = np.frombuffer(self.content, kind, self.n_samples // width * width, self.data_at)
        ends = np.cumsum(self._lengths())[:-1] // width
        found = []
        for adc, raw in zip(self.adcs, table.reshape(-1, width).T, strict=True):
            values = raw.astype(np.float32)
            if not self.has_floats:
                values = values * (self.adc_range_v / adc.gain / self.adc_steps) + adc.offset
            found.append(np.split(values, ends))
        return found

    def _lengths(self) -> list[int]:
        if sum(self.sweep_lengths) == self.n_samples and min(self.sweep_lengths) > 0:
            return self.sweep_lengths
        if self.mode == _GAP_FREE or self.n_sweeps < 2:
            return [self.n_samples]
        # The last sweep may have been stopped early.
        n_whole, rest = divmod(self.n_samples, max(self.sweep_length, 1))
        if rest and n_whole + 1 == self.n_sweeps:
            return [self.sweep_length] * n_whole + [rest]
        if self.n_samples % self.n_sweeps:
            raise ValueError(f"its samples do not divide into its {self.n_sweeps} sweeps")
        return [self.n_samples // self.n_sweeps] * self.n_sweeps


def abf_file(path: Path) -> AbfFile:
    content = path.read_bytes()
    if content[:4] not in (b"ABF ", b"ABF2"):
        raise ValueError("it does not start as one")
    return (_version_2 if content[:4] == b"ABF2" else _version_1)(_Fields(content))


class _Fields(NamedTuple):
    content: bytes
    start: int = 0

    def several(self, at: int, form: str) -> tuple[Any, ...]:
        if not 0 <= self.start + at <= len(self.content) - struct.calcsize("<" + form):
            raise ValueError("it is cut short")
        return struct.unpack_from("<" + form, self.content, self.start + at)

    def one(self, at: int, form: str, place: int = 0) -> Any:
        """The value at a place in an array."""
        (value,) = self.several(at + place * struct.calcsize("<" + form), form)
        return _text(value) if isinstance(value, bytes) else value

    def records(self, block: int, size: int, count: int) -> list["_Fields"]:
        if count > 0 and (size < 8 or block * _BLOCK + size * count > len(self.content)):
            raise ValueError("it is cut short")
        return [_Fields(self.content, block * _BLOCK + size * k) for k in range(count)]

    def section(self, at: int) -> list["_Fields"]:
        return self.records(*self.several(at, "IIi"))


def _text(value: bytes) -> str:
    return value.partition(b"\0")[0].decode("latin-1").strip()


def _version_2(file: _Fields) -> AbfFile:
    block, size = file.several(_STRINGS, "II")
    strings = file.content[block * _BLOCK + _STRINGS_START : block * _BLOCK + size].split(b"\0")

    def text(fields: _Fields, at: int) -> str:
        index = fields.one(at, "i")
        return _text(strings[index - 1]) if 0 < index <= len(strings) else ""

    def adc(fields: _Fields) -> Adc:
        gain = fields.one(40, "f") * fields.one(48, "f") * fields.one(28, "f")
        gain *= fields.one(6, "f") if fields.one(2, "h") == 1 else 1
        offset = fields.one(44, "f") - fields.one(52, "f")
        return Adc(fields.one(0, "h"), text(fields, 74), text(fields, 78), gain, offset)

    epochs: dict[int, list[Epoch]] = {}
    for fields in file.section(_EPOCHS)[:1000]:
        number, output, *rest = fields.several(0, "hhhffiiii")
        epochs.setdefault(output, []).append(Epoch(number, *rest))

    def dac(fields: _Fields) -> Dac:
        return Dac(
            number=fields.one(0, "h"),
            name=text(fields, 24),
            unit=text(fields, 28),
            per_volt=fields.one(8, "f"),
            holding=fields.one(12, "f"),
            source=fields.one(40, "h") and fields.one(42, "h"),
            keeps_last_level=bool(fields.one(44, "h")),
            epochs=sorted(epochs.get(fields.one(0, "h"), [])),
            stimulus=StimulusFile(
                text(fields, 118), *fields.several(46, "ffih"), *fields.several(32, "ii")
            ),
            after_train=fields.several(82, "ff") if fields.one(60, "h") else None,
            subtracts_leak=bool(fields.one(92, "h")),
            tests_membrane=bool(fields.one(90, "h")),
            amplifier_holding=fields.one(4, "f"),
            calibration=fields.several(16, "ff"),
        )

    protocol = _Fields(file.content, file.one(_PROTOCOL, "I") * _BLOCK)
    dacs = [dac(each) for each in file.section(_DACS)[:16]]
    return AbfFile(
        content=file.content,
        mode=protocol.one(0, "h"),
        sample_us=protocol.one(2, "f"),
        has_one_clock=protocol.one(10, "I") <= 1,
        adcs=[adc(each) for each in file.section(_ADCS)[:64]],
        dacs=dacs,
        # Only the lists in use are stored, and Clampex leaves their switch at 0.
        user_lists=[
            UserList(each.one(0, "h"), each.one(4, "h"), text(each, 8), bool(each.one(6, "h")))
            for each in file.section(_LISTS)[:16]
        ],
        most_epochs=50 if file.one(6, "B") >= 3 or len(dacs) > 4 else 10,
        alternates=bool(protocol.one(182, "h")),
        switches_digital_outputs=bool(protocol.one(140, "h"))
        and any(any(each.several(2, "2h")) for each in file.section(_DIGITAL)),
        n_sweeps=file.one(12, "I"),
        sweep_length=protocol.one(22, "i"),
        sweeps_per_run=protocol.one(30, "i"),
        n_runs=protocol.one(34, "i"),
        first_sweep=protocol.one(46, "h"),
        sweep_lengths=[each.one(4, "i") for each in file.section(_SWEEPS)],
        changed={each.one(4, "i") for each in file.section(_CHANGES)},
        editor=text(file, 68),
        adc_range_v=protocol.one(110, "f"),
        dac_range_v=protocol.one(114, "f"),
        adc_steps=protocol.one(118, "i"),
        dac_steps=protocol.one(122, "i"),
        data_at=file.one(_DATA, "I") * _BLOCK,
        n_samples=file.one(_DATA + 8, "i"),
        has_floats=bool(file.one(30, "h")),
    )


def _version_1(file: _Fields) -> AbfFile:
    data_at, has_floats = file.one(40, "i") * _BLOCK, bool(file.one(100, "h"))
    # Version 1.6 made the header longer. Not every program that writes one says so.
    is_long = file.one(4, "f") > 1.59 or (data_at >= _LONG_HEADER and not file.one(1438, "h"))

    def adc(k: int) -> Adc:
        gain = file.one(922, "f", k) * file.one(1050, "f", k) * file.one(730, "f", k)
        if is_long and file.one(4512, "h", k) == 1:
            gain *= file.one(4576, "f", k)
        elif not is_long and file.one(262, "h") and file.one(264, "h") == k:
            gain *= file.one(268, "f")
        offset = file.one(986, "f", k) - file.one(1114, "f", k)
        return Adc(k, file.one(442, "10s", k), file.one(602, "8s", k), gain, offset)

    forms = [(1306, "10s"), (1346, "8s"), (1378, "f"), (1394, "f")]
    dacs = [Dac(k, *(file.one(at, form, k) for at, form in forms)) for k in range(4)]
    if is_long:
        dacs[:2] = [_with_long_waveform(file, each) for each in dacs[:2]]
        forms = [(3368, "h"), (3376, "256s"), (4400, "h")]
        used = [k for k in range(4) if file.one(3360, "h", k)]
        lists = [UserList(k, *(file.one(at, form, k) for at, form in forms)) for k in used]
    else:
        dacs = [_with_short_waveform(file, each) for each in dacs]
        only = UserList(file.one(1440, "h"), file.one(1762, "h"), file.one(1764, "80s"), False)
        lists = [only] if file.one(1966, "h") else []
    n_channels, interval_us, second_interval_us = file.several(120, "hff")

    def second_fields(at: int, size: int) -> list[int]:
        block, count = file.several(at, "ii")
        return [each.one(4, "i") for each in file.records(block, size, count if block else 0)]

    return AbfFile(
        content=file.content,
        mode=file.one(8, "h"),
        sample_us=interval_us * n_channels,
        has_one_clock=second_interval_us in (0, interval_us),
        adcs=[adc(k) for k in file.several(410, "16h")[:n_channels]],
        dacs=dacs,
        user_lists=lists,
        most_epochs=10,
        alternates=is_long and file.one(5876, "h") == 1,
        switches_digital_outputs=bool(file.one(1436, "h"))
        and any(file.several(1588, "10h") + (file.several(2668, "10h") if is_long else ())),
        n_sweeps=file.one(16, "i"),
        sweep_length=file.one(138, "i"),
        sweeps_per_run=file.one(146, "i"),
        n_runs=file.one(150, "i"),
        first_sweep=file.one(162, "h"),
        sweep_lengths=second_fields(92, 8),
        changed=set(second_fields(72, 12)),
        editor=file.one(5318, "16s") if is_long else "",
        adc_range_v=file.one(244, "f"),
        dac_range_v=file.one(248, "f"),
        adc_steps=file.one(252, "i"),
        dac_steps=file.one(256, "i"),
        data_at=data_at + file.one(14, "h") * (4 if has_floats else 2),
        n_samples=file.one(10, "i"),
        has_floats=has_floats,
    )


def _with_long_waveform(file: _Fields, dac: Dac) -> Dac:
    def own(at: int, form: str) -> Any:
        return file.one(at, form, dac.number)

    of_epoch = [(2308, "h"), (2348, "f"), (2428, "f"), (2508, "i"), (2588, "i")]
    of_epoch += [(2136, "i"), (2216, "i")]
    of_file = [(2736, "256s"), (2708, "f"), (2716, "f"), (2724, "i"), (2732, "h")]
    of_file += [(2048, "i"), (2056, "i")]
    return dac._replace(
        source=own(2296, "h") and own(2300, "h"),
        keeps_last_level=bool(own(2304, "h")),
        epochs=[
            Epoch(k, *(file.one(at, form, 10 * dac.number + k) for at, form in of_epoch))
            for k in range(10)
        ],
        stimulus=StimulusFile(*(own(*each) for each in of_file)),
        after_train=(own(3304, "f"), own(3312, "f")) if own(3260, "h") else None,
        subtracts_leak=bool(own(4456, "h")),
        amplifier_holding=own(5298, "f"),
        calibration=(own(2074, "f"), own(2090, "f")),
    )


def _with_short_waveform(file: _Fields, dac: Dac) -> Dac:
    """Before version 1.6, one output played a waveform, and one a conditioning train."""
    if file.one(1718, "h") and file.one(1720, "h") == dac.number:
        dac = dac._replace(after_train=file.several(1742, "ff"))
    if file.one(1440, "h") != dac.number:
        return dac
    of_epoch = [(1444, "h"), (1464, "f"), (1504, "f"), (1544, "h"), (1564, "h")]
    return dac._replace(
        source=file.one(1438, "h"),
        keeps_last_level=bool(file.one(1442, "h")),
        epochs=[Epoch(k, *(file.one(at, form, k) for at, form in of_epoch)) for k in range(10)],
        stimulus=StimulusFile(
            file.one(1634, "84s"), *file.several(1620, "ff2xhh"), *file.several(60, "ii")
        ),
        subtracts_leak=bool(file.one(1932, "h")),
    )
