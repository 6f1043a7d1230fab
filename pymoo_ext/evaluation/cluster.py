"""`Cluster`: a Dask cluster as an executor with time limits, whose calls end with their caller."""

import contextlib
import logging
import pickle
import threading
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future, InvalidStateError, wait
from functools import partial
from typing import Any, TypeVar

import cloudpickle

from pymoo_ext.evaluation.launch_client import INTERRUPT_SECONDS
from pymoo_ext.evaluation.workers import WorkerDied, Workers

_CONNECT_SECONDS = 10
_LOOK_SECONDS = 5

T = TypeVar("T")

log = logging.getLogger("pymoo_ext")
_of_this_thread = threading.local()


def connect(address: str) -> Any:
    """A Dask client, or a `ValueError` that says why not."""
    try:
        import distributed
    except ImportError:
        raise ValueError(
            "A scheduler needs Dask: install pymoo-ext with its extra `dask`."
        ) from None
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"Cannot reach a Dask scheduler at {address}: {error}") from error


def warn_if_empty(client: Any) -> bool:
    """Whether the client's cluster has no worker. Dask would wait for one in silence."""
    if is_empty := not client.nthreads():
        log.warning("Waiting for a worker: the Dask cluster has none.")
    return is_empty


class EmptyClusterWatch:
    """Says once when a Dask cluster has no worker, and again if it later loses them all.

    Args:
        executor: A `Cluster` or a Dask client's own executor. Any other is left alone.
    """

    def __init__(self, executor: Executor | None) -> None:
        client = getattr(executor, "_client", None)
        self._client: Any = client if hasattr(client, "nthreads") else None
        self._lock, self._next_look, self._is_empty = threading.Lock(), 0.0, False

    def look(self) -> None:
        """For any thread that is waiting, as often as it likes."""
        with self._lock:
            if self._client is None or time.monotonic() < self._next_look:
                return
            self._next_look = time.monotonic() + _LOOK_SECONDS
        with contextlib.suppress(Exception):  # the futures report a lost scheduler
            client = self._client
            self._is_empty = not client.nthreads() if self._is_empty else warn_if_empty(client)


class Cluster(Executor):
    """Each thread of a Dask worker hands its calls to a child process, as `Workers` does here.

    So a crash or a hang costs neither that worker nor its other calls. Dask gives the calls of a
    lost worker to another. If this process dies, Dask cancels its calls, and their children end.

    Args:
        address: The scheduler's.
        timeout: Seconds for one call, from when it starts on its worker.
    """

    def __init__(self, address: str, *, timeout: float | None = None) -> None:
        self._client, self._timeout = connect(address), timeout

    def n_threads(self) -> int:
        """How many calls it can run at once. It waits until there is a worker."""
        if warn_if_empty(self._client):
            self._client.wait_for_workers(1)
        return max(sum(self._client.nthreads().values()), 1)

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        """Its future raises what the call raised, `WorkerDied` or `TimedOut`."""
        call = cloudpickle.dumps(partial(fn, *args, **kwargs))
        remote, local = self._client.submit(_run, call, self._timeout, pure=False), Future[T]()
        # The callback also keeps the remote future alive, without which Dask drops the task.
        local.add_done_callback(lambda _: remote.release())
        remote.add_done_callback(partial(_pass_on, local))
        return local

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Leave the cluster, which cancels the calls that are under way."""
        self._client.close()


def _pass_on(local: Future[Any], remote: Any) -> None:
    import distributed

    with contextlib.suppress(InvalidStateError):  # it was cancelled
        try:
            value, error, cause = remote.result()
        except distributed.KilledWorker:
            local.set_exception(WorkerDied(None))
        except BaseException as lost:
            local.set_exception(ConnectionError(f"The Dask cluster lost an evaluation: {lost!r}"))
        else:
            if error is None:
                local.set_result(value)
            else:
                error.__cause__ = cause
                local.set_exception(error)


class _Packed:
    """A call that only the child unpacks, so the Dask worker loads none of the user's code."""

    def __init__(self, call: bytes) -> None:
        self.call = call

    def __call__(self) -> None:
        raise TypeError("A packed call must be unpickled first.")

    def __reduce__(self) -> tuple[Any, ...]:
        return pickle.loads, (self.call,)


def _run(call: bytes, timeout: float | None) -> tuple[Any, Any, Any]:
    """On a Dask worker: the call's value, or its exception and that one's cause."""
    import distributed

    worker = distributed.get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    held: dict[float | None, Workers] = vars(_of_this_thread).setdefault("workers", {})
    if timeout not in held:
        while held:
            held.popitem()[1].kill()
        held[timeout] = Workers(1, timeout=timeout)
    future = held[timeout].submit(_Packed(call))
    while not wait([future], INTERRUPT_SECONDS).done:
        if task is None or task.state == "cancelled":
            held.pop(timeout).kill()
            return None, InterruptedError("The evaluation was cancelled."), None
    if (error := future.exception()) is not None:
        return None, error, error.__cause__
    return future.result(), None, None
