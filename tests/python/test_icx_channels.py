"""ICx cells with voltage-gated channels."""

import numpy as np
import pytest

import avisim as av
from support import slow

ITDS = [0, 60, 100]


def test_channels_without_conductance_leave_the_passive_cell():
    none = av.CMCell(g_na=0, g_kht=0, g_ka=0, g_klt=0, g_h=0)
    passive, active = (
        av.icx.tone_stack("nmda_spine", ITDS, channels=each, dt_ms=0.025) for each in (None, none)
    )
    assert active.trials == pytest.approx(passive.trials, abs=0.1)
    assert not active.spikes.any()


@pytest.mark.parametrize("cell", ["tonic", "phasic"])
@pytest.mark.parametrize("preset", [slow("ampa_spine"), "nmda_spine", slow("ampa_dendrite")])
def test_each_preset_fires_most_at_its_best_itd(cell, preset):
    best, between, worst = av.icx.tone_stack(preset, ITDS, channels=cell).spikes[0, -1]
    assert best >= between >= worst
    assert best >= 1.5 * worst > 0


def test_dendritic_klt_lowers_the_response_and_makes_no_spikes():
    usual, dense = (
        av.icx.tone_stack(
            itd_us=ITDS, channels=av.icx.Channels("phasic", ["dendrite"], {"g_klt": factor})
        )
        for factor in (1, 10)
    )
    assert np.all(dense.trials < usual.trials - 1)
    assert not usual.spikes.any()


@pytest.mark.parametrize("n_checked", [1, slow(2)])
def test_the_command_fits_spikes_on_voltage_and_agrees_with_neuron(command, n_checked):
    words = "--channels phasic --preset ampa_dendrite --itd-us -150 150 15 --repeats 1"
    summary = command("icx", *words.split(), "--check", n_checked, "-o", "out")
    assert summary["check"]["largest_difference_mv"] < 0.5
    assert summary["check"]["largest_difference_spikes"] == 0
    assert summary["spiking_class"]
    stack = {row["response"]: row for row in summary["tuning"] if row["stimulus"] == "stack"}
    assert stack.keys() == {"voltage", "spikes"}
    assert abs(stack["spikes"]["best_itd_us"]) <= 15 < stack["spikes"]["hw_us"]


def test_blocked_spikes_are_noted(command):
    words = "--channels phasic --density g_na.soma=0.3 g_kht.soma=0.1 --itd-us 0 120 20 --repeats 1"
    assert any("blocks its spikes" in n for n in command("icx", *words.split(), "-o", "o")["notes"])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--density g_klt=2", "need --channels"),
        ("--channels phasic --channels-in axon", "has no axon"),
        ("--channels phasic --density g_l=2", "set g_pas"),
        ("--channels phasic --channels-in soma --density g_klt.spine=2", "add spine"),
        ("--channels phasic --set nseg=5000", "segments"),
    ],
)
def test_bad_channels_are_refused(command, words, message):
    assert message in command("icx", *words.split(), "-o", "out", fails=True)
