"""Talks to the live page's server as the page does, without a browser."""

import base64
import http.client
import os
import threading
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np


def edit(name, old, new):
    """As many editors save: another file is renamed over this one."""
    text, draft = Path(name).read_text(), Path(name).with_name("saving")
    assert old in text
    draft.write_text(text.replace(old, new))
    os.replace(draft, name)


def ask(page, path, method="GET", body=None, **headers):
    connection = http.client.HTTPConnection("127.0.0.1", urlsplit(page.url).port, timeout=60)
    try:
        connection.request(method, path, body, {"Content-Type": "application/json", **headers})
        response = connection.getresponse()
        return response.status, response.read().decode()
    finally:
        connection.close()


def updated(session, **request):
    """All stages of an update in one mapping. `last` has the end of each signal's first curve."""
    stages, shown = [], {"last": {}}
    session.update(request, stages.append, threading.Event())
    for stage in stages:
        shown |= stage
        for name, plots in stage.get("plots", {}).items():
            values = np.frombuffer(base64.b64decode(plots[0]["data"][0]["y"]["bdata"]))
            shown["last"][name] = values[-1]
    return shown
