"""Reading current clamp."""

import gzip
import re
import struct
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

import avisim as av

TIME_MS = 0.1 * np.arange(300)
CURRENT_PA = np.where(TIME_MS > 10, 50.5, -10.0)
VOLTAGE_MV = np.round(-70 + 5 * np.sin(TIME_MS), 3)
pytestmark = pytest.mark.filterwarnings("ignore::avisim.errors.AvisimWarning")


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def text(heading, *columns, separator=",", end="\n"):
    rows = (separator.join(f"{x:.9g}" for x in row) for row in zip(*columns, strict=True))
    return end.join([heading, *rows]) + end


def is_the_sweep(found, n_sweeps=1):
    assert found.sample_ms == pytest.approx(0.1)
    np.testing.assert_allclose(found.voltage_mv, [VOLTAGE_MV] * n_sweeps, rtol=1e-6)
    np.testing.assert_allclose(found.current_pa, [CURRENT_PA] * n_sweeps, rtol=1e-6)
    return True


@pytest.mark.parametrize(
    "content",
    [
        text("time_ms,voltage_mv,current_pa", TIME_MS, VOLTAGE_MV, CURRENT_PA),
        text("Time (s),I (nA),Vm (V)", TIME_MS / 1e3, CURRENT_PA / 1e3, VOLTAGE_MV / 1e3),
        text("# my cell\n# t V I", TIME_MS, VOLTAGE_MV, CURRENT_PA, separator=" "),
        text("", TIME_MS / 1000, CURRENT_PA, VOLTAGE_MV, separator="\t", end="\r\n"),
        text("t;V;I", TIME_MS, VOLTAGE_MV, CURRENT_PA, separator=";").replace(".", ","),
        text(
            'ATF\t1.0\n1\t3\n"A=B"\n"Time (s)"\t"Trace #1 (mV)"\t"Trace #1 (pA)"',
            TIME_MS / 1000,
            VOLTAGE_MV,
            CURRENT_PA,
            separator="\t",
        ),
        text("t_ms,v,i", TIME_MS, VOLTAGE_MV, CURRENT_PA, end=",remark\n"),
    ],
    ids=["plain", "units", "comments", "bare", "decimal commas", "axon", "remarks"],
)
def test_columns_of_text(content):
    Path("cell.txt").write_text(content)
    Path("cell.csv.gz").write_bytes(gzip.compress(content.encode("utf-16")))
    assert is_the_sweep(av.read_clamp("cell.txt"))
    assert is_the_sweep(av.read_clamp(["cell.txt", "cell.csv.gz"]), 2)


def test_sweeps_in_one_table_and_a_junction_potential():
    columns = [
        np.repeat([1, 2], 300),
        *(np.tile(x, 2) for x in (TIME_MS, VOLTAGE_MV + 12, CURRENT_PA)),
    ]
    Path("a.csv").write_text(text("sweep,t_ms,v_mv,i_pa", *columns))
    Path("b.csv").write_text(text("t_ms,v_mv,i_pa", *columns[1:]))
    assert all(is_the_sweep(av.read_clamp(name, junction_mv=12), 2) for name in ["a.csv", "b.csv"])


