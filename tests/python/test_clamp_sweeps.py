"""Sweeps and clocks in NWB, Igor and Neo's formats, and the check that the voltage answers."""

import logging
import re
from datetime import UTC, datetime
from pathlib import Path

import h5py
import numpy as np
import pytest

import avisim as av
from avisim.errors import gathered_notes
from clamp_files import add_series, levels, passive, write_wave

STEPS = np.array([levels((100, 400, x)) for x in (-80, -30, 40, 100)])
VOLTAGES = passive(STEPS)
CURRENT, VOLTAGE = STEPS[3], VOLTAGES[3]
TIME_S = np.arange(640) / 2000


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(*paths, **options):
    with gathered_notes(printed=False) as notes:
        return av.read_clamp(*paths, **options), " ".join(notes)


def notes_of(paths, currents, voltages, **options):
    """The files must give these sweeps."""
    found, notes = read(paths, **options)
    assert found.sample_ms == 0.5
    given = [*found.current_pa, *found.voltage_mv]
    for sweep, expected in zip(given, [*currents, *voltages], strict=True):
        np.testing.assert_allclose(sweep, expected, atol=1e-3)
    return notes


def filled(values, start, end, filler):
    return np.r_[values[:start], np.full(len(values[start:end]), filler), values[end:]]


def write_nwb(*sweeps):
    """A sweep is what differs from the usual in its response, and in its stimulus."""
    with h5py.File("a.nwb", "w") as file:
        for k, (response, stimulus) in enumerate(sweeps):
            usual = {"sweep_number": k, "start": 0.0, "rate": 2000}
            voltage = {"data": VOLTAGE, "unit": "volts", "conversion": 1e-3}
            add_series(file, f"acquisition/r{k}", "", usual | voltage | response)
            current = {"data": CURRENT, "unit": "amperes", "conversion": 1e-12}
            add_series(file, f"stimulus/presentation/s{k}", "Stimulus", usual | current | stimulus)
    return "a.nwb"


def test_nwb_units_conversions_offsets_and_bias():
    response = {"data": (VOLTAGE + 60) * 50, "unit": "mV", "conversion": 0.02, "offset": -60}
    stimulus = {"data": CURRENT[:, None] / 1000, "unit": "nanoamperes", "conversion": 1}
    write_nwb((response | {"bias_current": np.float32(-2e-11)}, stimulus))
    assert not notes_of("a.nwb", [CURRENT - 20], [VOLTAGE])


@pytest.mark.parametrize(
    ("response", "stimulus"),
    [
        ({"data": filled(VOLTAGE, 300, 640, 0)}, {}),
        ({"data": filled(VOLTAGE + 14, 300, 640, 0), "offset": -0.014}, {}),
        ({"data": filled(VOLTAGE, 300, 640, np.nan)}, {}),
        ({}, {"data": filled(CURRENT, 300, 640, np.nan)}),
        ({"data": VOLTAGE[:300]}, {}),
    ],
)
def test_an_aborted_sweep_is_cut_where_it_stopped(response, stimulus):
    write_nwb(({}, {}), (response, stimulus))
    notes = notes_of("a.nwb", [CURRENT, CURRENT[:300]], [VOLTAGE, VOLTAGE[:300]])
    assert "r1 is cut short" in notes


@pytest.mark.parametrize(
    ("response", "stimulus"),
    [
        ({"data": filled(VOLTAGE, 200, 230, np.nan)}, {}),
        ({"data": filled(VOLTAGE, 5, 640, 0)}, {}),
        ({"data": 0 * VOLTAGE}, {}),
        ({"data": np.nan * VOLTAGE}, {}),
        ({"data": VOLTAGE + 70}, {}),
        ({"data": filled(VOLTAGE, 200, 230, 900)}, {}),
        ({"data": []}, {}),
        ({"unit": "furlongs"}, {}),
        ({"bias_current": -20}, {}),
        ({"rate": 0}, {}),
        ({}, {"rate": 1000}),
        ({"rate": 4000}, {"rate": 4000}),
        ({"timestamps": TIME_S**2}, {}),
    ],
)
def test_one_bad_sweep_does_not_cost_the_file(response, stimulus):
    write_nwb(({}, {}), (response, stimulus), ({}, {}))
    assert "left out" in notes_of("a.nwb", [CURRENT] * 2, [VOLTAGE] * 2)


