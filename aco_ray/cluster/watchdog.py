"""Clearing up after a local Ray, even if its driver is killed.

Left alone, Ray's agents outlive a killed driver by a minute, and its folder stays for ever. This
file also runs as a process of its own, so it imports nothing of aco-ray.
"""

import os
import shutil
import subprocess
import sys
import threading
from collections.abc import Iterable
from contextlib import suppress

import psutil


def start_watchdog(folder: str) -> subprocess.Popen[bytes]:
    """A process that clears up once this one is gone, which it tells by its input closing."""
    return subprocess.Popen(
        [sys.executable, "-P", __file__, str(os.getpid()), folder],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,  # out of the reach of signals to the driver's group
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # the same on Windows
    )


def ray_processes(driver: int, folder: str) -> set[psutil.Process]:
    """The driver's children that name its Ray's folder, and theirs."""
    found = set()
    with suppress(psutil.Error):
        for child in psutil.Process(driver).children():
            with suppress(psutil.Error):
                if any(f"={folder}{os.sep}" in word for word in child.cmdline()):
                    found |= {child, *child.children(recursive=True)}
    return found


def clear_up(processes: Iterable[psutil.Process], folder: str) -> None:
    for process in processes:
        with suppress(psutil.Error):  # also raised if its id has passed to another process
            process.kill()
    shutil.rmtree(folder, ignore_errors=True)


def _watch(driver: int, folder: str) -> None:
    """Orphans cannot be told from others' processes, so get to know them while the driver lives."""
    driver_lives = threading.Thread(target=sys.stdin.read)
    driver_lives.start()
    known: set[psutil.Process] = set()
    pause = 0.1  # the agents come early; later there are only actors, which end by themselves
    while driver_lives.is_alive():
        known |= ray_processes(driver, folder)
        driver_lives.join(pause)
        pause = min(1.05 * pause, 60)
    clear_up(known, folder)


if __name__ == "__main__":
    _watch(int(sys.argv[1]), sys.argv[2])
