"""Where evaluations run: in this process, in local workers, or on a Dask cluster. The results are the same."""

import concurrent.futures
import math
import os
import queue
import threading
import time
import uuid
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from threadpoolctl import threadpool_limits

from designer.language.errors import DesignerError, StudyError, import_extra
from designer.study.evaluation.batches import Batch, Known
from designer.study.space.designs import Space
from designer.workers.tasks import Tasks, unexplained
from designer.workers.worker import Died, TimedOut, Worker

_CHUNK_SECONDS = 0.05
_BATCH_SECONDS = 2.0
_WORTH_WORKERS = 8.0  # seconds of work ahead
_MOST_DEFAULT_WORKERS = 8

Call = tuple[str, tuple[Any, ...]]


def default_workers() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _MOST_DEFAULT_WORKERS)


def _guarded(worker: Worker, call: Call, limit: float | None) -> Any:
    """The task's result, or in words why there is none. A worker that dies may be innocent, so it is tried twice."""
    for _ in range(2):
        try:
            return worker.call(*call, limit)
        except TimedOut:
            return f"the evaluation took over {limit:g} s. If it needs longer, raise `search.time_limit`."
        except Died as error:
            reason = f"the evaluation twice ended its worker process ({error})."
    return reason


_on_this_thread = threading.local()


def _on_cluster(run: str, setup: tuple[Any, ...], call: Call, limit: float | None) -> Any:
    """Each thread of a Dask worker keeps a process of its own, so time limits hold there too."""
    if getattr(_on_this_thread, "run", None) != run:
        if hasattr(_on_this_thread, "worker"):
            _on_this_thread.worker.stop()
        _on_this_thread.run, _on_this_thread.worker = run, Worker(setup)
    return _guarded(_on_this_thread.worker, call, limit)


class Pool:
    """With `workers` None, processes start once enough work lies ahead. A time limit always needs one."""

    def __init__(
        self, space: Space, time_limit: float | None, workers: int | None = None, scheduler: str | None = None
    ) -> None:
        if workers is not None and (workers < 1 or scheduler):
            raise StudyError("give at least 1 for --workers, or a --scheduler, but not both.")
        self.problem, self.time_limit, self.wanted, self.scheduler = space.problem, time_limit, workers, scheduler
        self.tasks = Tasks(space.problem, space.axes)
        self.setup = (space.problem.source, space.axes)
        self.workers: list[Worker] = []
        self.idle: queue.LifoQueue[Worker] = queue.LifoQueue()
        self.threads = concurrent.futures.ThreadPoolExecutor(workers or default_workers())
        self.client: Any = None
        self.seconds_each = math.nan
        self.ahead = 0
        self.warm = False

    def __enter__(self) -> Self:
        if self.scheduler:
            distributed = import_extra("distributed", "dask", "--scheduler")
            try:
                self.client = distributed.Client(self.scheduler, timeout=15, set_as_default=False)
            except (OSError, ValueError) as error:
                raise DesignerError(f"no Dask scheduler at {self.scheduler} ({error}). Check the address.") from None
            self.run, self.shared_setup = uuid.uuid4().hex, self.client.submit(tuple, self.setup, pure=False)
        elif self.time_limit or (self.wanted or 1) > 1:
            self._grow_to(self.wanted or 1)
        # Threaded linear algebra would round differently from a worker's.
        self._one_thread = threadpool_limits(1)
        return self

    def __exit__(self, *raised: object) -> None:
        self._one_thread.restore_original_limits()
        self.threads.shutdown(wait=False, cancel_futures=True)
        for worker in self.workers:
            worker.closed = True
            worker.stop()
        if self.client:
            self.client.close()

    def _grow_to(self, count: int) -> None:
        while len(self.workers) < count:
            self.workers.append(Worker(self.setup))
            self.idle.put(self.workers[-1])

    @property
    def width(self) -> int:
        return max(1, sum(self.client.nthreads().values()) if self.client else len(self.workers))

    def expect(self, evaluations: int) -> None:
        self.ahead = evaluations

    def batch_size(self) -> int:
        """For work whose order does not matter: enough to keep every worker busy, and little to lose in a crash."""
        timed = 0 if math.isnan(self.seconds_each) else _BATCH_SECONDS / self.seconds_each
        return int(min(20_000, max(4, timed) * self.width))

    def _locally(self, call: Call) -> Any:
        worker = self.idle.get()
        try:
            return _guarded(worker, call, self.time_limit)
        finally:
            self.idle.put(worker)

    def _map(self, calls: Sequence[Call]) -> list[Any]:
        if self.client:
            shared = (self.run, self.shared_setup)
            futures = [self.client.submit(_on_cluster, *shared, call, self.time_limit, pure=False) for call in calls]
            try:
                return self.client.gather(futures)
            except (
                OSError,
                concurrent.futures.CancelledError,
                import_extra("distributed", "dask", "").KilledWorker,
            ) as error:
                raise DesignerError(f"the Dask cluster failed ({error!r}). Run the same command to resume.") from None
        if self.workers:
            return list(self.threads.map(self._locally, calls))
        return [getattr(self.tasks, task)(*arguments) for task, arguments in calls]

    def evaluate(self, designs: np.ndarray, known: Sequence[Known] = (), strict: bool = False) -> Batch:
        if not self.warm and len(designs) > 1 and not (self.workers or self.client):
            # The first evaluation loads kernels and builds structures, so its time says nothing of the others'.
            first = self.evaluate(designs[:1], known[:1], strict)
            self.warm, self.seconds_each = True, math.nan
            return Batch.joined([first, self.evaluate(designs[1:], known[1:], strict)])
        slow = self.seconds_each > 0.003 and self.seconds_each * self.ahead > _WORTH_WORKERS
        if slow and self.wanted is None and not self.client and default_workers() > 1:
            self._grow_to(default_workers())
        width, size = self.width, len(designs)
        if self.workers or self.client:
            timed = 1 if math.isnan(self.seconds_each) or strict else _CHUNK_SECONDS / self.seconds_each
            size = max(1, int(min(timed, math.ceil(len(designs) / width))))
        chunks = [(designs[at : at + size], known[at : at + size], strict) for at in range(0, len(designs), size)]
        started = time.perf_counter()
        results = self._map([("evaluate", chunk) for chunk in chunks])
        self.seconds_each = max(1e-7, (time.perf_counter() - started) * min(width, len(chunks)) / len(designs))
        return Batch.joined([part for chunk, result in zip(chunks, results) for part in self._salvaged(*chunk, result)])

    def _salvaged(self, designs: np.ndarray, known: Sequence[Known], strict: bool, result: Batch | str) -> list[Batch]:
        """Where a chunk hung or crashed, its designs go again one by one, so that only the culprit is lost."""
        results = [result]
        if isinstance(result, str) and len(designs) > 1:
            singles = [(designs[at : at + 1], known[at : at + 1], strict) for at in range(len(designs))]
            results = self._map([("evaluate", single) for single in singles])
        return [Batch.failed(self.problem, each) if isinstance(each, str) else each for each in results]

    def explain(self, designs: Sequence[tuple[np.ndarray, bool]]) -> list[dict[str, list[Any]]]:
        results = self._map([("explain", arguments) for arguments in designs])
        return [unexplained(each) if isinstance(each, str) else each for each in results]
