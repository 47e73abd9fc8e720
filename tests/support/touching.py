"""Diagrams in which one body, or a prescribed pose, meets a contact."""

import json

from helpers import simulate


def flow(mapping):
    """Keys for a YAML flow mapping."""
    return json.dumps(mapping, default=lambda array: array.tolist())[1:-1]


def force_at(pose, velocity=None, **contact):
    """The force of a contact on a tip that is held at one pose."""
    velocity = [0] * min(len(pose), 6) if velocity is None else velocity
    settings = flow(contact | {"inputs": {"pose": pose, "velocity": velocity}})
    text = f"blocks:\n  wall: {{type: contact, {settings}}}\nlog: {{force: wall}}"
    return simulate(text, duration="10 ms", engine="reference")["force"][0]


def meeting(model, initial, contact, push=0, checked=False):
    inputs = {"pose": "body.pose", "velocity": "body.velocity"}
    if checked:
        inputs["mobility"] = "body.mobility"
    if contact.get("law") == "rigid":
        inputs |= {"mobility": "body.mobility", "free_acceleration": "body.free_acceleration"}
    body = {"model": model, "initial": initial, "inputs": {"force": "wall", "disturbance": push}}
    return f"""
    blocks:
      body: {{type: robot, {flow(body)}}}
      wall: {{type: contact, {flow(contact | {"inputs": inputs})}}}
    log: {{pose: body.pose, velocity: body.velocity, force: wall}}
    """


def point_mass(mass=1):
    return {"type": "mass", "mass": mass, "axes": 3}


def free_body(mass, inertia):
    return {"type": "free_body", "mass": mass, "inertia": inertia}
