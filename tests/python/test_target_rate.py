"""The gain of the current that gives a target rate."""

import numpy as np
import pytest

import avisim as av
from avisim.analyses.infer import run as infer_run
from avisim.analyses.simulate import trials as simulate_trials
from avisim.protocols.gain_search import _sample
from avisim.store.simulation import read_currents, read_stored
from support import same_trains

SONGS, RFS = av.demo_songs(2), av.draw_rfs(3)
LARGE = av.CMCell(c_m=200, g_l=20, g_na=4000, g_kht=500)
CELLS = {"tonic": av.CMCell(), "large": LARGE}


def rate_hz(population, cell):
    own = [each for (_, name), each in population.items() if name == cell]
    heard_ms = sum(np.diff(intervals).sum() for each in own for intervals in each.intervals_ms)
    return 1000 * sum(each.n_spikes for each in own) / heard_ms


@pytest.mark.parametrize("preset", ["fehrman2021", "bjoring2019"])
def test_each_cell_gets_one_gain_which_its_amplified_recipe_repeats(preset):
    found = av.simulate_sounds(SONGS, RFS, CELLS, preset, trials=6, target_hz=4)
    assert found.current_gains["tonic"] < 1 < found.current_gains["large"]
    for name, gain in found.current_gains.items():
        assert rate_hz(found, name) == pytest.approx(4, rel=0.15)
        recipe = av.Recipe.preset(preset).amplified(gain)
        again = av.simulate_sounds(SONGS, RFS, {name: CELLS[name]}, recipe, trials=6)
        assert rate_hz(again, name) == pytest.approx(rate_hz(found, name), rel=0.01)
    alone = av.simulate_sounds(SONGS, RFS, {"large": LARGE}, preset, trials=6, target_hz=4)
    assert alone.current_gains["large"] == found.current_gains["large"]


@pytest.mark.parametrize(
    ("cell", "how", "message"),
    [
        (av.CMCell(), {"target_hz": 300}, "c fires at no more than .* ask for a lower rate"),
        (av.CMCell(e_l=-50), {"target_hz": 0.5}, "c fires at .* or more .* ask for a higher rate"),
        (av.CMCell(g_na=0), {"target_hz": 5}, "no sodium"),
        (av.CMCell(), {"target_hz": 0}, "target_hz is 0"),
        (av.CMCell(), {"target_hz": 5, "current_gain": 2}, "only one"),
    ],
)
def test_a_rate_that_cannot_be_had_is_refused(cell, how, message):
    with pytest.raises(av.InputError, match=message):
        av.simulate_sounds(SONGS[0], RFS[0], {"c": cell}, trials=2, **how)


def test_a_missed_rate_gets_a_note():
    with pytest.warns(av.AvisimWarning, match="not at the target of 0.01 Hz"):
        av.simulate_sounds(SONGS[0], RFS[0], {"c": LARGE}, trials=1, target_hz=0.01)


@pytest.mark.parametrize("shape", [(1, 1, 1), (60, 20, 10), (3, 5, 10), (1, 500, 1), (2, 7, 40)])
def test_the_sample_has_distinct_trials_and_as_many_of_each_rf(shape):
    sample = _sample(10, np.full(shape[1], 2000.0), *shape)
    numbers = np.ravel_multi_index(sample, shape)
    assert len(set(numbers)) == len(numbers) <= max(np.prod(shape) / 8, 20)
    assert len(set(np.bincount(sample[0], minlength=shape[0]))) == 1


def test_a_result_holds_its_gains_for_tasks_and_later_analyses(monkeypatch, tmp_path):
    how = {"cell": {"large": LARGE}, "rf": RFS[:2], "trials": 2}
    with pytest.warns(av.AvisimWarning, match="never fired.*--target-hz"):
        av.run_simulate(av.SimulateSettings(SONGS, **how))
    quiet = av.SimulateSettings(SONGS, **how, set=["snr=none"], target_hz=6)
    found = av.run_simulate(quiet, av.RunOptions(output=tmp_path / "out"))
    (row,) = found.tables["current_gains"]
    assert row["rate_hz"] == pytest.approx(rate_hz(found.cells, "large"))
    assert (tmp_path / "out/current_gains.csv").exists()

    monkeypatch.setattr(simulate_trials, "_SIMULATED_MS_A_TASK", 1)
    given = av.SimulateSettings(SONGS, **how, set=["snr=none"], current_gain=row["current_gain"])
    for pair, responses in av.run_simulate(given).cells.items():
        assert all(map(same_trains, responses.spikes, found.cells[pair].spikes))

    injected_pa = read_stored(tmp_path / "out").examples[0].injected_pa
    assert injected_pa.max() > av.Recipe().ceiling_pa
    rebuilt = read_currents(tmp_path / "out")(f"{RFS[0].name}/large")
    np.testing.assert_allclose(rebuilt.values_pa[0], injected_pa)

    def refuse(responses, cell, free, recipe, *_):
        raise av.InputError(f"ceiling {recipe.ceiling_pa:g}")

    monkeypatch.setattr(infer_run, "inferred", refuse)
    with pytest.raises(av.InputError, match=f"ceiling {97.5 * row['current_gain']:g}"):
        av.run_infer(av.InferSettings(tmp_path / "out", cell=[f"{RFS[0].name}/large"]))
