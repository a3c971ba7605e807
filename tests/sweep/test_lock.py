import errno
import json
import os
import subprocess
import sys
import threading
from pathlib import Path

import psutil
import pytest

from aloha_sweep.base.errors import InputError
from aloha_sweep.pipeline import lock
from tests.support.running import wait_until


@pytest.fixture(params=["with locks", "without locks"])
def file_system(request, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    if request.param == "without locks":
        monkeypatch.setattr(lock.fcntl, "flock", unsupported)
    return request.param


def test_one_owner_at_a_time(tmp_path, file_system):
    first = lock.FolderLock(tmp_path, "first")
    with pytest.raises(InputError, match=f"another run .*process {os.getpid()}"):
        lock.FolderLock(tmp_path, "second")
    assert lock.is_held_by(tmp_path, "first") and not lock.is_held_by(tmp_path, "second")
    first.release()
    assert not lock.is_held_by(tmp_path, "first")
    lock.FolderLock(tmp_path, "second").release()


def test_an_owner_on_another_host_counts_while_it_beats(tmp_path, file_system, monkeypatch):
    """Its clock is years out."""
    monkeypatch.setattr(lock, "_CLAIM_SILENCE_SECONDS", 1.5)
    owner = tmp_path / ".owner"
    owner.write_text(json.dumps({"token": "far", "host": "elsewhere", "pid": 1}))
    assert lock.is_held_by(tmp_path, "far")
    threading.Timer(0.3, os.utime, [owner, (0, 0)]).start()
    with pytest.raises(InputError, match="on elsewhere"):
        lock.FolderLock(tmp_path, "near")
    lock.FolderLock(tmp_path, "near").release()
    assert not lock.is_held_by(tmp_path, "far")


@pytest.fixture(params=["with /proc", "without /proc"])
def system(request, monkeypatch):
    """psutil still reads it, as it would ask the kernel on macOS."""
    if request.param == "without /proc":
        monkeypatch.setattr(lock, "Path", lambda path: Path("/missing", path.lstrip("/")))


def test_a_later_process_with_the_dead_owners_number_holds_nothing(tmp_path, system):
    held = lock.FolderLock(tmp_path, "dead")
    assert lock.is_held_by(tmp_path, "dead")
    owner = lock.read_owner(tmp_path)
    held.release()
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as later:
        (tmp_path / ".owner").write_text(json.dumps(owner | {"pid": later.pid}))
        assert not lock.is_held_by(tmp_path, "dead")
        lock.FolderLock(tmp_path, "next").release()


def test_an_owner_is_known_to_other_processes_until_it_dies(tmp_path, system):
    """Even while its parent has not yet waited for it."""
    program = f"""
import pathlib
from aloha_sweep.pipeline import lock
lock.Path = lambda path: pathlib.Path({str(lock.Path("/"))!r}, path.lstrip("/"))
lock.FolderLock(pathlib.Path(), "child")
input("held\\n")
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", program], cwd=tmp_path, **pipes) as owner:
        owner.stdout.readline()
        assert lock.is_held_by(tmp_path, "child")
        owner.kill()
        wait_until(lambda: psutil.Process(owner.pid).status() == psutil.STATUS_ZOMBIE)
        assert not lock.is_held_by(tmp_path, "child")
        lock.FolderLock(tmp_path, "next").release()
