"""The TLS key with which a scheduler and its workers admit only their own run.

Whoever can reach a plain dask port can run code, and on a login node everyone can reach loopback.

A file takes the key to the batch jobs, and must not outlive the run. Its writer holds a lock on it,
which the system drops when the writer dies. A note in the run's logs says where the file is, so
that a later run on any host can remove it.
"""

import errno
import fcntl
import hashlib
import os
import socket
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING

from aloha_sweep.base.errors import InputError, printable

if TYPE_CHECKING:  # every run clears old keys, but not every run needs dask
    from distributed import Security

LOOPBACK = "127.0.0.1"
_PREFIX = ".aloha-sweep-key-"
_NOTE_SUFFIX = ".where"


def new_security() -> "Security":
    """A new certificate and key. dask's own would not be valid yet on a host with a slow clock."""
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec
    from distributed import Security

    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "aloha-sweep")])
    valid = now - timedelta(days=2), now + timedelta(days=365)
    builder = x509.CertificateBuilder(
        name, name, key.public_key(), x509.random_serial_number(), *valid
    )
    pem = serialization.Encoding.PEM
    certificate = builder.sign(key, hashes.SHA256()).public_bytes(pem).decode()
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return Security(
        require_encryption=True,
        tls_ca_file=certificate,
        tls_ciphers=None,  # a site's list may need another kind of key
        **{f"tls_{role}_cert": certificate for role in ("client", "scheduler", "worker")},
        **{f"tls_{role}_key": secret.decode() for role in ("client", "scheduler", "worker")},
    )


def _prefix_of_this_host() -> str:
    """The name holds the host, since a file system may keep each host's locks separately."""
    return _PREFIX + hashlib.sha256(os.fsencode(socket.gethostname())).hexdigest()[:8]


def _remove_unless_held(path: Path, is_known_dead: bool) -> bool:
    """Returns whether the file is gone."""
    try:
        with path.open("r+b") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                is_left = is_known_dead or bool(file.read(1))  # an empty one awaits its lock
            except OSError as error:  # any other error: this file system has no locks
                is_left = is_known_dead and error.errno not in (errno.EAGAIN, errno.EACCES)
        if is_left:
            path.unlink()
        return is_left
    except OSError as error:
        return isinstance(error, FileNotFoundError)


def _clear_folder(folder: Path) -> None:
    with suppress(OSError):
        for path in folder.glob(f"{_prefix_of_this_host()}-*.pem"):
            _remove_unless_held(path, is_known_dead=False)


def clear_keys(log_folder: Path) -> None:
    """Remove the key files of dead runs. Only the holder of these results' lock may call this."""
    for note in log_folder.glob(f"{_PREFIX}*{_NOTE_SUFFIX}"):
        with suppress(OSError, ValueError):
            folder = Path(os.fsdecode(note.read_bytes()))
            if _remove_unless_held(folder / f"{note.stem}.pem", is_known_dead=True):
                note.unlink()
    with suppress(RuntimeError):  # no home folder
        _clear_folder(Path.home())


@contextmanager
def key_file(pem: str, folder: Path, log_folder: Path) -> Iterator[Path]:
    """A file in `folder` that holds `pem` for the length of the block, for its owner alone."""
    cure = "Set shared_temp_directory to a folder that the compute nodes see."
    if "\n" in str(folder):  # dask would take the path for the key itself
        raise InputError(f"{printable(folder)}: the run's key cannot be kept there. {cure}")
    _clear_folder(folder)
    name = f"{_prefix_of_this_host()}-{uuid.uuid4().hex}"
    path, note = folder / f"{name}.pem", log_folder / f"{name}{_NOTE_SUFFIX}"
    with ExitStack() as stack:
        stack.callback(note.unlink, missing_ok=True)
        note.write_bytes(os.fsencode(folder))
        try:
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o600)
        except OSError as error:
            cause = f"the run's key cannot be written there ({error.strerror})"
            raise InputError(f"{folder}: {cause}. {cure}") from None
        stack.callback(path.unlink, missing_ok=True)
        file = stack.enter_context(os.fdopen(descriptor, "w"))  # NFS keeps a file that is open
        with suppress(OSError):  # shared, since on some shares a locked file cannot be read
            fcntl.flock(file, fcntl.LOCK_SH)
        file.write(pem)
        file.flush()
        os.fsync(descriptor)
        yield path
