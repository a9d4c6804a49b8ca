"""A lock that works on any file system, and that a killed holder leaves to any host.

The system's lock ends with its process, but some network mounts lack it, and on others it binds
one host only. So the holder also keeps a lease: a file that it renews, and that others may take
once it has long been left alone.
"""

import errno
import logging
import os
import socket
from contextlib import suppress
from pathlib import Path
from time import monotonic, sleep

from filelock import BaseFileLock, FileLock, SoftFileLease, Timeout

LEASE_SECONDS = 30.0  # all who share a file must agree on it, so no release may change it
RENEWAL_SECONDS = 1.0
POLL_SECONDS = 0.05

_UNSUPPORTED = {errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL}

log = logging.getLogger(__name__)


class Lock:
    def __init__(self, file: Path) -> None:
        self._lease_file = file.absolute().with_name(f"{file.name}.lease")
        self._system = FileLock(file, fallback_to_soft=False, thread_local=False)
        self._lease = SoftFileLease(
            self._lease_file,
            lease_duration=LEASE_SECONDS,
            heartbeat_interval=RENEWAL_SECONDS,
            thread_local=False,
        )

    def acquire(self, patience: float) -> bool:
        """Take the lock, unless one live holder keeps it for `patience` seconds."""
        taken = False
        try:
            taken = self._take_system_lock(patience) and self._take(self._lease, patience)
        finally:
            if not taken:
                self.release()
        return taken

    def release(self) -> None:
        for lock in (self._lease, self._system):
            with suppress(OSError):  # what cannot be released ends with the process
                lock.release()

    def is_lost(self) -> bool:
        """Whether the lease has passed to another, as after this process was long suspended."""
        try:
            self._lease_file.stat()
        except OSError as error:
            return isinstance(error, FileNotFoundError)
        return (owner := self._lease.owner) is not None and owner.token != self._lease.token

    def _take_system_lock(self, patience: float) -> bool:
        try:
            if not self._take(self._system, patience):
                return False
        except OSError as error:
            if error.errno not in _UNSUPPORTED:
                raise
        else:
            self._drop_stray_lease()
        return True

    def _take(self, lock: BaseFileLock, patience: float) -> bool:
        first_seen, since, told = self._sighting(), monotonic(), False
        while not _try(lock):
            seen = self._sighting()
            if seen[0] != first_seen[0]:  # the queue is moving
                first_seen, since = seen, monotonic()
            waited, is_alive = monotonic() - since, lock is self._system or seen != first_seen
            if waited >= (patience if is_alive else patience + 2 * LEASE_SECONDS):
                return False
            if not is_alive and not told and waited > 3 * RENEWAL_SECONDS:
                told = True
                log.warning(
                    f"The process that locked {self._lease_file.parent} seems to have been killed. "
                    f"Waiting up to {LEASE_SECONDS:g} s, to be sure."
                )
            sleep(POLL_SECONDS)
        return True

    def _sighting(self) -> tuple[str | None, int | None]:
        """Who has the lease, and when it was renewed. Hosts' clocks are never compared."""
        owner = self._lease.owner  # opening the file also makes NFS fetch its times afresh
        try:
            return owner and owner.token, self._lease_file.stat().st_mtime_ns
        except OSError:
            return None, None

    def _drop_stray_lease(self) -> None:
        """Spare the wait for a lease of this host that nobody has open, as in a copied folder."""
        owner = self._lease.owner
        if owner is None or owner.hostname.partition("?")[0] != socket.gethostname():
            return
        import psutil

        try:
            open_files = {file.path for file in psutil.Process(owner.pid).open_files()}
        except psutil.NoSuchProcess:
            open_files = set()
        except (psutil.Error, OSError):
            return
        if os.path.realpath(self._lease_file) not in open_files and self._lease.owner == owner:
            self._lease.force_break()


def _try(lock: BaseFileLock) -> bool:
    try:
        lock.acquire(blocking=False)
    except Timeout:
        return False
    except OSError as error:
        if error.errno != errno.ESTALE:
            raise
        return False
    return True