def test_a_lone_sweep_is_split_at_its_gaps_or_refused():
    write_nwb(({"data": filled(VOLTAGE, 200, 230, np.nan)}, {}))
    parts = [[each[:200], each[230:]] for each in (CURRENT, VOLTAGE)]
    assert "r0 has gaps" in notes_of("a.nwb", *parts)
    with pytest.raises(av.InputError, match=r"a\.nwb: r0 cannot be used .*differ in rate"):
        av.read_clamp(write_nwb(({}, {"rate": 1000})))


def test_starting_times_line_up_a_stimulus():
    write_nwb(({"start": 7.0}, {"start": 7.025, "data": CURRENT[50:]}))
    assert "start at different times" in notes_of("a.nwb", [CURRENT[50:]], [VOLTAGE[50:]])
    # The stimulus has a clock of its own.
    assert not notes_of(write_nwb(({"start": 7.0}, {})), [CURRENT], [VOLTAGE])


def test_series_without_sweep_numbers_are_paired_by_their_starts():
    clocks = [{"sweep_number": None, "start": 9.0 - k} for k in range(4)]
    sweeps = zip(clocks, VOLTAGES, STEPS, strict=True)
    write_nwb(*((clock | {"data": v}, clock | {"data": i}) for clock, v, i in sweeps))
    assert not notes_of("a.nwb", STEPS[::-1], VOLTAGES[::-1])


@pytest.mark.parametrize("precision", [np.float32, float])
def test_pauses_between_timestamps_are_borders(precision):
    clock = {"timestamps": np.concatenate([900 + k + TIME_S for k in range(4)]).astype(precision)}
    write_nwb((clock | {"data": VOLTAGES.ravel()}, clock | {"data": STEPS.ravel()}))
    assert not notes_of("a.nwb", STEPS, VOLTAGES)


def test_the_ranges_of_the_table_of_recordings():
    pynwb = pytest.importorskip("pynwb")
    file = pynwb.NWBFile("synthetic", "a", datetime(2020, 1, 1, tzinfo=UTC))
    device = file.create_device(name="amplifier")
    electrode = file.create_icephys_electrode(name="e", description="", device=device)
    same = {"electrode": electrode, "rate": 2000.0, "gain": 1.0}
    response = pynwb.icephys.CurrentClampSeries(name="v", data=VOLTAGES.ravel() / 1e3, **same)
    for k in range(3):
        file.add_intracellular_recording(
            electrode=electrode,
            response=response,
            response_start_index=640 * k,
            response_index_count=640,
            stimulus=pynwb.icephys.CurrentClampStimulusSeries(
                name=f"i{k}", data=np.r_[np.zeros(900), STEPS[k]] / 1e12, **same
            ),
            stimulus_start_index=900,
            stimulus_index_count=640,
        )
    with pynwb.NWBHDF5IO("a.nwb", "w") as out:
        out.write(file)
    assert not notes_of("a.nwb", STEPS[:3], VOLTAGES[:3])


@pytest.mark.parametrize(
    ("step", "clock", "note"),
    [
        (np.float32(0.0005), "seconds", ""),
        (0.5, "msec", ""),
        (500, "µs", ""),
        (0.0005, "", "read as s"),
        (0.5, "", "read as ms"),
    ],
)
def test_igors_units(step, clock, note):
    write_wave("v.ibw", VOLTAGE * 1000, "µV", step, clock)
    write_wave("i.ibw", CURRENT / 1000, "nAmps", step, clock)
    notes = notes_of(["v.ibw", "i.ibw"], [CURRENT], [VOLTAGE])
    assert note in notes
    assert bool(note) == bool(notes)


@pytest.mark.parametrize("step", [1, 0.01])
def test_a_wave_without_a_unit_of_time_takes_the_users_step(step):
    waves = [write_wave(f"{x}.ibw", y, x, step, "") for x, y in [("mV", VOLTAGE), ("pA", CURRENT)]]
    assert not notes_of(waves, [CURRENT], [VOLTAGE], sample_ms=0.5)
    if step == 1:
        with pytest.raises(av.InputError, match="give --sample-ms"):
            av.read_clamp(waves)