def test_a_pair_of_files():
    np.savetxt("cell_1v.dat.gz", VOLTAGE_MV)
    np.savetxt("cell_1i.dat.gz", CURRENT_PA / 1000)
    said = {"sample_ms": 0.1, "current_unit": "nA"}
    assert is_the_sweep(av.read_clamp("cell_1v.dat.gz", "cell_1i.dat.gz", **said))
    assert is_the_sweep(av.read_clamp(["cell_1i.dat.gz", "cell_1v.dat.gz"], **said))
    with pytest.warns(av.AvisimWarning, match="its current is read from cell_1i.dat.gz"):
        assert is_the_sweep(av.read_clamp("cell_1v.dat.gz", **said))
    with pytest.raises(av.InputError, match="--current-unit nA"):
        av.read_clamp("cell_1v.dat.gz", sample_ms=0.1)
    with pytest.raises(av.InputError, match="give --sample-ms"):
        av.read_clamp("cell_1v.dat.gz", current_unit="nA")
    np.savetxt("cell_1i.dat.gz", CURRENT_PA[1:] / 1000)
    with pytest.raises(av.InputError, match="300 samples of voltage and 299 of current"):
        av.read_clamp("cell_1v.dat.gz", **said)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text("t_ms,v_mv", TIME_MS, VOLTAGE_MV), "no current"),
        (text("t_ms,v,i", TIME_MS, VOLTAGE_MV / 1000, CURRENT_PA), "--voltage-unit"),
        (text("t_ms,v,i", TIME_MS**1.1, VOLTAGE_MV, CURRENT_PA), "not evenly spaced"),
        (text("t_ms,v,i", TIME_MS, np.where(TIME_MS > 9, -50, -70), VOLTAGE_MV), "voltage clamp"),
        (text("t_ms,v,i", TIME_MS, VOLTAGE_MV, CURRENT_PA) + "30,nan,0\n", "line 302"),
        (text("t_ms,v,i", TIME_MS, VOLTAGE_MV, CURRENT_PA) + "30,-70\n", "equal length"),
        (text("t_ms,v,i\nn/a,-70,0", TIME_MS, VOLTAGE_MV, CURRENT_PA), "line 2"),
        ("", "no columns of numbers"),
    ],
    ids=lambda value: value[-20:],
)
def test_bad_text_is_refused(content, message):
    Path("cell.csv").write_text(content)
    with pytest.raises(av.InputError, match=f"cell.csv.*{re.escape(message)}"):
        av.read_clamp("cell.csv")


@pytest.mark.parametrize("name", ["a.abf", "a.ibw", "a.nwb", "a.csv.gz", "a.pkl", "a.xyz"])
def test_a_damaged_file_is_refused(name):
    Path(name).write_bytes(b"\x1f\x8b nonsense")
    with pytest.raises(av.InputError, match=name):
        av.read_clamp(name)


def write_nwb(path, kind, stimulus_kind):
    from pynwb import NWBHDF5IO, NWBFile

    file = NWBFile("synthetic", "a", datetime(2020, 1, 1, tzinfo=UTC))
    device = file.create_device(name="amplifier")
    common = {"electrode": file.create_icephys_electrode(name="e", description="", device=device)}
    common |= {"rate": 1e4, "gain": 1.0}
    held = {"bias_current": -1e-11} if "Current" in kind.__name__ else {}
    for sweep in range(2):
        file.add_intracellular_recording(
            electrode=common["electrode"],
            response=kind(name=f"r{sweep}", data=VOLTAGE_MV, conversion=1e-3, **common, **held),
            stimulus=stimulus_kind(name=f"s{sweep}", data=(CURRENT_PA + 10) * 1e-12, **common),
        )
    with NWBHDF5IO(path, "w") as out:
        out.write(file)


def test_nwb_with_its_bias_current_and_in_voltage_clamp():
    series = pytest.importorskip("pynwb.icephys")
    write_nwb("cell.nwb", series.CurrentClampSeries, series.CurrentClampStimulusSeries)
    assert is_the_sweep(av.read_clamp("cell.nwb"), 2)
    write_nwb("held.nwb", series.VoltageClampSeries, series.VoltageClampStimulusSeries)
    with pytest.raises(av.InputError, match="voltage-clamp"):
        av.read_clamp("held.nwb")


def test_another_format_of_neos():
    neo, pq = pytest.importorskip("neo"), pytest.importorskip("quantities")
    block, segment = neo.Block(), neo.Segment()
    for values, unit in [(VOLTAGE_MV / 1000, "V"), (CURRENT_PA / 1000, "nA")]:
        segment.analogsignals.append(neo.AnalogSignal(values, unit, sampling_rate=10 * pq.kHz))
    block.segments.append(segment)
    neo.io.NeoMatlabIO("cell.mat").write_block(block)
    assert is_the_sweep(av.read_clamp("cell.mat"))


