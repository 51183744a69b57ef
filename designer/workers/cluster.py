"""Tasks on a Dask cluster. A Dask thread drives a worker process, so that time limits hold there too."""

import contextlib
import threading
import time
import uuid
from concurrent.futures import CancelledError, Future
from dataclasses import dataclass, field
from typing import Any

from designer.language.errors import DesignerError, import_extra
from designer.workers.tasks import Call, Setup
from designer.workers.worker import Answer, Worker

_CONNECT_SECONDS = 15
_RECOUNT_SECONDS = 1.0  # Machines may join or leave during a run.
_IDLE_SECONDS = 600.0  # A run that was killed cannot end its workers, so they end once idle for this long.


class Cluster:
    def __init__(self, address: str, time_limit: float | None) -> None:
        self.distributed = import_extra("distributed", "dask", "--scheduler")
        try:
            self.client = self.distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise DesignerError(f"no Dask scheduler at {address} ({error}). Check the address.") from None
        self.executor = self.client.get_executor(pure=False)
        self.run, self.time_limit = uuid.uuid4().hex, time_limit
        self.sent: tuple[Setup | None, Any] = (None, None)  # the setup, and Dask's handle on its copy
        self.threads, self.counted = 0, -_RECOUNT_SECONDS

    def width(self) -> int:
        if time.monotonic() > self.counted + _RECOUNT_SECONDS:
            with contextlib.suppress(OSError):  # A lost scheduler is reported by the tasks.
                self.threads, self.counted = sum(self.client.nthreads().values()), time.monotonic()
        return max(1, self.threads)

    def submit(self, setup: Setup, call: Call, deadline: float) -> "Future[Answer]":
        if self.sent[0] is not setup:
            # As a task, so that Dask makes it again if the machine that holds it is lost.
            self.sent = (setup, self.client.submit(_Parcel(setup).opened, pure=False))
        # The machines' clocks may differ, so the deadline travels as a length of time.
        task = _Task(self.run, call, self.time_limit, deadline - time.monotonic())
        return self.executor.submit(task.perform, self.sent[1])

    def answer(self, future: "Future[Answer]") -> Answer:
        try:
            return future.result()
        except (OSError, CancelledError, self.distributed.KilledWorker) as error:
            raise DesignerError(f"the Dask cluster failed ({error!r}). Run the same command to resume.") from None

    def close(self) -> None:
        with contextlib.suppress(Exception):  # The cluster may be gone, and its workers with it.
            self.executor.shutdown(wait=False)
            self.client.run(_end_workers, self.run, on_error="ignore")
        self.client.close()


class _Parcel:
    """Hides data from Dask, which would search it for tasks."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup

    def opened(self) -> Setup:
        return self.setup


@dataclass
class _Workers:
    """One run's worker processes on this machine."""

    all: list[Worker] = field(default_factory=list)
    idle: list[Worker] = field(default_factory=list)
    timer: threading.Timer | None = None


_by_run: dict[str, _Workers] = {}
_lock = threading.Lock()


class _Task:
    def __init__(self, run: str, call: Call, time_limit: float | None, seconds_left: float) -> None:
        self.run, self.call, self.time_limit, self.seconds_left = run, call, time_limit, seconds_left

    def perform(self, setup: Setup) -> Answer:
        deadline = time.monotonic() + self.seconds_left
        with _lock:
            workers = _by_run.setdefault(self.run, _Workers())
            if workers.timer:
                workers.timer.cancel()
            if not workers.idle:
                workers.all.append(Worker())
                workers.idle.append(workers.all[-1])
            worker = workers.idle.pop()
        try:
            return worker.perform(setup, self.call, self.time_limit, deadline)
        finally:
            with _lock:
                workers.idle.append(worker)
                if len(workers.idle) == len(workers.all) and self.run in _by_run:
                    workers.timer = threading.Timer(_IDLE_SECONDS, _end_workers, [self.run])
                    workers.timer.daemon = True
                    workers.timer.start()


def _end_workers(run: str) -> None:
    with _lock:
        workers = _by_run.pop(run, _Workers())
    if workers.timer:
        workers.timer.cancel()
    for worker in workers.all:
        worker.close()
