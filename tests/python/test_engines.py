import numpy as np
import pytest
from scipy.integrate import solve_ivp

import avisim as av
from avisim.data.cm_cell import GATE_NAMES
from support import same_trains, share_within, slow, song_currents

ENGINES = ["fast", "odeint", "neuron"]
CURRENTS = song_currents()
OTHER_CELLS = [
    av.CMCell(c_m=50, g_klt=20),
    av.CMCell(c_m=12, g_na=1000, g_kht=150, g_klt=60, g_l=2, g_h=2),
    av.CMCell.phasic(
        e_l=-70,
        e_na=50,
        e_k=-85,
        e_h=-40,
        kht_m_share=0.7,
        na_m={"v_half": -43, "p": 1.1},
        ka_c={"t0": 10, "c": 0.02},
        klt_h={"floor": 0.3, "k_a": 15},
    ),
]


def scipy_solution(cell, current_pa, frame_ms):
    gates = [getattr(cell, name) for name in GATE_NAMES]

    def steady(v):
        return np.array(
            [g.floor + (1 - g.floor) * (1 + np.exp((g.v_half - v) / g.k)) ** -g.p for g in gates]
        )

    def slope(_, state, injected):
        v, x = state[0], dict(zip(GATE_NAMES, state[1:], strict=True))
        tau = [
            g.t0
            + 1 / (g.a * np.exp((v - g.v_tau) / g.k_a) + g.b * np.exp((g.v_tau - v) / g.k_b) + g.c)
            for g in gates
        ]
        kht = cell.kht_m_share * x["kht_m"] ** 2 + (1 - cell.kht_m_share) * x["kht_n"]
        potassium = cell.g_kht * kht + cell.g_ka * x["ka_m"] ** 4 * x["ka_h"] * x["ka_c"]
        potassium += cell.g_klt * x["klt_m"] ** 4 * x["klt_h"]
        inward = injected + cell.g_l * (cell.e_l - v) + potassium * (cell.e_k - v)
        inward += cell.g_na * x["na_m"] ** 3 * x["na_h"] * (cell.e_na - v)
        inward += cell.g_h * x["ih_h"] * (cell.e_h - v)
        return [inward / cell.c_m, *((steady(v) - state[1:]) / tau)]

    def spike(_, state, injected):
        return state[0] + 20

    spike.direction = 1
    state, spikes = [cell.rest_mv, *steady(cell.rest_mv)], []
    for frame, injected in enumerate(current_pa):
        span = (frame * frame_ms, (frame + 1) * frame_ms)
        solved = solve_ivp(
            slope, span, state, "LSODA", args=(injected,), events=spike, rtol=1e-10, atol=1e-12
        )
        state = solved.y[:, -1]
        spikes += list(solved.t_events[0])
    return spikes


def test_odeint_equals_scipy():
    current = [0, 150, -40, 90, 90, -100, 300, 0]
    expected = scipy_solution(OTHER_CELLS[2], current, 20)
    assert len(expected) >= 3
    (found,) = av.simulate(OTHER_CELLS[2], current, 20, "odeint").spikes
    np.testing.assert_allclose(found, expected, atol=1e-4)


@pytest.fixture(scope="module")
def mixed_batch():
    cells = [cell for cell in OTHER_CELLS for _ in CURRENTS]
    currents = np.tile(CURRENTS, (len(OTHER_CELLS), 1))
    return cells, currents, av.simulate(cells, currents, engine="odeint").spikes


def require_agreement_for_each_cell(found, expected):
    for start in range(0, len(found), len(CURRENTS)):
        part = slice(start, start + len(CURRENTS))
        assert sum(map(len, expected[part])) > 100
        assert share_within(found[part], expected[part]) >= 0.99


def test_fast_agrees_on_cells_that_are_neither_preset(mixed_batch, simd_target):
    cells, currents, expected = mixed_batch
    require_agreement_for_each_cell(av.simulate(cells, currents).spikes, expected)


@pytest.mark.parametrize("n_cells", [1, slow(len(OTHER_CELLS))])
def test_neuron_agrees_on_cells_that_are_neither_preset(mixed_batch, n_cells):
    cells, currents, expected = (each[-n_cells * len(CURRENTS) :] for each in mixed_batch)
    require_agreement_for_each_cell(av.simulate(cells, currents, engine="neuron").spikes, expected)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_passive_cell_follows_the_closed_form_across_odd_frames(engine):
    cell = av.CMCell(g_na=0, g_kht=0, g_ka=0, g_h=0, g_l=6)
    out = av.simulate(cell, [60, 60, 0], 7.33, engine, record="voltage", sample_ms=0.37)
    times = 0.37 * np.arange(60)
    rise = 10 * (np.exp(-np.maximum(times - 14.66, 0) / 10) - np.exp(-times / 10))
    np.testing.assert_allclose(out.voltage_mv[0], -75 + rise, atol=2e-3)


@pytest.mark.parametrize("engine", ENGINES)
def test_channel_currents_balance_the_capacitive_one(engine):
    cell = av.CMCell.phasic()
    dt_ms = None if engine == "odeint" else 0.005
    out = av.simulate(
        cell, [200], 15, engine, record=["voltage", "currents"], sample_ms=0.01, dt_ms=dt_ms
    )
    outward = sum(traces[0] for traces in out.currents_pa.values())
    residue = cell.c_m * np.gradient(out.voltage_mv[0], 0.01) + outward - 200
    assert len(out.spikes[0]) == 1
    assert np.abs(residue).max() < 0.01 * -out.currents_pa["na"][0].min()