def test_igors_starts_padding_and_axes():
    voltages = np.array([*VOLTAGES[:3], filled(VOLTAGE, 300, 640, np.nan)])
    write_wave("v.ibw", voltages.T, "mV", start=-0.01)
    write_wave("i.ibw", STEPS[:, 20:], "pA", axis=1)
    parts = [[*each[:3, 20:], each[3, 20:300]] for each in (STEPS, VOLTAGES)]
    assert "sweep 4 is cut short" in notes_of(["v.ibw", "i.ibw"], *parts)


def test_waves_find_their_currents_with_one_note():
    for k in range(4):
        write_wave(f"a_ch1_{k}.ibw", VOLTAGES[k], "mV")
        write_wave(f"a_ch10_{k}.ibw", STEPS[k], "pA")
    notes = notes_of([f"a_ch1_{k}.ibw" for k in range(4)], STEPS, VOLTAGES)
    assert notes.count("current is read from") == 1


@pytest.mark.parametrize("bad", [0 * VOLTAGE, np.nan * VOLTAGE, VOLTAGE + 70])
def test_one_bad_wave_does_not_cost_the_others(bad):
    paths = [write_wave(f"{k}.ibw", each, "mV") for k, each in enumerate([VOLTAGE, bad])]
    current = write_wave("played.ibw", CURRENT, "pA")
    assert "1.ibw: is left out" in notes_of(paths, [CURRENT], [VOLTAGE], current=current)
    with pytest.raises(av.InputError, match=r"1\.ibw: "):
        av.read_clamp(paths[1], current)


@pytest.mark.parametrize("n_lost", [40, 400])
def test_a_cut_wave_is_refused_without_a_flood(caplog, n_lost):
    Path("cut.ibw").write_bytes(Path(write_wave("v.ibw", VOLTAGE, "mV")).read_bytes()[:-n_lost])
    with pytest.raises(av.InputError, match=r"cut\.ibw: cannot be read as an Igor wave"):
        av.read_clamp("cut.ibw")
    assert not caplog.text
    assert logging.getLogger("igor2").level == logging.NOTSET


def test_neos_segments_in_any_order_unit_and_start():
    neo, pq = pytest.importorskip("neo"), pytest.importorskip("quantities")

    def signal(values, unit, start_ms=0, khz=2):
        return neo.AnalogSignal(values, unit, sampling_rate=khz * pq.kHz, t_start=start_ms * pq.ms)

    block = neo.Block()
    for signals in [
        [signal(VOLTAGE, "mV"), signal(CURRENT, "pA")],
        [signal(CURRENT[40:] / 1e9, "mA", 1020), signal(VOLTAGE / 1e3, "V", 1000)],
        [signal(VOLTAGE, "mV")],
        [signal(VOLTAGE, "mV", khz=4), signal(CURRENT, "pA", khz=4)],
    ]:
        block.segments.append(neo.Segment())
        block.segments[-1].analogsignals.extend(signals)
    neo.io.NeoMatlabIO("a.mat").write_block(block)
    notes = notes_of("a.mat", [CURRENT, CURRENT[40:]], [VOLTAGE, VOLTAGE[40:]])
    assert "sweep 3, sweep 4 is left out" in notes
    assert "another sample rate" in notes


def notes_on(currents, voltages, step=0.0005):
    pairs = [("pA", currents), ("mV", voltages)]
    return read([write_wave(f"{x}.ibw", np.transpose(y), x, step) for x, y in pairs])[1]


@pytest.mark.parametrize(
    ("currents", "note"),
    [
        (0 * STEPS, "the voltage steps at about"),
        (np.random.default_rng(1).normal(15, 1, STEPS.shape), "the voltage steps at about"),
        (np.random.default_rng(1).normal(0, 100, STEPS.shape), "does not"),
        (-STEPS, "falls when the current rises"),
        (np.roll(STEPS, 40, axis=1), "about (19|2[01]) ms early"),
        (np.roll(STEPS, -60, axis=1), "about (29|3[01]) ms late"),
        (STEPS[[0, 1, 3, 2]], "in their order"),
        (STEPS * [[1], [1], [1], [0]], "in their order"),
        (400 * STEPS, "MΩ, as hardly any cell does"),
    ],
)
def test_a_voltage_that_does_not_answer_its_current(currents, note):
    assert re.search(note, notes_on(currents, VOLTAGES))


