"""Where runs are done: in this process, in local processes or on a Dask cluster."""

import logging
import signal
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from itertools import islice

import joblib

from pymoo_ext.evaluation.cluster import connect, warn_if_empty
from pymoo_ext.evaluation.launch_client import INTERRUPT_SECONDS
from pymoo_ext.evaluation.workers import WorkerDied, Workers
from pymoo_ext.experiments.catalogue.copies import tie_to_this_process
from pymoo_ext.experiments.catalogue.entries import Entry
from pymoo_ext.experiments.catalogue.specs import Spec
from pymoo_ext.experiments.errors import UsageError
from pymoo_ext.experiments.study.run import Run, Task, execute

log = logging.getLogger("pymoo_ext")

_OUT_OF_MEMORY = -getattr(signal, "SIGKILL", 0)  # how the system ends a process for its memory


def run_all(
    tasks: Sequence[Task], jobs: int | None, scheduler: str | None, isolate: bool | None
) -> Generator[Run, None, None]:
    """Each run as soon as it ends. The arguments are those of `compare`."""
    jobs = jobs or joblib.cpu_count()
    if scheduler is not None or jobs > 1 or isolate:
        tied = _tied_entries(tasks, bool(isolate))
        goes = [not (id(task.problem) in tied or id(task.algorithm) in tied) for task in tasks]
    else:
        goes = [isolate is None and _is_from_users_file(task) for task in tasks]
    if away := [task for task, does_go in zip(tasks, goes, strict=True) if does_go]:
        yield from _in_workers(away, jobs) if scheduler is None else _on_cluster(away, scheduler)
    yield from (execute(task) for task, does_go in zip(tasks, goes, strict=True) if not does_go)


def _is_from_users_file(task: Task) -> bool:
    """Such a run is the same in any process, whereas an object may rest on this one's state."""
    origins = (task.problem.origin, task.algorithm.origin)
    return all(isinstance(o, Spec) for o in origins) and any(o.source for o in origins)


def _tied_entries(tasks: Sequence[Task], must_go: bool) -> set[int]:
    """The ids of the entries that cannot leave this process."""
    entries: dict[int, Entry] = {id(e): e for task in tasks for e in (task.problem, task.algorithm)}
    tied = set()
    for key, entry in entries.items():
        if reason := tie_to_this_process(entry.origin):
            message = (
                f"{entry.label} cannot go to another process: {reason}. Named as file.py:Name, "
                "it would be made anew in each."
            )
            if must_go:
                raise UsageError(message)
            log.warning("%s Its runs are done in this one, one at a time.", message)
            tied.add(key)
    return tied


def _in_workers(tasks: Sequence[Task], jobs: int) -> Generator[Run, None, None]:
    jobs, waiting, crowded_out = min(jobs, len(tasks)), iter(tasks), []
    running: dict[Future[Run], Task] = {}
    with Workers(jobs) as workers:
        while True:
            running |= {workers.submit(execute, t): t for t in islice(waiting, jobs - len(running))}
            if not running:
                break
            for future in wait(running, INTERRUPT_SECONDS, FIRST_COMPLETED).done:
                task = running.pop(future)
                try:
                    yield future.result()
                except WorkerDied as death:
                    if jobs > 1 and death.returncode == _OUT_OF_MEMORY:
                        crowded_out.append(task)
                    else:
                        yield _crashed(task, str(death))
    if crowded_out:  # the other runs may have been to blame
        yield from _in_workers(crowded_out, 1)


def _crashed(task: Task, how: str) -> Run:
    run = task.blank_run()
    run.error = f"{how} That comes from an abort, a crash in native code or lack of memory."
    return run


def _on_cluster(tasks: Sequence[Task], scheduler: str) -> Generator[Run, None, None]:
    """Each run as soon as it ends. Dask gives the runs of a lost worker to another."""
    try:
        client = connect(scheduler)
    except ValueError as error:
        raise UsageError(str(error)) from error
    import distributed

    with client:
        warn_if_empty(client)
        # Dask would take a dataclass apart to look for futures, but leaves a closure whole.
        pending = {client.submit(lambda t=task: execute(t), pure=False): task for task in tasks}
        for future in distributed.as_completed(list(pending), loop=client.loop):
            task = pending.pop(future)
            try:
                yield future.result()
            except distributed.KilledWorker:
                yield _crashed(task, "Its process died.")
            future.release()
