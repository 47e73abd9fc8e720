"""Blocks with small routines, whose answers NumPy gives too."""

import math

import casadi as ca
import numpy as np

from hybridsim.blocks import Block, Equations, Input, Number, Output, Routine, parameter


def cloud(count):
    return np.random.default_rng(count).normal(size=(count, 2))


class Nearest(Block):
    """Sorts the distances to a cloud of points by insertion."""

    count: int = parameter("How many points.", 20)

    point = Input("From where.", size=2)
    three = Output("The three least distances.")
    which = Output("The number of the nearest point.")
    wave = Output("The sum of the sines of the distances below 1, until it passes 2.")

    def equations(self, s):
        r = Routine()
        point, points, found = r.input(2), r.table(cloud(self.count)), r.scratch(self.count, 2)
        with r.for_(points.rows) as i:
            distance, place = r.variable(ca.norm_2(r.load(points, i) - point)), r.integer(i)
            with r.while_(place > 0):
                above = r.load(found, place - 1)
                with r.if_(above[0] <= distance):
                    r.break_()
                r.store(found, place, above)
                r.set(place, place - 1)
            r.store(found, place, [distance, i])
        wave = r.variable(0)
        with r.for_(points.rows - 1, -1, -1) as i:
            distance = r.load(found, i, 0)
            with r.if_(distance >= 1):
                r.continue_()
            with r.if_(wave > 2):
                r.break_()
            with r.else_():
                r.set(wave, wave + ca.sin(distance) * ca.exp(0 * distance))
        r.returns([r.load(found, i, 0) for i in range(3)], r.load(found, 0, 1), wave)
        three, which, wave = s.call("sort", r, s.point)
        return Equations(outputs={"three": three, "which": which, "wave": wave})


class Diary(Block):
    """Keeps the input of every tick, far apart in a large memory, and counts the calls."""

    rows: int = parameter("The size of the memory.", 1_000_000)

    value = Input("What is kept.", size=1)
    ignored = Input("Passed to the routine, which does not read it.", size=1, default=0)
    total = Output("The sum of the input over the ticks so far.")
    calls = Output("How often the routine has run.")

    def equations(self, s):
        r = Routine()
        value, _ = r.input(), r.input()
        entries, counts = r.memory(self.rows), r.memory(1, 2)
        ticks, calls = r.load(counts, 0).elements()
        with r.if_(r.first):
            r.store(entries, 1000 * ticks, r.load(entries, 1000 * ticks) + value)
            r.set(ticks, ticks + 1)
        r.store(counts, 0, [ticks, calls + 1])
        total = r.variable(0)
        with r.for_(ticks) as tick:
            r.set(total, total + r.load(entries, 1000 * tick))
        r.returns(total, calls + 1)
        total, calls = s.call("keep", r, s.value, s.ignored)
        return Equations(outputs={"total": total, "calls": calls})


class Bristle(Block):
    """A spring to an anchor that slips at a limit, and the cube root of its stretch plus 8."""

    stiffness: Number = parameter("Force per stretch.", 100)
    limit: Number = parameter("The force at which it slips.", math.inf)

    position = Input("Of the free end.", size=1)
    force = Output("On the free end.")
    root = Output("Found by Newton's method.")

    def equations(self, s):
        r = Routine()
        x, stiffness, limit, anchor = r.input(), r.input(), r.input(), r.memory(1)
        stretch = r.variable(x - r.load(anchor, 0))
        with r.if_(stiffness * ca.fabs(stretch) > limit):
            r.set(stretch, ca.sign(stretch) * limit / stiffness)
        with r.if_(r.first):
            r.store(anchor, 0, x - stretch)
        root = r.variable(1)
        with r.for_(12):
            r.set(root, (2 * root + (8 + stretch) / root**2) / 3)
        r.returns(-stiffness * stretch, root)
        force, root = s.call("stick", r, s.position, self.stiffness, self.limit)
        return Equations(outputs={"force": force, "root": root})
