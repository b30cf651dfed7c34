"""Units, masks and clocks are honoured or refused, whichever library carries them."""

import dataclasses
import datetime
from functools import cache

import neo
import numpy as np
import pandas as pd
import pynapple as nap
import pytest
import quantities as pq

import avisim as av

CALL = [av.Stimulus("call", 500)]
TRACE = np.tile([-60.0, 20, -60, -55], 30)
RAMP = np.linspace(-70, -40, 12)
ITDS = np.arange(-60.0, 60, 10)


@cache
def unit_maker(library):
    if library == "quantities":
        return pq.Quantity
    if library == "pint":
        return pytest.importorskip("pint").UnitRegistry().Quantity
    return pytest.importorskip("astropy.units").Quantity


@pytest.fixture(params=["quantities", "pint", "astropy"])
def q(request):
    return unit_maker(request.param)


def cell_of(spikes, **options):
    cell = av.Responses(CALL, [spikes], **options)
    return [*cell.spikes[0], cell.intervals_ms[0]]


def fields(instance, *names):
    return [getattr(instance, name) for name in names]


# `u(plain value, a factor, the unit that this gives)` is the value with or without a unit.
CALLS = {
    "intervals": lambda u: cell_of(
        [u([100, 300], 1e-3, "s")], intervals_ms=[u([-50, 600], 1e-3, "s")]
    ),
    "lists of scalars": lambda u: cell_of(
        [[u(100, 1e-3, "s")]], intervals_ms=[(u(-50, 1e3, "us"), u(600, 1e-3, "s"))]
    ),
    "stimulus": lambda u: [
        (
            made := av.Stimulus("a", u(500, 1e-3, "s"), syllables=[u([5, 90], 1e-3, "s")])
        ).duration_ms,
        made.syllables[0][:2],
    ],
    "psth": lambda u: av.psth([u([10, 12], 1e-3, "s")], u(25, 1e-3, "s"), bin_ms=u(5, 1e-3, "s")),
    "van_rossum": lambda u: av.van_rossum([u([10], 1e-3, "s"), [14]], u(10, 1e-3, "s")),
    "detect_spikes": lambda u: av.detect_spikes(
        u(TRACE, 1e-3, "V"), u(0.1, 1e3, "us"), threshold_mv=u(-10, 1e-3, "V")
    ),
    "simulate": lambda u: (
        av.simulate(
            av.CMCell(), u([100, 50], 1e-3, "nA"), u(100, 1e-3, "s"), record="voltage"
        ).voltage_mv
    ),
    "simulate rows": lambda u: (
        av.simulate(av.CMCell(), [u([100], 1e-3, "nA"), [u(50, 1e-3, "nA")]], 100).spikes
    ),
    "steps": lambda u: av.current_steps(av.CMCell(), u(50, 1e-3, "nA"), u(200, 1e-3, "s")).rate_hz,
    "cell": lambda u: fields(
        av.CMCell(c_m=u(50, 1e-3, "nF"), g_na=u(800, 1e-3, "uS"), e_k=u(-80, 1e-3, "V")),
        *["c_m", "g_na", "e_k"],
    ),
    "gate": lambda u: dataclasses.astuple(
        av.CMCell().replace(na_m={"v_half": u(-40, 1e-3, "V"), "t0": u(1, 1e-3, "s")}).na_m
    ),
    "recipe": lambda u: fields(
        av.Recipe(f_max_hz=u(7000, 1e-3, "kHz"), floor_pa=u(-40, 1e-3, "nA")),
        *["f_max_hz", "floor_pa"],
    ),
    "rf": lambda u: fields(
        dataclasses.replace(
            av.draw_rfs(1)[0],
            phase_t=u(1, 180 / np.pi, "deg"),
            omega_f_per_khz=u(0.5, 1e-3, "1/Hz"),
        ),
        *["phase_t", "omega_f_per_khz"],
    ),
    "sound": lambda u: [av.Sound(TRACE / 100, u(40_000, 1e-3, "kHz")).duration_ms],
    "demo_songs": lambda u: [av.demo_songs(1, rate_hz=u(32_000, 1e-3, "kHz"))[0].duration_ms],
    "white_noise": lambda u: [av.white_noise(u(2, 1e3, "ms"), frame_ms=u(5, 1e-3, "s")).stop_ms],
    "spectrogram": lambda u: av.Spectrogram([[1.0]], u([2000], 1e-3, "kHz")).freq_hz,
    "circuit": lambda u: av.icx.Circuit().respond(u(ITDS, 1e-3, "ms"), u([4, 5], 1e3, "Hz")),
    "settings": lambda u: fields(
        av.icx.Settings(
            spine_diam=u(0.3, 1e3, "nm"),
            ra=u(100, 1e-2, "ohm*m"),
            weight=u(0.03, 1e3, "nS"),
            g_pas=u(0.001, 1e4, "S/m**2"),
            cm=u(1, 1e-2, "F/m**2"),
            mg_mm=u(2, 1e-3, "mol/L"),
            best_itd_us=u(20, 1e-3, "ms"),
        ),
        *["spine_diam", "ra", "weight", "g_pas", "cm", "mg_mm", "best_itd_us"],
    ),
    "ring_spine": lambda u: [av.icx.ring_spine(u(15, 1e3, "nm"), diam=u(1, 1e3, "nm")).area_um2],
    "add_spines": lambda u: [
        av.icx.add_spines(
            av.icx.spiny_cell(), per_um=u(0.01, 1e3, "1/mm"), length=u(5, 1e3, "nm")
        ).area_um2
    ],
    "response_mv": lambda u: [av.icx.response_mv(u(TRACE, 1e-3, "V"), u(1, 1e-3, "s"))],
    "fit_stack": lambda u: [
        (
            fit := av.icx.fit_stack(
                u([RAMP, RAMP], 1e-3, "V"), u(RAMP**2 / -70, 1e-3, "V"), u(ITDS, 1e-3, "ms")
            )
        ).v_add,
        fit.fits["linear"](u(RAMP, 1e-3, "V")),
    ],
}


