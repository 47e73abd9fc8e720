"""What programs read from hybridsim: JSON, exit statuses, HDF5 files and the live page's routes.

The inputs are chosen so that the lists and the optional parts of each output are filled.
"""

import http.client
import json
import math
from urllib.parse import urlsplit

import h5py
import made_calibrations
import numpy as np
from helpers import cli, diagram, write
from made_recordings import pressing, save, times, tracking

from hybridsim.runner import InputError, view

LAG = """
parameters: {rate: 2 1/s, goal: 1 m}
blocks:
  x: {type: integrator, input: rate * (goal - x)}
log: {position: {signal: x, unit: m}}
metrics: {reached: final(position)}
requirements: {arrives: reached > 0.8 m}
"""
CAMPAIGN = """
diagram: {first: lag.yaml, second: lag.yaml}
runs: 64
vary: {rate: {uniform: [-300, 100]}, goal: {uniform: [0.5, 2]}}
metrics: {left: 1 - first.reached}
requirements: {near: left < 0.3}
keep: {runs: [0], failed: 1, envelopes: [position]}
"""
HOST = """
class Source:
    outputs = {"value": 1}

    def __init__(self, fails: bool = False):
        self.fails = fails

    def step(self, t):
        if t > 0 and self.fails:
            raise RuntimeError("out of order")
        return {"value": t}
"""
# The keys of these mappings are what an analysis found, and not part of the format.
FINDINGS = (".mode.states", ".moving", ".changes")


def kind_of(value):
    kinds = {bool: "boolean", int: "number", float: "number", str: "text", list: "list"}
    return kinds.get(type(value), "object")


def keys(path, value):
    """The path of everything in a JSON value, with its kind. A null may stand for any kind."""
    yield path
    if value is not None:
        yield f"{path} is {kind_of(value)}"
    if isinstance(value, dict) and not path.endswith(FINDINGS):
        for key, inner in value.items():
            yield from keys(f"{path}.{key}", inner)
    elif isinstance(value, list):
        for inner in value:
            if isinstance(inner, dict | list):
                yield from keys(f"{path}[]", inner)


def printed(case, *arguments):
    outcome = cli(*arguments, "--json")
    yield f"{case} exits with {outcome.code}"
    if isinstance(status := outcome.json.get("status"), str):
        yield f"{case} has the status {status}"
    yield from keys(f"{case} json", outcome.json)


def layout(path):
    with h5py.File(path) as file:
        names = ["/"]
        file.visit(lambda name: names.append(f"/{name}"))
        for name in names:
            item = file[name]
            is_dataset = isinstance(item, h5py.Dataset)
            yield f"{path} {name}" + (f" is {item.dtype.kind}, {item.ndim}-D" if is_dataset else "")
            yield from (f"{path} {name} @{attribute}" for attribute in item.attrs)


def of_run():
    lag = diagram(LAG, "lag.yaml")
    yield from printed("passed", "run", lag, "--out", "run.h5")
    yield from printed("failed", "run", lag, "--set", "rate=1")
    yield from printed("diverged", "run", lag, "--set", "rate=-300")
    yield from printed("bad input", "run", diagram("blocks: {x: {type: integratr}}"))
    yield from printed("replay", "replay", "run.h5")
    yield from layout("run.h5")
    cli("report", "run.h5", "--out", "run.csv")
    with open("run.csv", encoding="utf-8-sig") as table:
        yield f"run.csv is headed {table.readline().strip()}"


def of_live_run():
    text = "blocks: {rig: {type: source}}\nlog: [rig]"
    run = ["run", diagram(text, duration="30 ms"), "--plugin", write("source.py", HOST)]
    yield from printed("aborted", *run, "--set", "blocks.rig.fails=true")
    yield from printed("realtime", *run, "--realtime", "--out", "live.h5")
    yield from layout("live.h5")


def of_compare():
    items = diagram(LAG, "first.yaml"), diagram(LAG, "second.yaml")
    yield from printed("plain", "compare", *items)
    yield from printed("sweep", "compare", *items, "--sweep", "rate=1,2")
    slow = diagram(LAG + "ideal: {rate: 3}", "slow.yaml")
    yield from printed("budget", "compare", items[0], slow, "--budget")


def of_batch():
    diagram(LAG, "lag.yaml")
    yield from printed("failed", "batch", write("campaign.yaml", CAMPAIGN), "--out", "batch.h5")
    yield from printed("replay", "replay", "batch.h5", 0, "--diagram", "first")
    yield from layout("batch.h5")
    yield from printed("sensitivity", "batch", "campaign.yaml", "--sensitivity", "--runs", 256)
    yield from printed("rare", "batch", "campaign.yaml", "--rare", "--runs", 500)


