"""An import in another thread leaves the interpreter as it was."""

import sys
import threading
from pathlib import Path

import pytest
from helpers import write

from hybridsim.runner.engine.meanwhile import importing_meanwhile


def test_the_module_is_there_afterwards_even_if_the_work_fails(own_folder, monkeypatch):
    write("slow_library.py", "import threading, time\ntime.sleep(0.05)\nBY = threading.get_ident()")
    monkeypatch.syspath_prepend(Path.cwd())
    usual = sys.getswitchinterval()
    with pytest.raises(KeyError), importing_meanwhile("slow_library"):
        raise KeyError
    assert threading.get_ident() != sys.modules.pop("slow_library").BY
    with importing_meanwhile("no_such_library"):
        pass
    assert sys.getswitchinterval() == pytest.approx(usual, abs=1e-5)
