"""Plays long input to a cell, as pieces that run side by side."""

import dataclasses
import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from avisim import _core
from avisim.icx.engine import responses
from avisim.icx.job import Runs
from avisim.icx.model import Model
from avisim.support.checks import Floats, as_threads
from avisim.support.progress import progress_bar

Trains = Sequence[Floats]
_PIECES_A_THREAD = 8
_AGREEING_MS = 20


class Played(NamedTuple):
    """When spikes reached each synapse, the mean voltage in each ms, and the cell's spikes."""

    trains_ms: Trains
    voltage_mv: Floats
    spikes_ms: Floats


class Player(NamedTuple):
    """Each piece starts `lead_ms` early, so that the cell enters it as it would in one long run."""

    model: Model
    engine: str = "fast"
    threads: int | None = None
    progress: bool = False
    piece_ms: int = 2000
    lead_ms: int = 500

    def play(self, inputs: Sequence[tuple[Trains, int]], label: str = "playing") -> list[Played]:
        """Each input is its trains, and its length in ms."""
        pieces = [
            (number, start_ms)
            for number, (_, duration_ms) in enumerate(inputs)
            for start_ms in range(0, duration_ms, self.piece_ms)
        ]
        found: list[list[tuple[Floats, Floats]]] = [[] for _ in inputs]
        size = _PIECES_A_THREAD * (as_threads(self.threads) or _core.available_cores())
        with progress_bar(len(pieces), label, "piece", self.progress) as report:
            for first in range(0, len(pieces), size):
                batch = pieces[first : first + size]
                answers = self._run([(inputs[number][0], start_ms) for number, start_ms in batch])
                for (number, _), answer in zip(batch, answers, strict=True):
                    found[number].append(answer)
                report(first + len(batch))
        return [
            Played(trains, *self._spliced(parts, duration_ms))
            for (trains, duration_ms), parts in zip(inputs, found, strict=True)
        ]

    def _spliced(
        self, pieces: Sequence[tuple[Floats, Floats]], duration_ms: int
    ) -> tuple[Floats, Floats]:
        """Pieces may fire out of step where they overlap, so they meet where they agree best."""
        lead_ms, cuts = self.lead_ms, [0]
        for number, ((before_mv, _), (after_mv, fired_ms)) in enumerate(pairwise(pieces), 1):
            cuts.append(start_ms := number * self.piece_ms)
            near_ms = np.concatenate([pieces[number - 1][1], fired_ms]) - start_ms
            if lead_ms and ((near_ms > -lead_ms) & (near_ms < 0)).any():
                apart = (before_mv[-lead_ms:] - after_mv[:lead_ms])[lead_ms // 5 :] ** 2
                sums = np.convolve(apart, np.ones(_AGREEING_MS), "valid")
                cuts[-1] -= int(sums[::-1].argmin()) + _AGREEING_MS // 2
        voltages_mv, spikes_ms = [], []
        for number, (first, stop) in enumerate(pairwise([*cuts, duration_ms])):
            start_ms = number * self.piece_ms - lead_ms
            voltages_mv.append(pieces[number][0][first - start_ms : stop - start_ms])
            spikes_ms.append(_within(pieces[number][1], first, stop))
        return np.concatenate(voltages_mv), np.concatenate(spikes_ms)

    def _run(self, pieces: Sequence[tuple[Trains, int]]) -> list[tuple[Floats, Floats]]:
        lead_ms, run_ms = self.lead_ms, self.lead_ms + self.piece_ms
        job = dataclasses.replace(self.model.job(run_ms), traced=True)
        delay_ms = job.settings.delay_ms
        given_ms = [
            _within(train, start_ms - lead_ms, start_ms + self.piece_ms)
            - (start_ms - lead_ms)
            - delay_ms
            for trains, start_ms in pieces
            for train in trains
        ]
        rows = np.arange(len(given_ms)).reshape(len(pieces), -1)
        runs = Runs(np.empty((0, 1)), rows, [(0, 0)] * len(pieces), given_ms)
        return [
            (
                _means_mv(each.traces[0], job.dt_ms, run_ms),
                each.spikes_ms - lead_ms + start_ms,
            )
            for (_, start_ms), each in zip(
                pieces, responses(job, runs, self.engine, self.threads), strict=True
            )
        ]


def joined(parts: Sequence[tuple[Trains, float]], gap_ms: int) -> tuple[Trains, int]:
    """One input of several, each with its length, and with a silence after each."""
    starts_ms = np.cumsum([0, *(math.ceil(duration_ms) + gap_ms for _, duration_ms in parts)])
    trains = [
        np.concatenate([train + start_ms for train, start_ms in zip(own, starts_ms, strict=False)])
        for own in zip(*(trains for trains, _ in parts), strict=True)
    ]
    return trains, int(starts_ms[-1])


def _within(train: Floats, start_ms: float, stop_ms: float) -> Floats:
    return train[slice(*np.searchsorted(train, [start_ms, stop_ms]))]


def _means_mv(trace: Floats, dt_ms: float, duration_ms: int) -> Floats:
    area = np.concatenate([[0], np.cumsum(trace[1:] + trace[:-1]) * dt_ms / 2])
    return np.diff(np.interp(np.arange(duration_ms + 1), np.arange(len(trace)) * dt_ms, area))