def test_a_trial_ignores_threads_neighbours_and_recording(simd_target):
    cells = [av.CMCell(), av.CMCell.phasic(), *OTHER_CELLS] * 16
    rows = [CURRENTS[i % len(CURRENTS), : 300 + 11 * i] for i in range(len(cells))]
    together = av.simulate(cells, rows, threads=1).spikes
    assert sum(map(len, together)) > 100
    assert same_trains(together, av.simulate(cells, rows, threads=3, record="voltage").spikes)
    alone = [av.simulate(cell, row).spikes[0] for cell, row in zip(cells, rows, strict=True)]
    assert same_trains(together, alone)


@pytest.mark.filterwarnings("ignore:V left")
def test_one_seed_gives_the_same_spikes_in_any_order_and_pairs_share_noise():
    songs, rfs = av.demo_songs(3), av.draw_rfs(3)
    twins = {"a": av.CMCell(), "b": av.CMCell()}
    first = av.simulate_sounds(songs, rfs, twins, "bjoring2019", trials=4, threads=1)
    second = av.simulate_sounds(songs[::-1], rfs[::-1], twins, "bjoring2019", trials=2, threads=2)
    reseeded = av.simulate_sounds(songs, rfs, twins, "bjoring2019", trials=4, seed=1)
    for rf in rfs:
        for song in range(3):
            trials = first[rf.name, "a"].spikes[song]
            assert same_trains(trials, first[rf.name, "b"].spikes[song])
            assert same_trains(trials[:2], second[rf.name, "a"].spikes[2 - song])
            assert not same_trains(trials[:2], trials[2:])
            assert not same_trains(trials, reseeded[rf.name, "a"].spikes[song])


@pytest.mark.parametrize("engine", ["fast", "neuron"])
@pytest.mark.parametrize("current_pa", [-600, -8000, 60_000])
def test_voltages_beyond_200_mv_are_right_and_flagged(engine, current_pa):
    with pytest.warns(av.AvisimWarning, match="left ±200 mV"):
        found, expected = (
            av.simulate(av.CMCell.phasic(), [current_pa, 0, 0], 80, name, record="voltage")
            for name in [engine, "odeint"]
        )
    np.testing.assert_allclose(found.v_range_mv, expected.v_range_mv, rtol=0.01)
    assert found.voltage_mv[0][-1] == pytest.approx(expected.voltage_mv[0][-1], abs=0.1)


def test_fast_refuses_what_its_tables_cannot_hold():
    with pytest.raises(av.InputError, match="past the fast engine's tables"):
        av.simulate(av.CMCell.tonic(ih_h={"k": -400}), [-8000], 200)
    with pytest.raises(av.InputError, match=r"na_m.*odeint"):
        av.simulate(av.CMCell.tonic(na_m={"k": 0.5}), [0])


def test_steps_give_rest_input_resistance_and_the_f_i_curve():
    tonic = av.current_steps(av.CMCell.tonic(), [-0.05, 0, 0.05, 30, 50], 20_000, engine="odeint")
    low, rest, high = (trace[-1] for trace in tonic.simulation.voltage_mv[:3])
    assert tonic.rest_mv == pytest.approx(rest) == pytest.approx(-71.396, abs=1e-3)
    assert tonic.input_resistance_mohm == pytest.approx(1000 * (high - low) / 0.1, rel=1e-3)
    assert 0 == tonic.rate_hz[2] < tonic.rate_hz[3] < tonic.rate_hz[4]
    assert list(av.current_steps(av.CMCell.phasic(), [50, 200], 1000).rate_hz) == [0, 1]


def test_a_cell_without_rest_fires_alike_in_every_engine():
    cell = av.CMCell(e_l=-55)
    assert cell.rest_mv is None
    expected, *others = (av.simulate(cell, [0], 400, name).spikes[0] for name in ENGINES)
    assert len(expected) >= 3
    np.testing.assert_allclose(others, [expected] * 2, atol=0.1)


def test_noise_does_not_double_a_detected_spike():
    trace = [-60, -21, -19, -20.5, -19, 10, -60, 20]
    assert av.detect_spikes(trace, 2) == pytest.approx([3, 13])
    assert len(av.detect_spikes(trace, 2, hysteresis_mv=0)) == 3


@pytest.mark.parametrize("engine", ENGINES)
def test_nan_in_a_current_is_located(engine):
    with pytest.raises(av.InputError, match="trial 1 is NaN at frame 2"):
        av.simulate(av.CMCell(), [[0, 0, 0], [0, 0, np.nan]], engine=engine)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: av.CMCell(g_klt=-1), r"conductance g_klt \(nS\) is -1"),
        (lambda: av.CMCell(c_m=np.nan), "c_m"),
        (lambda: av.CMCell(g_na="750"), "give a number"),
        (lambda: av.CMCell.tonic(gklt=1), "unknown cell parameter 'gklt'.*g_klt"),
        (lambda: av.CMCell.tonic(na_m={"k": 0}), r"na_m\.k is 0"),
        (lambda: av.simulate(av.CMCell(), [0], engine="brian"), "fast, odeint, neuron"),
        (lambda: av.simulate(av.CMCell(), [0], frame_ms=0), "frame_ms is 0"),
        (lambda: av.simulate(av.CMCell(), []), "trials, frames"),
        (lambda: av.simulate(av.CMCell(), [[]]), "empty"),
        (lambda: av.simulate([av.CMCell()] * 2, np.zeros((3, 5))), "2 cells and 3 currents"),
        (lambda: av.detect_spikes([0, np.nan], 1), "nan at index 1"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(av.InputError, match=message):
        make()
