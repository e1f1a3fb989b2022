"""The kernel cache, tried with a small entry point in fresh processes."""

import os
import subprocess
import sys

import pytest

PROGRAM = """
from rtmonitor.engine.compiled import entry
from callee import inner

@entry("i8", sources=[{callee!r}])
def outer(x):
    return inner(x)

print(outer.is_ready, outer(1))
"""
CALLEE = """
from rtmonitor.engine.compiled import kernel

@kernel
def inner(x):
    return x + {}
"""


@pytest.fixture
def start(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM.format(callee=str(tmp_path / "callee.py")))
    (tmp_path / "callee.py").write_text(CALLEE.format(1))

    def start(cache=tmp_path / "cache", **variables):
        environment = {**os.environ, "RTMONITOR_CACHE": str(cache), **variables}
        command = [sys.executable, "-B", str(tmp_path / "program.py")]
        return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)

    return start


def output(process):
    return process.communicate(timeout=300)[0].strip()


def test_two_first_runs_at_once_fill_the_cache_and_a_changed_callee_empties_it(start, tmp_path):
    first, second = start(), start()
    assert [output(process).split()[1] for process in (first, second)] == ["2", "2"]
    assert output(start()) == "True 2"
    (tmp_path / "callee.py").write_text(CALLEE.format(10))
    assert output(start()) == "False 11"
    # Nothing is written beside the sources, so a read-only install works.
    assert {path.name for path in tmp_path.iterdir()} == {"cache", "callee.py", "program.py"}


def test_an_unwritable_cache_means_compiling_each_time(start, tmp_path):
    assert output(start(tmp_path / "callee.py" / "not a folder")) == "False 2"


@pytest.mark.parametrize("pattern", ["*.nbc", "*.nbi", "*.sha256"])
def test_a_cache_damaged_in_the_middle_of_a_file_is_compiled_anew(start, tmp_path, pattern):
    output(start())
    for path in (tmp_path / "cache").rglob(pattern):
        content = bytearray(path.read_bytes())
        content[len(content) // 8] ^= 0xFF
        path.write_bytes(content)
    assert [output(start()), output(start())] == ["False 2", "True 2"]


INTERRUPTING = """
import signal, sys

def interrupt(frame, *_):
    if "llvmlite" in frame.f_code.co_filename and "cache_notify" in frame.f_code.co_name:
        sys.setprofile(None)
        signal.raise_signal(signal.{name})

signal.signal(signal.{name}, lambda *_: sys.exit(7))
sys.setprofile(interrupt)
"""


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_an_interrupt_in_a_callback_of_llvm_is_not_lost(start, tmp_path, capfd, name):
    output(start())
    (tmp_path / "sitecustomize.py").write_text(INTERRUPTING.format(name=name))
    process = start(PYTHONPATH=str(tmp_path))
    assert (output(process), process.returncode, capfd.readouterr().err) == ("", 7, "")
