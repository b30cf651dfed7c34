"""Spikes in a voltage, repeats of a current, and scores that must not flatter. All is synthetic."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import bessel, lfilter

import avisim as av
from avisim.clamp.features import Sweep, features_of
from avisim.clamp.fit import problem_of
from avisim.clamp.parameters import NAMES
from avisim.clamp.search import search
from avisim.data import clamp_repeats
from avisim.data.clamp_recording import repeats_in
from avisim.errors import gathered_notes

CELL = av.CMCell(c_m=50, g_klt=20)
T = 0.1 * np.arange(2000)
STEP = (T > 50) & (T < 150)


def noise(seed, n, sd):
    return np.random.default_rng(seed).normal(0, sd, n)


def played(seed, ms=300):
    return np.repeat([0, 0, *(80 + noise(seed, ms // 10 - 2, 120))], 100)


def recorded(current, seed=0):
    (voltage,) = av.simulate(CELL, current, 0.1, record="voltage").voltage_mv
    return av.ClampRecording(current, voltage[:-1] + noise(seed, len(current), 0.3), 0.1)


def joined(*recordings):
    currents, voltages = zip(*((x.current_pa[0], x.voltage_mv[0]) for x in recordings), strict=True)
    return av.ClampRecording(currents, voltages, 0.1)


def fit_of(recording, *free, effort=0.05, **how):
    fix = [name for name in NAMES if name not in free]
    with gathered_notes(printed=False) as notes:
        found = av.fit_cell(recording, cell=CELL, fix=fix, effort=effort, threads=1, **how)
    return found, " ".join(notes)


def spikes_in(voltage_mv, sample_ms):
    return av.ClampRecording(np.full(len(voltage_mv), 100), voltage_mv, sample_ms).spikes[0]


def bumps(times_ms, peaks_ms, sd_ms):
    return np.exp(-0.5 * ((times_ms[:, np.newaxis] - peaks_ms) / sd_ms) ** 2).sum(axis=1)


@pytest.mark.parametrize("sample_ms", [0.02, 0.05, 0.1, 0.2])
@pytest.mark.parametrize(("height_mv", "sd_ms"), [(70, 0.2), (35, 0.25), (90, 0.1)])
def test_every_spike_up_to_600_hz_is_found(sample_ms, height_mv, sd_ms):
    times_ms = np.arange(0, 100, sample_ms)
    for interval_ms in (1000 / 600, 1.9, 2, 2.1, 3):
        peaks_ms = 10 + interval_ms * np.arange(25) + noise(0, 25, 0.04)
        voltage = -55 + height_mv * bumps(times_ms, peaks_ms, sd_ms) + noise(1, len(times_ms), 0.2)
        assert spikes_in(voltage, sample_ms) == pytest.approx(peaks_ms - 0.15, abs=0.25)


@pytest.mark.parametrize("sample_ms", [0.02, 0.05, 0.1, 0.25, 1])
def test_a_lone_artefact_is_no_spike(sample_ms):
    times_ms = np.arange(0, 100, sample_ms)
    voltage = -65 + 90 * bumps(times_ms, [80], 0.6) + noise(0, len(times_ms), 0.3)
    voltage[round(10 / sample_ms)] = 40
    voltage[round(20 / sample_ms)] = -150
    if sample_ms <= 0.1:
        for start_ms, tau_ms in [(30, 0.05), (50, 0.3), (77.5, 0.1)]:
            voltage += 120 * np.exp(-np.abs(times_ms - start_ms) / tau_ms) * (times_ms >= start_ms)
    assert spikes_in(voltage, sample_ms) == pytest.approx([79.3], abs=0.2)


def test_a_sudden_narrow_spike_with_an_undershoot_is_one():
    after_ms = np.maximum(T - 100, 0)
    spike = 100 * np.exp(-after_ms / 0.25) - 20 * np.exp(-after_ms / 3)
    assert len(spikes_in(-50 + spike * (T >= 100), 0.1)) == 1


def n_currents(currents):
    voltages = np.full(np.shape(currents), -70) + noise(0, len(T), 1)
    return [len(x.voltages_mv) for x in repeats_in([av.ClampRecording(currents, voltages, 0.1)])]


@pytest.mark.parametrize("noise_pa", [0, 4])
@pytest.mark.parametrize(
    "currents",
    [
        [STEP * 60 * np.sin(2 * np.pi * hz * T / 1000) for hz in (100, 200, 300, 400)],
        [((T >= 20) & (T < 20.5)) * pa for pa in (1000, 1050, 1100)],
        [2000 * np.isin(T // 1, [20, 20 + ms]) for ms in (2, 3, 4)],
        [STEP * pa for pa in (500, 510, 520)],
        [300 * STEP + noise(seed, len(T), 50) for seed in range(3)],
        [np.full(len(T), pa) for pa in (0, 10, 20)],
    ],
    ids=["sines", "pulses", "pairs", "steps", "white noise", "constant"],
)
def test_repeats_are_merged_and_distinct_currents_are_not(currents, noise_pa):
    heard = [each for each in currents for _ in range(3)]
    smooth = lfilter(*bessel(4, 2, fs=10, norm="mag"), noise(9, (len(heard), len(T)), 1))
    assert n_currents(heard + noise_pa * smooth / smooth.std()) == [3] * len(currents)


@pytest.mark.parametrize("noise_pa", [0, 4])
def test_only_near_currents_are_compared(monkeypatch, noise_pa):
    calls, alike = [], clamp_repeats._are_alike
    monkeypatch.setattr(clamp_repeats, "_are_alike", lambda *pair: calls.append(1) or alike(*pair))
    currents = np.repeat(noise(0, (100, 20), 80), 100, axis=1).repeat(2, axis=0)
    assert n_currents(currents + noise(1, currents.shape, noise_pa)) == [2] * 100
    assert len(calls) == 100


def test_a_coarsely_digitised_voltage_is_no_voltage_clamp():
    current = lfilter([3], [1, -0.98], noise(0, 10_000, 1))
    voltage = 0.3 * np.round(recorded(current).voltage_mv[0] / 0.3)
    assert len(np.unique(voltage)) < 100
    assert av.ClampRecording(current, voltage, 0.1).voltage_mv[0] == pytest.approx(voltage)


def test_noise_in_a_measured_current_hides_neither_its_holding_level_nor_its_step():
    current = np.repeat([-60, -110, -60], [11_000, 2000, 500])
    voltage, current = recorded(current).voltage_mv[0][10_000:], current[10_000:]
    truth = av.CellFit(cell=CELL, ensemble=[], parameters=[], offset_mv=0, series_mohm=0)
    noisy = current + noise(1, len(current), 8)
    assert truth.evaluate(av.ClampRecording(noisy, voltage, 0.1))["rms_mv"] < 0.5
    clean, measured = (features_of([Sweep(each, voltage, 0.1)]) for each in (current, noisy))
    assert measured["input_resistance_mohm"] == pytest.approx(clean["input_resistance_mohm"], 0.03)


@cache
def trained():
    training = recorded(played(0, 600))
    return training, fit_of(training, "g_l", effort=0.02)[0]


@pytest.mark.parametrize(
    "copy",
    [
        lambda i, v: (i, v),
        lambda i, v: (i[1234:4000], v[1234:4000]),
        lambda i, v: (i + noise(1, len(i), 3), np.round(v - 12.3, 2)),
        lambda i, v: (np.append(played(5), i), np.append(recorded(played(5), 5).voltage_mv, v)),
    ],
    ids=["whole", "a part", "shifted and rounded", "within a longer sweep"],
)
def test_what_trained_a_fit_does_not_test_it(copy):
    training, found = trained()
    seen = av.ClampRecording(*copy(*training.current_pa, *training.voltage_mv), 0.1, "other")
    with pytest.warns(av.AvisimWarning, match="other: the fit has seen .* no test"):
        found.evaluate(seen)
    new, repeat = recorded(played(1)), recorded(played(0, 600), seed=1)
    with pytest.warns(av.AvisimWarning, match="of sweep 2, so only the others"):
        assert found.evaluate(joined(new, seen, repeat)) == found.evaluate(joined(new, repeat))


def test_the_order_of_sweeps_decides_nothing():
    currents = [played(k // 2, 150) + noise(k, 1500, 2) for k in range(5)]
    sweeps = [recorded(current, k) for k, current in enumerate(currents)]
    one, other = (
        fit_of(each, "g_l", "c_m", effort=0.02)[0] for each in (sweeps, joined(*sweeps[::-1]))
    )
    assert one.cell == other.cell


@pytest.mark.parametrize(("limits", "status"), [((20, 45), "not bound"), ((20, 90), "bound")])
def test_a_limit_does_not_pass_for_the_data(limits, status):
    found, notes = fit_of(trained()[0], "c_m", bounds={"c_m": limits})
    assert found.parameters[0]["status"] == status
    assert ("at its limit of 45" in notes) == (status == "not bound")


def test_a_search_that_has_converged_ends():
    recording, steps = recorded(np.repeat([0, -30], [100, 400])), []
    with pytest.warns(av.AvisimWarning, match="has no spikes"):
        problem = problem_of([recording], CELL, set(NAMES) - {"g_l"}, {}, effort=100, seed=0)
    found = search(problem, ("full", 0, True, []), 1, steps.append)
    assert found["values"][NAMES.index("g_l")] == pytest.approx(CELL.g_l, rel=0.1)
    assert max(steps) < 10


def test_settings_that_do_not_count_are_named_and_an_earlier_fits_data_are_no_test(tmp_path):
    first, second = recorded(played(0)), recorded(played(1))
    fix = ["kinetics", "g_klt=3", "g_klt=30", "g_ks=0"]
    bound = ["g_h=0:1", "g_h=0:2", "ks_m.shift=-1:1", "na_m.shift=-1:1"]
    settings = av.FitSettings(
        first, cell="tonic:g_na=700,g_klt=9", fix=fix, bound=bound, effort=0.02
    )
    with gathered_notes(printed=False):
        found = av.run_fit(settings, av.RunOptions(workers=1, output=tmp_path / "a"))
    notes = " ".join(av.read_result(tmp_path / "a").summary["notes"])
    for words in [
        *("--fix names g_klt twice", "--bound names g_h twice", "ks_m.shift has no effect"),
        *("but for na_m.shift", "g_na is fitted, though", "g_klt in --cell does not count"),
    ]:
        assert words in notes
    assert found.fit.cell.g_klt == 30
    settings = av.FitSettings(second, test=first, cell=str(tmp_path / "a"), effort=0.02)
    with gathered_notes(printed=False) as notes:
        assert av.run_fit(settings, av.RunOptions(workers=1)).coincidence is None
    assert "no test" in " ".join(notes)

    stored = tmp_path / "a/result.h5"
    whole = stored.read_bytes()
    for old, new in [(b'"coincidence"', bytes(13)), (b'"g_klt": 30', b'"g_klt": 31')]:
        stored.write_bytes(whole.replace(old, new))
        with pytest.raises(av.InputError, match=r"result.h5: is damaged"):
            av.read_cell(stored.parent)


def test_a_fit_of_nothing_is_refused(command):
    assert "no recordings are given" in command("fit", "-o", "out", fails=True)
    assert not Path("out").exists()


def test_the_search_counts_a_models_spikes_at_over_600_hz():
    """Pulses drive a passive membrane past the level of a spike once every 1.5 ms."""
    current, rest_mv = np.tile(np.repeat([0, 0, 10_000.0], 5), 100), np.full(1500, -70.0)
    usual = {name: getattr(CELL, name, name.endswith(("time", "slope"))) for name in NAMES}
    passive = {name: 0 for name in NAMES if name.startswith("g_")} | {"g_l": 100, "c_m": 20}
    with pytest.warns(av.AvisimWarning, match="has no spikes"):
        problem = problem_of([av.ClampRecording(current, rest_mv, 0.1)], CELL, (), {}, 1, 0)
    _, of_trains = problem.in_core().misfit([*(usual | passive).values()])
    # Against no recorded spike, this term is log(1 + spikes / 2).
    assert 2 * np.expm1(of_trains[2]) == pytest.approx(100)


@pytest.mark.parametrize(
    ("name", "value"),
    [("na_m.time", 1e-30), ("na_m.slope", 1e30), ("series_mohm", 1e30), ("e_k", np.nan)],
)
def test_an_absurd_value_is_not_fixed_nor_a_bound(name, value):
    recording = recorded(played(0))
    for how in {"fix": {name: value}}, {"bounds": {name: sorted([1, value])}}:
        with pytest.raises(av.InputError, match=f"{name} (is|holds)"):
            av.fit_cell(recording, effort=0.02, **how)
