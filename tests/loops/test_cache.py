"""Whatever is wrong with Numba's cache, the loop is compiled and the call goes on."""

import errno
import importlib.util
import os
import pickle
import subprocess
import sys

import numba
import numpy as np
import pytest
from numba.core.caching import IndexDataCacheFile

from morphkit.loops import cache
from tests.samples import ROOT

SOURCE = "from morphkit.loops.jit import compiled\n@compiled\ndef double(x):\n    return x + x\n"


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Gives the loop as a new process would find it."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    (tmp_path / "doubling.py").write_text(SOURCE)

    def load():
        spec = importlib.util.spec_from_file_location("doubling", tmp_path / "doubling.py")
        monkeypatch.setitem(sys.modules, "doubling", module := importlib.util.module_from_spec(spec))
        spec.loader.exec_module(module)
        return module.double

    return load


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "content", [b"", b"\x80\x05junk", pickle.dumps(numba.__version__) + b"cgone\nType\n."]
)
def test_a_damaged_or_stale_file_is_replaced(fresh, tmp_path, ending, content):
    assert fresh()(2) == 4
    (file,) = tmp_path.rglob(f"*.{ending}")
    file.write_bytes(content)
    assert fresh()(3) == 6
    again = fresh()
    assert (again(4), len(again.stats.cache_hits)) == (8, 1)


def test_a_full_disk(fresh, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", full)
    assert fresh()(2) == 4


def test_an_index_that_names_another_dtypes_code(fresh, tmp_path):
    loop = fresh()
    assert (loop(2), loop(0.25)) == (4, 0.5)
    whole, fractional = sorted(tmp_path.rglob("*.nbc"))
    fractional.write_bytes(whole.read_bytes())
    assert fresh()(np.float64(0.25)) == 0.5


def test_a_change_to_what_a_loop_calls_makes_it_stale(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_ROOT", tmp_path)
    (tmp_path / "loops").mkdir()
    (tmp_path / "caller.py").write_text("from morphkit.loops.callee import step\n")
    stamps = set()
    for body in ("step = 1", "step = 2"):
        (tmp_path / "loops" / "callee.py").write_text(body)
        cache._fingerprint.cache_clear()
        stamps.add(cache._fingerprint(tmp_path / "caller.py"))
    assert len(stamps) == 2


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.parametrize("busy", ["'numba' in sys.modules", "compiling()"])
def test_fork_while_another_thread_imports_or_compiles(tmp_path, busy):
    code = f"""
import os, signal, sys, threading, time, morphkit as mk
def compiling():
    lock = getattr(sys.modules.get("numba.core.compiler_lock"), "global_compiler_lock", None)
    return "morphkit.loops.fronts" in sys.modules and "<locked" in repr(lock and lock._lock)
thread = threading.Thread(target=mk.from_skeleton_subsets, args=([0, 2, 0],))
thread.start()
while not {busy}:
    assert thread.is_alive()
    time.sleep(0.001)
if not os.fork():
    signal.alarm(90)
    os._exit(not mk.from_skeleton_subsets([0, 2, 0]).all())
sys.exit(os.wait()[1] != 0)
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, env=environment, check=True, timeout=200)
