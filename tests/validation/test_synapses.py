"""The NMDA synapse and the spike sources in NEURON, against closed forms."""

import numpy as np
import pytest
from scipy import stats

import avisim as av

MOST_OPEN = 0.35 / 0.385


def run(h, stop_ms):
    context = h.ParallelContext()
    context.set_maxstep(10)
    h.finitialize(-65)
    context.psolve(stop_ms)


def open_share(times_ms, start_ms, stop_ms):
    """For transmitter from start to stop."""
    risen = MOST_OPEN * (1 - np.exp(-0.385 * (np.clip(times_ms, start_ms, stop_ms) - start_ms)))
    return risen * np.exp(-0.035 * np.maximum(times_ms - stop_ms, 0))


@pytest.mark.parametrize("cvode", [False, True])
@pytest.mark.parametrize(
    ("trains", "peak"),
    [([[2]], 0.290499), ([np.arange(2, 50, 0.5)], 0.909091), ([[2, 2.5], [3], [30]], None)],
    ids=["one spike", "saturation", "three connections"],
)
def test_nmda_meets_its_closed_forms(h, cvode, trains, peak):
    soma = h.Section()
    soma.insert("pas")
    soma.e_pas = -65
    synapse, weight_us = h.AviNMDA(soma(0.5)), 1e-9
    connections = [h.NetCon(None, synapse, 0, 0, weight_us) for _ in trains]
    handler = h.FInitializeHandler(
        lambda: [
            each.event(t) for each, train in zip(connections, trains, strict=True) for t in train
        ]
    )
    h.CVode().active(cvode)
    h.dt = 0.001
    times, g = h.Vector().record(h._ref_t), h.Vector().record(synapse._ref_g)
    run(h, 60)
    found = g.as_numpy() / weight_us / 0.05967
    # A fixed step records the conductance of its middle.
    times_ms = times.as_numpy() - (0 if cvode else h.dt / 2)
    expected = sum(open_share(times_ms, train[0], train[-1] + 1) for train in trains)
    assert found == pytest.approx(expected, abs=1e-4)
    assert peak is None or found.max() == pytest.approx(peak, rel=2e-4)
    del handler


def test_both_receptors_at_one_site_keep_their_ratio(h):
    soma, source = h.Section(), h.AviICcl()
    source.noise, source.max_spikes = 0, 1
    synapse = h.AviSynapse(0.5, 2, sec=soma)
    synapse.connect_from(source, 0.001, 1)
    ampa, nmda = (h.Vector().record(each) for each in [synapse.ampa._ref_g, synapse.nmda._ref_open])
    run(h, 5)
    assert (ampa.max(), nmda.max()) == pytest.approx((0.001, 0.002 * 0.290499), rel=0.005)


def spikes_of(h, sources, stop_ms):
    trains = [h.Vector() for _ in sources]
    connections = [h.NetCon(source, None) for source in sources]
    for connection, train in zip(connections, trains, strict=True):
        connection.record(train)
    run(h, stop_ms)
    return [np.array(train) for train in trains]


def test_an_iccl_input_is_tuned_and_goes_from_regular_to_poisson(h):
    source = h.AviICcl()
    source.by_frequency, source.best_itd_us = 1, 20
    source.add_tone(4, 70)
    b = (17 - np.sqrt(289 - 11.2 * (24.12 - 2.44 * 4))) / 5.6
    tuned = (np.exp(b * np.cos(2 * np.pi * 0.2)) - np.exp(-b)) / (2 * np.sinh(b))
    assert source.rate_hz == pytest.approx(10 + 500 * tuned * np.exp(-1 / 8))
    source.rate_hz, source.noise, source.id = 500, 0, 0
    assert np.diff(spikes_of(h, [source], 100)[0]) == pytest.approx(2)
    source.noise = 1
    assert stats.kstest(np.diff(spikes_of(h, [source], 4000)[0]) / 2, "expon").pvalue > 0.01


@pytest.mark.parametrize("cvode", [False, True])
def test_the_spike_source_passes_time_rescaling_and_ignores_its_neighbours(h, cvode):
    song, rf = av.spectrogram(av.demo_songs(1)[0]), av.draw_rfs(1)[0]
    h.CVode().active(cvode)
    sources = [av.nrn.spike_source(song, rf, id=number) for number in range(3)]
    for source in sources:
        source.hz_per_pa = 30
    trains = spikes_of(h, sources, song.stop_ms + 100)
    per_frame = 0.03 * np.maximum(av.drive_current(song, rf)[0], 0)
    expected = np.concatenate([[0], np.cumsum(per_frame)])
    rescaled = [
        np.diff(np.interp(t, np.arange(len(expected)), expected), prepend=0) for t in trains
    ]
    assert min(map(len, rescaled)) > 200
    assert stats.kstest(np.concatenate(rescaled), "expon").pvalue > 0.01
    assert not np.isin(trains[0], trains[1]).any()
    more = spikes_of(h, [av.nrn.spike_source(song, rf, id=9), *sources], song.stop_ms + 100)
    assert all(map(np.array_equal, more[1:], trains))
