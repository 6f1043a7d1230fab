"""`launch`: run a command in a folder, through this process's launcher."""

import atexit
import contextlib
import itertools
import json
import os
import subprocess
import threading
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, wait
from pathlib import Path
from typing import Any

from pymoo_ext.evaluation import guardian, launch_server
from pymoo_ext.evaluation.supervised import start_script

INTERRUPT_SECONDS = 0.25
"""The longest single wait: on Windows, Ctrl-C does not break an endless one."""

_CLOSING_SECONDS = 3 * guardian.GRACE_SECONDS


def launch(
    command: Sequence[str],
    folder: Path,
    timeout: float | None,
    stdin: str | None,
    owner: object,
    environment: Mapping[str, str],
) -> dict[str, Any]:
    """Run it to its end, with its standard output and error added to files in the folder.

    Returns one of `returncode`, `timeout`, `cancelled`, and `error` if it could not be started.
    By then its whole process tree has ended. `environment` is added to this process's.
    """
    link = _Link.of_this_process()
    request = {"command": list(command), "folder": str(folder), "timeout": timeout, "stdin": stdin}
    serial, ending = link.submit(request | {"environment": {**os.environ, **environment}}, owner)
    try:
        while not ending.done():
            wait([ending], INTERRUPT_SECONDS)
    except BaseException:  # Ctrl-C
        link.send({"cancel": serial})
        wait([ending], _CLOSING_SECONDS)
        raise
    return ending.result()


def cancel(owner: object) -> None:
    """End the commands that were launched for this owner."""
    if (link := _Link.current) is not None and link.pid == os.getpid():
        for serial, (_, launched_for) in link.pending.copy().items():
            if launched_for is owner:
                link.send({"cancel": serial})


class _Link:
    """This process's end of the pipes to its launcher, which starts with the first command."""

    current: "_Link | None" = None
    _starting = threading.Lock()

    @classmethod
    def of_this_process(cls) -> "_Link":
        with cls._starting:
            known = cls.current
            if known is None or known.pid != os.getpid() or known.is_lost:
                cls.current = known = cls()
            return known

    def __init__(self) -> None:
        self.pid, self.is_lost = os.getpid(), False
        self.pending: dict[int, tuple[Future[dict[str, Any]], object]] = {}
        self._serials, self._sending = itertools.count(), threading.Lock()
        self._process = start_script(launch_server.__file__, stdout=subprocess.PIPE)
        threading.Thread(target=self._listen, name="pymoo-ext launcher", daemon=True).start()
        atexit.register(self._dismiss)

    def submit(self, request: dict[str, Any], owner: object) -> tuple[int, Future[dict[str, Any]]]:
        serial, ending = next(self._serials), Future[dict[str, Any]]()
        self.pending[serial] = ending, owner
        self.send(request | {"id": serial})
        if self.is_lost:
            self._abandon()
        return serial, ending

    def send(self, request: dict[str, Any]) -> None:
        assert self._process.stdin is not None
        line = json.dumps(request).encode() + b"\n"
        with self._sending, contextlib.suppress(OSError, ValueError):  # `_listen` reports its death
            while line:
                line = line[self._process.stdin.write(line) :]

    def _listen(self) -> None:
        assert self._process.stdout is not None
        with open(self._process.stdout.fileno(), "rb", closefd=False) as lines:
            for line in lines:
                ending = json.loads(line)
                self.pending.pop(ending.pop("id"))[0].set_result(ending)
        self.is_lost = True
        self._abandon()

    def _abandon(self) -> None:
        for serial in self.pending.copy():
            if entry := self.pending.pop(serial, None):
                entry[0].set_result({"error": "the process that launches commands was killed"})

    def _dismiss(self) -> None:
        if self.pid == os.getpid() and self._process.stdin is not None:
            self._process.stdin.close()
            with contextlib.suppress(subprocess.TimeoutExpired):  # a fork may hold the pipe
                self._process.wait(_CLOSING_SECONDS)
