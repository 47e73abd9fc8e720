"""A finished lane takes another run, and no result depends on which or when."""

import numpy as np
import pytest
from campaigns import campaign, differing, mixed
from helpers import ROOT

from hybridsim.runner import batch, load_plugin, replay
from hybridsim.runner.campaign.running import dispatch
from hybridsim.runner.engine.native import lanes
from hybridsim.runner.engine.native.lane_memory import LaneMemory

REMEMBERING = """
parameters: {gain: 1, until: 1}
blocks:
  d: {type: diary, rows: 90000, inputs: {value: gain * t}}
  x: {type: integrator, input: d.total}
log: [x]
stop_when: t > until
metrics: {last: final(x), calls: final(d.calls)}
"""


@pytest.fixture(autouse=True)
def short_slices_and_one_chunk(monkeypatch):
    monkeypatch.setattr(lanes.LaneKernel, "_slice", lambda *_: 3)
    monkeypatch.setattr(dispatch, "_chunk_size", lambda *_: 1000)


def shuffle_at_each_refilling(monkeypatch, seed):
    refill, random = LaneMemory.refill, np.random.default_rng(seed)

    def shuffled(memory):
        places = random.permutation(len(memory.rows))
        memory._swap(*np.split(places[: len(places) // 2 * 2], 2))
        return refill(memory)

    monkeypatch.setattr(LaneMemory, "refill", shuffled)


def assert_equal_to_single_runs(result, rows):
    own = result["model"]
    for row in rows:
        single = replay(result.path, int(row)).metrics
        in_lane = [values[row] for values in own.metrics.values()]
        assert np.array_equal(in_lane, list(single.values()), equal_nan=True)


def test_the_order_of_refilling_changes_no_bit(monkeypatch):
    file = mixed("keep: {envelopes: [x, pair]}")
    with monkeypatch.context() as never:
        never.setattr(lanes, "_BYTES_TOGETHER", 0)  # each group runs alone to its end
        batch(file, out="unmoved.h5", jobs=1)
    assert differing("unmoved.h5", batch(file, jobs=1).path) == []
    for seed in range(2):
        shuffle_at_each_refilling(monkeypatch, seed)
        result = batch(file, jobs=1)
        assert differing("unmoved.h5", result.path) == []
    status = result["model"].status
    for code in (1, 2, 3, 4):
        rows = np.flatnonzero(status == code)[-3:]
        assert len(rows)
        assert_equal_to_single_runs(result, rows)


def test_the_memory_of_a_routine_moves_with_its_run(monkeypatch):
    load_plugin(ROOT / "tests/support/routine_blocks.py")
    shuffle_at_each_refilling(monkeypatch, 0)
    vary = "vary: {gain: {uniform: [-2, 2]}, until: {uniform: [0, 0.8]}}"
    assert_equal_to_single_runs(batch(campaign(vary, REMEMBERING, runs=19), jobs=1), range(19))


def test_no_more_groups_step_than_the_running_runs_need(monkeypatch):
    refill, stepped, widths = LaneMemory.refill, [], set()

    def counting(memory):
        groups = refill(memory)
        stepped.append(3 * memory.lanes * (memory.halts == 0).any(axis=(1, 2)).sum())
        widths.add(memory.lanes)
        return groups

    monkeypatch.setattr(LaneMemory, "refill", counting)
    model = "parameters: {u: 0}\nstop_when: t > 0.1 and u < 0.9\nmetrics: {end: final(t)}"
    result = batch(campaign("vary: {u: {uniform: [0, 1]}}", model, runs=640), jobs=1)
    ticks = np.round(result["model"]["end"] / 0.01) + 1
    assert set(ticks) == {12, 101}
    (width,) = widths
    # Each run may idle to the end of its slice, and one group may be partly empty throughout.
    assert ticks.sum() <= sum(stepped) <= ticks.sum() + 3 * 640 + 102 * width