def test_igor_waves_of_version_2():
    for channel, (values, unit) in enumerate([(VOLTAGE_MV / 1e3, b"V"), (CURRENT_PA / 1e12, b"A")]):
        header = bytearray(110)
        struct.pack_into("<h", header, 0, 2)
        struct.pack_into("<4s4sl2xdd", header, 34, unit, b"s", len(values), 1e-4, 0)
        data = values.astype("<f4").tobytes() + bytes(16)
        start = struct.pack("<hllL", 2, 110 + len(data), 0, 0)
        checksum = -int(np.frombuffer(start + header + data[:16], "<u2").sum()) % 2**16
        Path(f"cell_ch{channel}.ibw").write_bytes(
            start + struct.pack("<H", checksum) + header + data
        )
    assert is_the_sweep(av.read_clamp("cell_ch0.ibw"))


def test_an_axon_file_of_version_1_with_its_holding_level():
    from pyabf.abfWriter import writeABF1

    writeABF1(np.tile(VOLTAGE_MV, (2, 20)), "cell.abf", 10_000, units="mV")
    data = bytearray(Path("cell.abf").read_bytes())
    # Its header ends before the fields of the waveform, which must not read samples.
    data[2048:2048] = bytes(4096)
    struct.pack_into("<i", data, 40, 12)
    struct.pack_into("<8s", data, 1346, b"pA      ")
    struct.pack_into("<f", data, 1394, -25)
    Path("cell.abf").write_bytes(data)
    found = av.read_clamp("cell.abf")
    assert np.array(found.voltage_mv) == pytest.approx(np.tile(VOLTAGE_MV, (2, 20)), abs=0.01)
    assert np.all(np.array(found.current_pa) == -25)


@pytest.mark.parametrize("name", ["171116sh_0016", "171116sh_0018", "190619B_0003"])
def test_recorded_axon_files_agree_with_pyabf_and_neo(shared, name):
    import neo
    import pyabf

    path = str(shared / f"data/current-clamp/abf/{name}.abf")
    found, abf = av.read_clamp(path), pyabf.ABF(path)
    segments = neo.io.AxonIO(path).read_block().segments
    assert len(found.voltage_mv) == abf.sweepCount == len(segments)
    assert found.sample_ms == pytest.approx(1000 / abf.dataRate)
    for sweep, segment in enumerate(segments):
        abf.setSweep(sweep)
        np.testing.assert_allclose(found.current_pa[sweep], abf.sweepC)
        np.testing.assert_allclose(found.voltage_mv[sweep], abf.sweepY)
        np.testing.assert_allclose(
            found.voltage_mv[sweep], segment.analogsignals[0].magnitude[:, 0], atol=1e-3
        )


def test_other_recorded_files(shared):
    import neo

    folder = shared / "data/current-clamp"
    with pytest.raises(av.InputError, match="is a voltage-clamp recording"):
        av.read_clamp(folder / "abf/model_vc_step.abf")
    for path in folder.glob("cortex-igor/*ch2*"):
        found, signal = av.read_clamp(path), neo.io.IgorIO(str(path)).read_analogsignal()
        assert found.sample_ms == pytest.approx(float(signal.sampling_period.rescale("ms")))
        np.testing.assert_allclose(found.voltage_mv[0], 1000 * signal.magnitude[:, 0], rtol=1e-6)
        assert 100 < np.abs(found.current_pa).max() < 1100
    found = av.read_clamp(folder / "hvc/20120406_1_3_19v.dat.gz", sample_ms=0.02, current_unit="nA")
    (voltage,), (spikes,) = found.voltage_mv, found.spikes
    assert len(spikes) == np.sum((voltage[:-1] <= -15) & (voltage[1:] > -15))
