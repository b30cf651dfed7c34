"""Binary current clamp for the fuzzer, whose text changes the fields of a small valid file.

Bytes changed at random would nearly all be samples. A line of an Axon or Igor sample is a byte's
place, a struct format and a value. A line of an NWB sample is a series, a field and its values.
"""

import contextlib
import struct

import h5py
import numpy as np

import avisim as av
from clamp_files import (
    PULSES,
    STEP,
    add_series,
    epoch,
    levels,
    output,
    passive,
    write_abf1,
    write_abf2,
    write_wave,
)

CURRENTS = np.array([levels((11, 41, x), length=64) for x in (-50, 80)])
VOLTAGES = passive(CURRENTS)


# In the file that `write_axon_2` makes, sections start at these multiples of 512.
PROTOCOL, ADCS, DACS, EPOCHS, LISTS = range(512, 3072, 512)
AXON_2 = (
    f"12 i 2\n244 i 256\n{PROTOCOL} h 5\n{PROTOCOL + 2} f 500\n{PROTOCOL + 22} i 128\n"
    f"{PROTOCOL + 30} i 2\n{PROTOCOL + 34} i 1\n{PROTOCOL + 182} h 0\n30 h 1\n{ADCS + 40} f 1\n"
    f"{DACS + 8} f 400\n{DACS + 12} f 0\n{DACS + 32} i 0\n{DACS + 36} i 0\n{DACS + 42} h 1\n"
    f"{DACS + 44} h 0\n{DACS + 46} f 1\n{DACS + 54} i 0\n{DACS + 58} h 0\n{DACS + 60} h 0\n"
    f"{EPOCHS + 4} h 1\n{EPOCHS + 6} f 0\n{EPOCHS + 14} i 10\n{EPOCHS + 18} i 0\n"
    f"{EPOCHS + 52} h 3\n{EPOCHS + 70} i 30\n{EPOCHS + 74} i 30\n{LISTS + 4} h 62\n324 i 2\n"
)
AXON_1 = (
    "4 f 1.83\n8 h 5\n10 i 128\n14 h 0\n16 i 2\n40 i 12\n92 i 0\n96 i 0\n100 h 0\n120 h 1\n"
    "122 f 500\n138 i 64\n146 i 2\n244 f 10\n252 i 1000\n410 h 0\n922 f 1\n986 f 0\n1394 f 0\n"
    "1438 h 1\n1444 h 1\n1544 h 30\n2296 h 1\n2300 h 1\n2308 h 1\n2348 f 50\n2508 i 30\n"
    "3360 h 0\n3368 h 21\n3376 B 53\n4512 h 0\n"
)
IGOR = (
    "0 h 5\n4 i 832\n8 i 0\n12 i 0\n16 i 0\n20 i 0\n76 i 128\n80 h 2\n132 i 64\n136 i 2\n140 i 0\n"
    "148 d 0.0005\n156 d 1\n180 d 0\n212 B 109\n216 B 115\n220 B 0\n384 f -70\n500 f -70\n"
)
NWB = (
    "r0 start 0\nr0 rate 2000\nr0 conversion 0.001\nr0 offset 0\nr0 bias_current 1e-11\n"
    "r0 unit volts\ns0 start 0\ns0 rate 2000\ns0 sweep_number 0\ns0 unit amperes\n"
    "r1 timestamps 0 0.0315\ns1 start 0\ns1 data 0 50 50 0\n"
)


def write_axon_2(path):
    epochs = [epoch(STEP, 0, 10), epoch(PULSES, 0, 30, period=30, width=30)]
    dacs = [output(epochs=epochs, stimulus=("played.abf", 1, 0, 0, 0)), output("mV")]
    inputs = [("Vm", "mV", VOLTAGES), ("Im", "pA", CURRENTS)]
    write_abf2(path.with_name("played.abf"), inputs[1:], [])
    return write_abf2(path, inputs, dacs, lists=[(0, 62, 0, "-50,80")])


def write_waves(path):
    write_wave(path.with_name("i.ibw"), CURRENTS.T, "pA")
    return write_wave(path, VOLTAGES.T, "mV")


def changed(name, write):
    def read(listing):
        path = write(listing.with_name(name))
        content = bytearray(path.read_bytes())
        for words in map(bytes.split, listing.read_bytes().splitlines()):
            with contextlib.suppress(ValueError, OverflowError, IndexError, struct.error):
                at, form, value = words
                if form in b"B h i f d".split():
                    number = float(value) if form in b"fd" else int(float(value))
                    struct.pack_into(b"<" + form, content, int(at), number)
        path.write_bytes(content)
        return av.read_clamp(path)

    return read


axon_2, igor = changed("a.abf", write_axon_2), changed("v.ibw", write_waves)
axon_1 = changed("a.abf", lambda path: write_abf1(path, VOLTAGES, {}))


def nwb(listing):
    series = {}
    for k in range(2):
        usual = {"sweep_number": k, "start": 0.0, "rate": 2000}
        series[f"r{k}"] = usual | {"data": VOLTAGES[k], "unit": "volts", "conversion": 1e-3}
        series[f"s{k}"] = usual | {"data": CURRENTS[k], "unit": "amperes", "conversion": 1e-12}
    path = listing.with_name("a.nwb")
    with h5py.File(path, "w") as file, np.errstate(all="ignore"):
        for words in map(str.split, listing.read_text("latin-1").replace("\0", "").splitlines()):
            with contextlib.suppress(ValueError, KeyError):
                name, field, *values = words
                series[name][field] = _value_of(field, values)
        for name, fields in series.items():
            folder, kind = (
                ("acquisition", "") if "r" in name else ("stimulus/presentation", "Stimulus")
            )
            add_series(file, f"{folder}/{name}", kind, fields)
    return av.read_clamp(path)


def _value_of(field, words):
    """Samples and their times run evenly between the values given."""
    if field == "unit":
        return " ".join(words)
    values = np.array(words, float)
    if field in ("data", "timestamps"):
        return np.interp(np.linspace(0, 1, 64), np.linspace(0, 1, len(values)), values)
    return values.squeeze()
