import numpy as np
from helpers import simulate
from pytest import approx
from scipy.linalg import expm

K = np.arange(101)


def test_sampled_blocks_run_in_the_order_of_their_wires():
    result = simulate("""
    blocks:
      last: {type: hold, period: 0.03, input: middle}
      middle: {type: expression, value: 2 * first}
      first: {type: hold, period: 0.02, input: t}
    log: [last]
    """)
    assert result["last"] == approx(2 * (K // 3 * 3 // 2 * 2) / 100)


def test_a_cycle_of_sampled_blocks_reads_the_values_before_the_tick():
    result = simulate("""
    blocks:
      a: {type: expression, period: 0.01, value: b + 1}
      b: {type: expression, period: 0.01, value: a + 10}
    log: [a, b]
    """)
    assert result["a"][:4].tolist() == [1, 11, 12, 22]
    assert result["b"][:4].tolist() == [10, 11, 21, 22]


def test_a_cycle_through_the_plant_costs_one_sample_however_many_blocks_compute():
    result = simulate("""
    blocks:
      plant: {type: expression, value: control + 1}
      reading: {type: sensor, period: 0.1, input: plant}
      control: {type: expression, period: 0.1, value: reading}
    log: [plant]
    """)
    assert result["plant"].tolist() == (2 + K // 10).tolist()


def test_a_sampled_subsystem_holds_its_ports_and_is_continuous_inside():
    result = simulate("""
    blocks:
      part:
        type: subsystem
        period: 0.1
        inputs: {u: t}
        blocks:
          x: {type: integrator, input: u - x}
          count: {type: unit_delay, input: count + 1}
        outputs: {y: x, n: count}
    log: {y: part.y, n: part.n}
    """)
    decay, gain = expm(0.1 * np.array([[-1, 1], [0, 0]]))[0]
    wanted = [0.0]
    for sample in range(10):
        wanted.append(decay * wanted[-1] + gain * sample / 10)
    assert result["y"] == approx(np.repeat(wanted, 10)[:101], abs=1e-9)
    assert result["n"].tolist() == (K // 10).tolist()


def test_sizes_are_inferred_around_a_cycle():
    result = simulate("""
    parameters: {A: [[0, 1], [-1, 0]]}
    blocks:
      late: {type: delay, time: 0, input: x}
      x: {type: integrator, input: "A @ late + [0, 1]"}
    log: {x: x, outer: "[x, 2 * x, 3 * x]"}
    """)
    assert result["x"][-1] == approx([1 - np.cos(1), np.sin(1)])
    assert result["outer"][-1] == approx(np.outer([1, 2, 3], result["x"][-1]))
