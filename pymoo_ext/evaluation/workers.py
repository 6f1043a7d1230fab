"""`Workers`: an executor in which a crash or a hang costs one call and nothing else."""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NoReturn, TypeVar

import cloudpickle

from pymoo_ext.evaluation import serving
from pymoo_ext.evaluation.supervised import Supervised, describe_exit
from pymoo_ext.support.options import check_integer, check_number

MOST_WORKERS = 1024
_EXIT_SECONDS = 5  # for a worker's own exit handlers

T = TypeVar("T")


class WorkerDied(RuntimeError):
    """The process ended during the call, by an abort, a crash in native code or a kill."""

    def __init__(self, returncode: int | None) -> None:
        super().__init__(returncode)
        self.returncode = returncode
        self.how = "with its Dask worker" if returncode is None else describe_exit(returncode)

    def __str__(self) -> str:
        return f"Its process died ({self.how})."


class TimedOut(RuntimeError):
    """The call ran past the time limit, and its process tree was ended."""

    def __init__(self, seconds: float) -> None:
        super().__init__(seconds)
        self.seconds = seconds

    def __str__(self) -> str:
        return f"It took more than {self.seconds:g} seconds."


class RemoteTraceback(Exception):
    """The cause of an exception from a worker: its traceback there, as text."""


class Workers(Executor):
    """Up to `n` processes, started when needed and replaced when lost.

    >>> with Workers(1) as workers:
    ...     print(workers.submit(os._exit, 3).exception(), workers.submit(abs, -2).result())
    Its process died (exit code 3). 2

    Calls and their values travel by cloudpickle, and what a call prints goes to standard error.
    The workers are `Supervised`. Leaving the `with` block by an exception ends them at once.

    Args:
        timeout: Seconds for one call, not counting a worker's start and imports.
        initializer: Called first in each new process.
        environment: Variables for the workers, where this process has not set them.
    """

    def __init__(
        self,
        n: int,
        *,
        timeout: float | None = None,
        initializer: Callable[[], object] | None = None,
        environment: Mapping[str, str] | None = None,
    ) -> None:
        check_integer("The number of workers", n, 1, MOST_WORKERS)
        if timeout is not None:
            check_number("timeout", timeout, 0, threading.TIMEOUT_MAX, open_low=True)
        self._timeout = timeout
        self._initializer = initializer
        self._start = partial(
            _Worker,
            Path.cwd(),
            {**(environment or {}), **os.environ},
            [str(Path(folder).absolute()) for folder in sys.path],
        )
        self._threads = ThreadPoolExecutor(n, "pymoo-ext worker")
        self._idle: queue.SimpleQueue[_Worker] = queue.SimpleQueue()
        self._all: set[_Worker] = set()
        self._changing = threading.Lock()
        self._is_killed = False

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        """Its future raises what the call raised, `WorkerDied` or `TimedOut`."""
        return self._threads.submit(self._call, partial(fn, *args, **kwargs))

    def _call(self, call: Callable[[], Any]) -> Any:
        request = cloudpickle.dumps(call)
        worker = self._free_worker()
        try:
            return worker.call(request, self._timeout)
        finally:
            self._idle.put(worker)

    def _free_worker(self) -> "_Worker":
        with contextlib.suppress(queue.Empty):
            while (worker := self._idle.get_nowait()).process.poll() is not None:
                self._retire(worker)
            return worker
        with self._changing:
            if self._is_killed:
                raise RuntimeError("The workers have been ended.")
            self._all.add(worker := self._start())
        try:
            worker.connect()
            if (initializer := self._initializer) is not None:
                worker.call(cloudpickle.dumps(lambda: (initializer(), None)[1]), None)
        except BaseException:
            self._retire(worker)
            raise
        return worker

    def _retire(self, worker: "_Worker") -> None:
        worker.close()
        with self._changing:
            self._all.discard(worker)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """End the workers once their calls are done. It always waits for that."""
        try:
            self._threads.shutdown(cancel_futures=cancel_futures)
        except BaseException:  # Ctrl-C
            self.kill()
            raise
        self._for_each(self._retire)

    def kill(self) -> None:
        """End the workers now. Calls under way fail, and the rest are cancelled."""
        with self._changing:
            self._is_killed = True
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._for_each(lambda worker: worker.process.end())
        self._threads.shutdown()
        self._for_each(self._retire)

    def _for_each(self, action: Callable[["_Worker"], None]) -> None:
        """All at once, since each may take its time to end."""
        with self._changing:
            workers = list(self._all)
        with ThreadPoolExecutor(len(workers) or 1) as threads:
            list(threads.map(action, workers))

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        if kind is None:
            self.shutdown()
        else:
            self.kill()


class _Worker:
    """One process, and the two pipes to it. One thread at a time makes calls."""

    def __init__(self, folder: Path, environment: dict[str, str], search_path: list[str]) -> None:
        self.process = Supervised(
            [sys.executable, "-P", serving.__file__],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, cwd=folder, env=environment,
        )  # fmt: skip
        assert self.process.stdin is not None and self.process.stdout is not None
        self._requests, self._replies = self.process.stdin, self.process.stdout
        self._search_path = search_path

    def connect(self) -> None:
        try:
            # Python's start-up hooks may print first.
            any(line.endswith(serving.READY) for line in self._replies)
            serving.send(self._requests, pickle.dumps((self._search_path, sys.argv)))
        except OSError:
            self._report_death()

    def call(self, request: bytes, timeout: float | None) -> Any:
        is_late = threading.Event()

        def stop() -> None:
            is_late.set()
            self.process.end()

        alarm = None if timeout is None else threading.Timer(timeout, stop)
        try:
            serving.send(self._requests, request)
            serving.receive(self._replies)
            if alarm:
                alarm.start()
            reply = serving.receive(self._replies)
        except (EOFError, OSError):
            if timeout is None or not is_late.is_set():
                self._report_death()
            raise TimedOut(timeout) from None
        finally:
            if alarm and alarm.is_alive():
                alarm.cancel()
                alarm.join()
        value, trace = pickle.loads(reply)
        if trace is not None:
            raise value from RemoteTraceback(trace)
        return value

    def _report_death(self) -> NoReturn:
        self.close()
        raise WorkerDied(self.process.returncode) from None

    def close(self) -> None:
        """Let it end by itself if it will, and then end whatever is left of its tree."""
        with contextlib.suppress(OSError):
            self._requests.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(_EXIT_SECONDS)
        self.process.end()
        self._replies.close()