@pytest.mark.parametrize("call", CALLS.values(), ids=list(CALLS))
def test_another_unit_gives_the_same_answer(call, q):
    plain = call(lambda value, factor, unit: value)
    found = call(lambda value, factor, unit: q(np.multiply(value, factor), unit))
    assert len(plain)
    for one, other in zip(found, plain, strict=True):
        np.testing.assert_allclose(one, other, rtol=1e-7)


@pytest.mark.parametrize(
    "call",
    [
        lambda q: av.Responses(CALL, [[q([1.0], "mV")]]),
        lambda q: av.detect_spikes(q(TRACE, "pA"), 1),
        lambda q: av.simulate(av.CMCell(), q([1.0], "mV")),
        lambda q: av.MatrixRF(q([1.0, 2], "pA")),
        lambda q: av.Sound(q(TRACE, "Pa"), 40_000),
        lambda q: av.CMCell(g_na=q(0.1, "S/cm**2")),
        lambda q: av.Recipe(snr=q(2, "s")),
        lambda q: av.Recipe(f_max_hz=q(7000, "rad/s")),
    ],
)
def test_a_unit_that_does_not_suit_is_refused(call, q):
    with pytest.raises(av.InputError, match=r"does not convert|takes no unit"):
        call(q)


@pytest.mark.parametrize(
    "train",
    [
        nap.Ts(np.array([0.1, 0.3])),
        pd.to_timedelta([0.1, 0.3], "s"),
        pd.Series(pd.to_timedelta([0.1, 0.3], "s")),
        np.array([100_000, 300_000], "timedelta64[us]"),
        [datetime.timedelta(seconds=0.1), datetime.timedelta(seconds=0.3)],
        np.ma.masked_equal([100, 0, 300, 0], 0),
        np.ma.masked_invalid([100, 300, np.nan]),
    ],
)
def test_every_kind_of_train_gives_its_times(train):
    assert [each.tolist() for each in cell_of([train])] == [[100, 300], [[0, 500]]]


