"""Seeded random diagrams, with feedback, vectors, several rates, delays and real loops."""

import random

import yaml

FUNCTIONS = ["sin", "cos", "tanh", "atan"]


def random_diagram(seed, noise=True):
    chance = random.Random(seed)
    names = [f"b{i}" for i in range(chance.randint(5, 10))]

    def number(low=-1.0, high=1.0):
        return round(chance.uniform(low, high), 3)

    def wire():
        """Its gain is below one, so every loop has exactly one solution."""
        a, b = chance.choices(names, k=2)
        return chance.choice([
            f"0.4 * {chance.choice(FUNCTIONS)}({a}) + 0.3 * {b} + sin({number(1, 9)} * t)",
            f"0.3 * max({a}, {number()}) - 0.3 * abs({b}) + gain",
            f"0.2 * clip({a}, -1, 2) + [t, {number()}]",
            f"0.2 * sum({a}) + (1 if t > {number(0, 0.5)}5 else exp(-t))",
        ])  # fmt: skip

    def block():
        kinds = [
            {"type": "expression", "value": wire()},
            {"type": "integrator", "initial": number(), "input": wire()},
            {"type": "delay", "time": number(0, 0.08), "initial": number(), "input": wire()},
            {"type": "unit_delay", "input": wire()},
            {"type": "transfer_function", "numerator": [0.5, 1], "denominator": [1, 3],
             "input": wire()},
            {"type": "actuator", "bandwidth": number(5, 30), "delay": 0.025, "input": wire()},
            {"type": "sensor", "std": 0.1 * noise, "bias": number(), "input": wire()},
            {"type": "rate_limit", "rate": 2, "initial": 0, "input": wire()},
            {"type": "noise", "std": 1 * noise, "mean": number()},
        ]  # fmt: skip
        return chance.choice(kinds) | {"period": chance.choice([0, 0, 0, 0.02, 0.03])}

    return {
        "step": 0.01,
        "duration": 0.6,
        "seed": seed,
        "solver": chance.choice(["rk4", "rk4", "heun", "euler", "rosenbrock"]),
        "parameters": {"gain": number()},
        "blocks": {name: block() for name in names},
        "log": {name: name for name in names},
        "metrics": {"peak": f"max(abs({names[0]}))", "area": f"integral({names[-1]})"},
    }


def saved(document, name="random.yaml"):
    with open(name, "w") as file:
        yaml.safe_dump(document, file, sort_keys=False)
    return name