def test_one_sweep_is_checked_too():
    assert "steps at about" in notes_on([0 * CURRENT], [VOLTAGE])
    noise = np.repeat(np.random.default_rng(0).normal(0, 100, (2, 80)), 50, axis=1)
    assert "does not" in notes_on(noise[:1], passive(noise[1]))
    assert "next to no current" in notes_on(0 * noise[:1], passive(noise[1]))


def test_voltage_clamp_is_known_by_its_surges_of_current():
    held = levels((100, 400, -50), rest=-70)
    noise = np.random.default_rng(0).normal(0, 0.1, 640)
    current = 5 * (held + 70) + 60 * np.diff(held, prepend=-70) + 30 * noise
    with pytest.raises(av.InputError, match="voltage-clamp"):
        notes_on([current], [held + noise])


@pytest.mark.parametrize("cell", [{}, {"c_m": 50, "g_klt": 60}, {"c_m": 200}])
def test_synthetic_cells_get_no_note(cell):
    time = np.arange(3000) / 10
    protocols = [
        [x * ((time > 50) & (time < 200)) for x in (-100, 0, 50, 150, 400)],
        [x * ((time > 50) & (time < 53)) for x in (300, 600, 1200)],
        [np.repeat([0, *np.random.default_rng(0).normal(50, 80, 29)], 100)],
        [time * (time < 250)],
        [40 * np.sin(2 * np.pi * time**2 / 5000)],
        [0 * time],
    ]
    for currents in protocols:
        runs = (
            av.simulate(av.CMCell(**cell), each, 0.1, record="voltage", progress=False)
            for each in currents
        )
        assert not notes_on(currents, [each.voltage_mv[0][:-1] for each in runs], 0.0001)


@pytest.mark.slow
def test_recorded_cells_get_no_note(shared):
    folder = shared / "data/current-clamp"
    for path in [*folder.glob("abf/1*"), *folder.glob("cortex-igor/*ch2*")]:
        assert "Check" not in read(path)[1]
    for path in folder.glob("hvc/*v.dat.gz"):
        assert "Check" not in read(path, sample_ms=0.02, current_unit="nA")[1]
    cells = [sorted(each.glob("*ch1*.ibw")) for each in folder.glob("sscx/*/")]
    assert len(cells) == 7
    assert not any("Check" in read(paths)[1] for paths in cells)


@pytest.mark.parametrize(
    ("of_current", "of_voltage", "shared", "note"),
    [
        (slice(0, 600), slice(40, 640), slice(40, 600), "Sweep 1 is cut"),
        (slice(50, 640), slice(0, 640), slice(50, 640), "first sample, at 25 ms"),
        (slice(0, 500), slice(0, 640), slice(0, 500), "Sweep 1 is cut"),
    ],
)
def test_signals_in_memory_are_lined_up_by_their_clocks(of_current, of_voltage, shared, note):
    neo, pq = pytest.importorskip("neo"), pytest.importorskip("quantities")

    def signal(values, unit, part, later_s=0):
        start = (part.start / 2000 + later_s) * pq.s
        return neo.AnalogSignal(values[part], unit, sampling_rate=2 * pq.kHz, t_start=start)

    with gathered_notes(printed=False) as notes:
        found = av.ClampRecording(
            signal(CURRENT, "pA", of_current), signal(VOLTAGE, "mV", of_voltage), 0.5
        )
        # A stimulus that is stored once serves a later sweep too.
        repeated = av.ClampRecording(
            signal(CURRENT, "pA", shared), [signal(VOLTAGE, "mV", shared, s) for s in (0, 5)], 0.5
        )
    assert note in " ".join(notes)
    for each in found, repeated:
        np.testing.assert_allclose(each.current_pa[-1], CURRENT[shared])
        np.testing.assert_allclose(each.voltage_mv[-1], VOLTAGE[shared])