def test_astropys_columns_and_masks():
    table, masked = (pytest.importorskip(f"astropy.{name}") for name in ["table", "utils.masked"])
    for train in [
        table.Column([0.1, 0.3], unit="s"),
        table.MaskedColumn([0.1, 0.2, 0.3], unit="s", mask=[0, 1, 0]),
        masked.Masked(unit_maker("astropy")([0.1, 0.2, 0.3], "s"), mask=[0, 1, 0]),
    ]:
        assert cell_of([train])[0].tolist() == [100, 300]


def test_epochs_serve_as_intervals():
    for intervals in [nap.IntervalSet(0.1, 0.4), neo.Epoch([0.1] * pq.s, [0.3] * pq.s)]:
        assert cell_of([[200]], intervals_ms=[intervals])[1].tolist() == [[100, 400]]
        with pytest.raises(av.InputError, match="give its onset"):
            av.Stimulus("a", 500, syllables=intervals)


def test_a_train_says_when_it_was_recorded():
    own = neo.SpikeTrain([0.1], 0.25, units="s", t_start=-1)
    restricted = nap.Ts(np.array([0.1, 0.2, 3])).restrict(nap.IntervalSet(-1, 0.25))
    for train in [own, restricted]:
        assert cell_of([train])[1].tolist() == [[-1000, 250]]
        with pytest.warns(av.AvisimWarning, match="recorded from -1000 to 250 ms"):
            av.psth([train], 500)
    late = neo.SpikeTrain([10.1], 10.5, units="s", t_start=10)
    with pytest.raises(av.InputError, match="starts at 10000 ms"):
        cell_of([late])
    with pytest.warns(av.AvisimWarning, match="different times"):
        av.van_rossum([own, late])


def test_a_signals_own_clock_must_be_the_stated_one():
    signal = neo.AnalogSignal(TRACE / 1000, "V", sampling_rate=10 * pq.kHz)
    series = nap.Tsd(np.arange(len(TRACE)) / 10_000, TRACE)
    for each in [signal, series]:
        np.testing.assert_allclose(av.detect_spikes(each, 0.1), av.detect_spikes(TRACE, 0.1))
        with pytest.raises(av.InputError, match=r"every 0\.1 ms.*set sample_ms"):
            av.detect_spikes(each, 0.05)
    with pytest.warns(av.AvisimWarning, match="at 2000 ms on its own clock"):
        av.detect_spikes(signal.time_shift(2 * pq.s), 0.1)
    with pytest.raises(av.InputError, match="set rate_hz"):
        av.Sound(series, 44_100)
    step = neo.AnalogSignal([0.1] * 1000, "nA", sampling_rate=10 * pq.kHz)
    assert len(av.simulate(av.CMCell(), step, 0.1).spikes[0]) == 3
    with pytest.raises(av.InputError, match="set frame_ms"):
        av.simulate(av.CMCell(), step)


def test_a_mask_is_refused_where_no_value_can_be_left_out():
    masked = np.ma.masked_greater(TRACE, 0)
    for call in [
        lambda: av.detect_spikes(masked, 1),
        lambda: av.simulate(av.CMCell(), masked),
        lambda: av.simulate(av.CMCell(), np.ma.stack([masked, masked])),
        lambda: av.Sound(masked, 1000),
        lambda: av.MatrixRF([masked, masked]),
        lambda: av.current_steps(av.CMCell(), masked),
        lambda: av.cc_norm(av.Responses(CALL, [[[1], [2]]]), [masked[:50]]),
    ]:
        with pytest.raises(av.InputError, match="masked values"):
            call()


def test_a_masked_point_of_a_curve_is_a_missing_one():
    curve = np.ma.masked_greater([0, 1, 0, 1, 4, 2, 0, 99], 50)
    with pytest.warns(av.AvisimWarning, match="1 of 8 responses are missing"):
        assert av.icx.itd_tuning(ITDS[:8], curve, noise=0).sps_percent == 75
    with pytest.warns(av.AvisimWarning, match="1 of 12 points lack a value"):
        assert av.icx.fit_spiking(np.ma.masked_less(RAMP, -69), RAMP + 70).n_points == 11
