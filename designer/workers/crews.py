"""Those who perform tasks on this machine: this process itself, or worker processes."""

import os
import queue
import threading
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Protocol

from designer.study.problem import Problem
from designer.workers.tasks import Call, News, Reply, Setup, Tasks
from designer.workers.worker import Answer, Worker

_MOST_DEFAULT_WORKERS = 8
_MOST_UNHEARD_NEWS = 64  # for each worker; older news is dropped, and at worst worked out again


def default_workers() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _MOST_DEFAULT_WORKERS)


class Crew(Protocol):
    def width(self) -> int:
        """How many tasks it can perform at once."""

    def submit(self, setup: Setup, call: Call, deadline: float) -> "Future[Answer]":
        """The task does not start after `deadline`, on the monotonic clock."""

    def answer(self, future: "Future[Answer]") -> Answer: ...

    def close(self) -> None: ...


class ThisProcess:
    """Performs a task as it is submitted. `problem` spares reading the study of the first setup again."""

    def __init__(self, setup: Setup, problem: Problem) -> None:
        self.setup, self.tasks = setup, Tasks(setup, problem)

    def width(self) -> int:
        return 1

    def submit(self, setup: Setup, call: Call, deadline: float) -> "Future[Answer]":
        future: Future[Answer] = Future()
        future.set_result(self.tasks.perform(call))
        return future

    def answer(self, future: "Future[Answer]") -> Answer:
        return future.result()

    def close(self) -> None:
        self.tasks.close()


class Processes:
    """Each thread drives one worker. What one worker's models have worked out goes to the others with their tasks."""

    def __init__(self, count: int, time_limit: float | None) -> None:
        self.time_limit = time_limit
        self.unheard = {Worker(): deque[tuple[Setup, News]](maxlen=_MOST_UNHEARD_NEWS) for _ in range(count)}
        self.telling = threading.Lock()
        self.idle: queue.LifoQueue[Worker] = queue.LifoQueue()
        for worker in self.unheard:
            self.idle.put(worker)
        self.threads = ThreadPoolExecutor(count)

    def width(self) -> int:
        return len(self.unheard)

    def submit(self, setup: Setup, call: Call, deadline: float) -> "Future[Answer]":
        return self.threads.submit(self._perform, setup, call, deadline)

    def _perform(self, setup: Setup, call: Call, deadline: float) -> Answer:
        worker = self.idle.get()
        try:
            with self.telling:
                heard = [news for about, news in self.unheard[worker] if about is setup]
                self.unheard[worker].clear()
            answer = worker.perform(setup, call, self.time_limit, deadline, heard if self.width() > 1 else None)
            with self.telling:
                for other, unheard in self.unheard.items():
                    if other is not worker and isinstance(answer, Reply):
                        unheard.extend((setup, news) for news in answer.news)
            return answer
        finally:
            self.idle.put(worker)

    def answer(self, future: "Future[Answer]") -> Answer:
        return future.result()

    def close(self) -> None:
        self.threads.shutdown(wait=False, cancel_futures=True)
        for worker in self.unheard:
            worker.close()
