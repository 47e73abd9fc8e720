"""An import in another thread leaves the interpreter as it was."""

import subprocess
import sys

SCRIPT = """
import contextlib, sys, threading
from hybridsim.runner.engine.meanwhile import importing_root_finders

usual = sys.getswitchinterval()
assert "scipy.optimize" not in sys.modules
with contextlib.suppress(KeyError), importing_root_finders():
    raise KeyError
assert sys.modules["scipy.optimize"].brentq and threading.active_count() == 1
assert abs(sys.getswitchinterval() - usual) < 1e-5
"""


def test_the_import_has_ended_afterwards_even_if_the_work_fails():
    subprocess.run([sys.executable, "-c", SCRIPT], check=True)
