import errno
import json
import os
import threading

import pytest

from aloha_sweep.base.errors import InputError
from aloha_sweep.pipeline import lock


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
