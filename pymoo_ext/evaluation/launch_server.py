"""The script that starts commands for its parent, times them, and ends their process trees.

It outlives a killed parent just long enough to end what still runs. Being the commands' own
parent, it also knows the exit code of one that has just finished, and leaves that in its folder
for the next run to find. It imports nothing of this package, which keeps it small and quick.

A request is a line of JSON: a job, or `{"cancel": ID}`. Each job gets one line in reply.
"""

import contextlib
import json
import os
import runpy
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import psutil

ENDING, STDOUT, STDERR = "pymoo-ext-ending.json", "stdout.txt", "stderr.txt"
_CLOSING_SECONDS = 10


class _Job(threading.Thread):
    def __init__(
        self, request: dict[str, Any], guardian: Any, reply: Callable[[Any], None]
    ) -> None:
        super().__init__(daemon=True)
        self.request, self.guardian, self.reply = request, guardian, reply
        self.is_over = threading.Event()  # it has exited, or is to be cancelled

    def run(self) -> None:
        ending: dict[str, Any] = {"cancelled": True}
        try:
            ending = self._ending(Path(self.request["folder"]))
        except (OSError, ValueError) as error:
            ending = {"error": str(error)}
        finally:
            self.reply({"id": self.request["id"], **ending})

    def _ending(self, folder: Path) -> dict[str, Any]:
        process, leaders = self._start(folder), []
        with contextlib.suppress(psutil.NoSuchProcess):  # on Windows, a quick one is gone already
            leaders.append(psutil.Process(process.pid))

        def wait() -> None:  # with a time limit, `wait` would poll
            process.wait()
            self.is_over.set()

        try:
            threading.Thread(target=wait, daemon=True).start()
            is_late = not self.is_over.wait(self.request["timeout"])
            if process.returncode is not None:
                return _recorded({"returncode": process.returncode}, folder)
        finally:
            asked = self.guardian.end_trees(leaders)
        if not any(leader in asked for leader in leaders):  # it finished just in time
            return _recorded({"returncode": process.wait()}, folder)
        if is_late:
            return _recorded({"timeout": self.request["timeout"]}, folder)
        return {"cancelled": True}  # asked to end, it may exit with code 0 and half a result

    def _start(self, folder: Path) -> subprocess.Popen[bytes]:
        request = self.request
        source = folder / request["stdin"] if request["stdin"] else Path(os.devnull)
        with (
            source.open("rb") as stdin,
            (folder / STDOUT).open("ab") as stdout,
            (folder / STDERR).open("ab") as stderr,
        ):
            return subprocess.Popen(
                request["command"], cwd=folder, env=request["environment"],
                stdin=stdin, stdout=stdout, stderr=stderr, **self.guardian.APART,
            )  # fmt: skip


def _recorded(ending: dict[str, Any], folder: Path) -> dict[str, Any]:
    with contextlib.suppress(OSError):
        (folder / ENDING).write_text(json.dumps(ending))
    return ending


class _LaunchServer:
    def __init__(self, guardian: Any) -> None:
        self.guardian = guardian
        self.jobs: dict[int, _Job] = {}
        self.is_closing = False
        self.starting, self.replying = threading.Lock(), threading.Lock()

    def follow(self) -> None:
        with open(0, "rb", closefd=False) as lines, contextlib.suppress(ValueError):
            for line in lines:
                request = json.loads(line)
                with self.starting:
                    if job := self.jobs.get(request.get("cancel")):
                        job.is_over.set()
                    elif "id" in request and not self.is_closing:
                        self.jobs[request["id"]] = job = _Job(request, self.guardian, self.reply)
                        job.start()

    def reply(self, ending: dict[str, Any]) -> None:
        with self.replying, contextlib.suppress(OSError):
            os.write(1, json.dumps(ending).encode() + b"\n")
        del self.jobs[ending["id"]]

    def close(self) -> None:
        with self.starting:
            self.is_closing = True
            jobs = list(self.jobs.copy().values())
        for job in jobs:
            job.is_over.set()
        for job in jobs:
            job.join(_CLOSING_SECONDS)


def _serve(parent_pid: int) -> None:
    guardian = SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("guardian.py"))))
    launch_server = _LaunchServer(guardian)
    reader = threading.Thread(target=launch_server.follow, daemon=True)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    try:
        reader.start()
        guardian.outlast(parent_pid, reader)
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        launch_server.close()
        os._exit(0)  # the reader may still hold standard input


if __name__ == "__main__":
    _serve(int(sys.argv[1]))