def of_fit():
    text = "parameters: {rate: 1}\nblocks: {x: {type: integrator, input: rate * (1 - x)}}\nlog: [x]"
    rows = "".join(f"{5 + k / 50},{1 - math.exp(-3 * k / 50)}\n" for k in range(40))
    files = diagram(text, "lag.yaml", duration="1 s"), write("lag.csv", "time,x\n" + rows)
    yield from printed("fitted", "fit", *files, "--over", "rate", 1, 9)


def of_worst():
    diagram(LAG, "lag.yaml")
    yield from printed("failed", "worst", write("campaign.yaml", CAMPAIGN), "--runs", 32)


def of_tune():
    over = ["--over", "rate", 1, 9]
    yield from printed("passed", "tune", diagram(LAG, "lag.yaml"), *over, "--runs", 32)
    campaign = write("campaign.yaml", "diagram: lag.yaml\nvary: {goal: {uniform: [0.5, 2]}}")
    yield from printed("failed", "tune", campaign, *over, "--runs", 256)


def of_analyze():
    ratio, bandwidth = ("inertia_ratio", 1, 8), ("omega_a", 10, 40)
    questions = ["--limit", *ratio, "--map", *ratio, "--map", *bandwidth, "--points", 3]
    questions += ["--response", "applied", "wall", "--margins", "control"]
    unstable = ["contact_stability", "--set", "inertia_ratio=6", "--set", "duration=0.1"]
    yield from printed("rig", "analyze", *unstable, *questions)
    yield from printed("clik", "analyze", "clik", "--at", "0.01", "--set", "duration=0.1")


def of_identify():
    rng = np.random.default_rng(1)
    t = times(rng, 600)
    command, measured = tracking(t, 0.0127, 80, 0.7)
    save("servo.csv", time=t, command=command, measured=measured + rng.normal(0, 2e-5, len(t)))
    position, force = pressing(t, 2e4, 50)
    save("wall.csv", time=t, position=position, force=force + rng.normal(0, 0.05, len(t)))
    yield from printed("servo", "identify", "servo.csv")
    yield from printed("wall", "identify", "wall.csv")


def of_calibrate():
    t = 0.01 * np.arange(400)
    poses, loads = made_calibrations.moving(made_calibrations.swinging, t)
    noisy = np.random.default_rng(1).normal(loads, made_calibrations.NOISE)
    names = [*(f"pose[{i}]" for i in range(7)), *(f"reading[{i}]" for i in range(6))]
    save("tool.csv", time=t, **dict(zip(names, np.hstack([poses, noisy]).T, strict=True)))
    yield from printed("tool", "calibrate", "tool.csv")


def of_other_commands():
    lag = diagram(LAG, "study/truth.yaml")
    yield from printed("check", "check", lag)
    yield from printed("check study", "check", "study")
    yield from printed("blocks", "blocks", "integrator")
    yield from printed("new", "new", "copy")
    yield from printed("inspect", "inspect", "robots/ground_arm.urdf", "--q", "[1, 1, 1, 1, 1, 1]")
    yield from printed("export", "export", lag, "--out", "code")
    yield f"unknown option exits with {cli('run', lag, '--no-such-option').code}"
    try:
        view(diagram("blocks: {x: {type: integratr}}"))
    except InputError as error:
        yield from (f"InputError.{name}" for name in vars(error) if not name.startswith("_"))


def of_view():
    requests = [("GET", path, None) for path in ("/", "/page.css", "/plotly.js", "/view.js")]
    requests += [("GET", "/outline", None), ("POST", "/stability", "{}")]
    requests += [("POST", "/run", "{}"), ("POST", "/run", "[]")]
    with view(diagram(LAG)) as page:
        for method, path, body in requests:
            connection = http.client.HTTPConnection("127.0.0.1", urlsplit(page.url).port)
            connection.request(method, path, body, {"Content-Type": "application/json"})
            response = connection.getresponse()
            kind, data = response.headers.get_content_type(), response.read()
            connection.close()
            yield f"{method} {path} gives {response.status}, {kind}"
            if kind == "application/json":
                # Deeper keys are Plotly's.
                yield from (f"{method} {path} json.{key}" for key in json.loads(data))


SOURCES = {
    "run": of_run,
    "live run": of_live_run,
    "compare": of_compare,
    "batch": of_batch,
    "fit": of_fit,
    "worst": of_worst,
    "tune": of_tune,
    "analyze": of_analyze,
    "identify": of_identify,
    "calibrate": of_calibrate,
    "other": of_other_commands,
    "view": of_view,
}
