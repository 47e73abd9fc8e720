"""The packet reader and writer on any layout and any bytes. Set FUZZ_EXAMPLES to search on."""

import math
import os
import struct

import numpy as np
from hypothesis import given, reject, settings
from hypothesis import strategies as st

from hybridsim.blocks import BlockError
from hybridsim.blocks.hosts.packets import PacketError, PacketField, PacketLayout
from hybridsim.runner.devices.inbox import Inbox

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", "0"))
search = settings(
    max_examples=EXAMPLES or 80, derandomize=not EXAMPLES, deadline=None, database=None
)

PEER = ("127.0.0.1", 1)
WHOLE = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]
numbers = st.floats(allow_nan=False, allow_infinity=False) | st.integers(-300, 300).map(
    lambda n: n / 10
)
fields = st.fixed_dictionaries(
    {"type": st.sampled_from([*WHOLE, "float32", "float64"])},
    optional={"size": st.integers(1, 3)} | dict.fromkeys(["scale", "min", "max", "rest"], numbers),
)
managed = st.fixed_dictionaries(
    {}, optional=dict.fromkeys(["sequence", "echo", "stop"], st.sampled_from(WHOLE))
)


def layout_of(order="little", counters=None, **declared):
    records = {name: PacketField(**field) for name, field in declared.items()}
    return PacketLayout({**records, **(counters or {})}, order, "receive")


@st.composite
def layouts(draw):
    declared = draw(st.dictionaries(st.sampled_from("ab"), fields, min_size=1))
    try:
        return layout_of(
            draw(st.sampled_from(["little", "big"])), draw(managed), **declared
        ), declared
    except BlockError:
        reject()


def within(layout, values):
    """To the rounding of the stored type."""
    for element, value in zip(layout.elements, values, strict=True):
        slack = abs(element.scale) * 2e-6 + abs(value) * 2e-7
        assert math.isfinite(value) and element.low - slack <= value <= element.high + slack


@search
@given(layouts(), st.data())
def test_whatever_arrives_is_counted_once_and_only_valid_values_are_kept(made, data):
    layout, _ = made
    inbox = Inbox(layout, PEER, 10)
    sized = st.binary(min_size=layout.size, max_size=layout.size)
    packets = data.draw(st.lists(sized | st.binary(max_size=layout.size + 2), max_size=6))
    for packet in packets:
        inbox.offer(packet, PEER, 3)
        if (values := inbox.take()) is not None:
            within(layout, values)
            within(layout, layout.toward_rest(values, 0.3))
    assert sum(inbox.counts.values()) == len(packets)
    assert isinstance(inbox.dropped(), str)


@search
@given(layouts(), st.data(), st.integers(0, 2**70))
def test_whatever_is_sent_is_in_range_and_is_accepted_by_the_same_layout(made, data, count):
    layout, _ = made
    values = [
        data.draw(st.floats() | numbers | st.sampled_from([e.low, e.high])) for e in layout.elements
    ]
    counters = {"sequence": count, "echo": -count, "stop": 2}
    try:
        packet = layout.encode(values, counters)
    except PacketError:
        return
    back, _ = layout.decode(packet)
    within(layout, back)
    for element, value, found in zip(layout.elements, values, back, strict=True):
        if element.name not in counters:
            assert element.low <= value <= element.high
            assert abs(found - value) <= abs(element.scale) + 2e-7 * abs(value)
    for share in (0.5, 1):  # a stop must always be able to go out
        layout.decode(layout.encode(layout.toward_rest(values, share), counters))


def test_a_command_saturated_at_a_limit_that_float32_rounds_up_is_accepted():
    layout = layout_of(x={"type": "float32", "max": 0.1})
    assert layout.decode(layout.encode([0.1], {}))[0] == (np.float32(0.1),)


def test_rounding_to_counts_does_not_carry_a_command_past_its_limit():
    layout = layout_of(x={"type": "int16", "scale": 0.001, "max": 1.0006})
    assert layout.encode([1.0006], {}) == struct.pack("<h", 1000)


def test_large_values_whose_sum_overflows_are_still_numbers():
    layout = layout_of(x={"size": 2})
    assert layout.decode(struct.pack("<dd", 1e308, 1e308))[0] == (1e308, 1e308)
