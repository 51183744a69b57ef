"""A fresh interpreter that evaluates designs, and can be killed and replaced when it hangs or dies."""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
import traceback
from typing import IO, Any

from designer.language.errors import DesignerError

_START_LIMIT = 600.0
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Died(Exception):
    pass


class TimedOut(Exception):
    pass


class Worker:
    """`setup` is the study's source and the axes. The process starts when it is first needed."""

    def __init__(self, setup: tuple[Any, ...]) -> None:
        self.setup = setup
        self.process: subprocess.Popen[bytes] | None = None
        self.closed = False

    def _start(self) -> None:
        if self.closed:
            raise DesignerError("the search has stopped.")
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", "from designer.workers.worker import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            start_new_session=True,  # Ctrl-C is for the search to handle.
        )
        self.replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=_forward, args=(self.process.stdout, self.replies), daemon=True).start()
        self._exchange(self.setup, _START_LIMIT)

    def call(self, task: str, arguments: tuple[Any, ...], limit: float | None) -> Any:
        if self.process is None or self.process.poll() is not None:
            self.stop()
            try:
                self._start()
            except Died:  # Not this design's fault, so it gets one more try and is never blamed.
                try:
                    self._start()
                except Died as error:
                    raise DesignerError(f"a worker process could not start ({error}).") from None
        return self._exchange((task, arguments), limit)

    def _exchange(self, message: Any, limit: float | None) -> Any:
        process: Any = self.process
        with contextlib.suppress(OSError, ValueError, AttributeError):  # Its death is noticed below.
            pickle.dump(message, process.stdin)
            process.stdin.flush()
        try:
            while (reply := self.replies.get(timeout=limit)) and reply[0] == "compiling":
                pass
        except queue.Empty:
            self.stop()
            raise TimedOut from None
        if reply is None:
            self.stop()
            raise Died(f"exit code {process and process.returncode}")
        if reply[0] == "error":
            raise DesignerError(f"a worker failed:\n{reply[1]}")
        return reply[1]

    def stop(self) -> None:
        process, self.process = self.process, None
        if process is not None:
            with contextlib.suppress(OSError):
                process.stdin.close()  # type: ignore[union-attr]
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(0.3)  # Time to remove its temporary files.
            process.kill()
            process.wait()


def _forward(stream: IO[bytes], messages: "queue.SimpleQueue[Any]") -> None:
    with stream, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            messages.put(pickle.load(stream))
    messages.put(None)


def serve() -> None:
    """The worker's side. It ends with its parent, even in the middle of an evaluation."""
    from designer.models.python import remove_copies
    from designer.numerics import kernels
    from designer.study.problem import Problem
    from designer.workers.tasks import Tasks

    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # Whatever a user's code prints must not reach the pipe.
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    sending = threading.Lock()

    def send(*reply: Any) -> None:
        with sending, contextlib.suppress(OSError):
            pickle.dump(reply, outgoing)
            outgoing.flush()

    def listen() -> None:
        _forward(incoming, requests)
        remove_copies()
        os._exit(0)

    def excuse_compilation() -> None:
        while True:
            time.sleep(0.05)
            if kernels.compiling():
                send("compiling")

    for background in (listen, excuse_compilation):
        threading.Thread(target=background, daemon=True).start()
    tasks = None
    while request := requests.get():
        try:
            if tasks is None:
                tasks = Tasks(Problem(request[0]), request[1])
                send("done", None)
            else:
                send("done", getattr(tasks, request[0])(*request[1]))
        except Exception:
            send("error", traceback.format_exc())
    time.sleep(1)  # `listen` is ending the process.
