"""A fresh interpreter that evaluates designs, and can be killed and replaced when it hangs or dies."""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Sequence
from typing import IO, Any

from designer.language.collecting import collect_seldom
from designer.language.errors import DesignerError
from designer.models.user_code import remove_copies
from designer.numerics import kernels
from designer.workers.tasks import Call, News, Reply, Setup, Tasks

_START_LIMIT = 600.0
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

# A task's reply; or in words why it has none; or None where the time ran out before it could start.
Answer = Reply | str | None


class Died(Exception):
    pass


class TimedOut(Exception):
    pass


class Worker:
    """The process starts when it is first needed."""

    def __init__(self) -> None:
        self.setup: Setup | None = None
        self.process: subprocess.Popen[bytes] | None = None
        self.closed = False

    def perform(
        self, setup: Setup, call: Call, limit: float | None, deadline: float, heard: Sequence[News] | None = None
    ) -> Answer:
        """A worker that dies may be innocent, so the task is tried twice. `deadline` is on the monotonic clock."""
        for _ in range(2):
            self._prepare(setup)
            if time.monotonic() > deadline:
                return None
            try:
                return self._exchange((call, heard), limit)
            except TimedOut:
                return f"the evaluation took over {limit:g} s. If it needs longer, raise `search.time_limit`."
            except Died as error:
                reason = f"the evaluation twice ended its worker process ({error})."
        return reason

    def _prepare(self, setup: Setup) -> None:
        """A death here is no design's fault, so it gets one more try and is never blamed on one."""
        for last in (False, True):
            if self.process is None or self.process.poll() is not None:
                self._start()
            try:
                if self.setup is not setup:
                    self._exchange(setup, _START_LIMIT)
                    self.setup = setup
                return
            except Died as error:
                if last:
                    raise DesignerError(f"a worker process could not start ({error}).") from None

    def _start(self) -> None:
        self._stop()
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
        if self.closed:  # Another thread closed it meanwhile, and saw no process.
            self._stop()

    def _exchange(self, message: Any, limit: float | None) -> Any:
        process: Any = self.process
        with contextlib.suppress(OSError, ValueError, AttributeError):  # Its death is noticed below.
            pickle.dump(message, process.stdin)
            process.stdin.flush()
        try:
            while (reply := self.replies.get(timeout=limit)) and reply[0] == "compiling":
                pass
        except queue.Empty:
            self._stop()
            raise TimedOut from None
        if reply is None:
            self._stop()
            raise Died(f"exit code {process and process.returncode}")
        if reply[0] == "error":
            raise DesignerError(f"a worker failed: {reply[1]}")
        return reply[1]

    def close(self) -> None:
        self.closed = True
        self._stop()

    def _stop(self) -> None:
        process, self.process, self.setup = self.process, None, None
        if process is not None:
            with contextlib.suppress(OSError):
                process.stdin.close()  # type: ignore[union-attr]
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(0.3)  # Time to remove its temporary files.
            _end_group(process.pid)
            process.kill()
            process.wait()


def _end_group(leader: int) -> None:
    """A worker leads a group of its own, which holds the programs that a user's code has started."""
    if hasattr(os, "killpg"):
        with contextlib.suppress(OSError):
            os.killpg(leader, signal.SIGKILL)


def _forward(stream: IO[bytes], messages: "queue.SimpleQueue[Any]") -> None:
    with stream, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            messages.put(pickle.load(stream))
    messages.put(None)


def serve() -> None:
    """The worker's side. It ends with its parent, even in the middle of an evaluation."""
    collect_seldom()
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # Whatever a user's code prints must not reach the pipe.
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    sending = threading.Lock()

    def send(*reply: Any) -> None:
        with sending, contextlib.suppress(OSError):
            outgoing.write(pickle.dumps(reply))
            outgoing.flush()

    def listen() -> None:
        _forward(incoming, requests)
        remove_copies()
        _end_group(os.getpid())
        os._exit(0)

    def excuse_compilation() -> None:
        while True:
            time.sleep(0.05)
            if kernels.compiling():
                send("compiling")

    for background in (listen, excuse_compilation):
        threading.Thread(target=background, daemon=True).start()
    while request := requests.get():
        try:
            if isinstance(request, Setup):
                tasks = Tasks(request)
                send("done", None)
            else:
                send("done", tasks.perform(*request))
        except DesignerError as error:
            send("error", str(error))
        except Exception:
            send("error", f"\n{traceback.format_exc()}")
    time.sleep(1)  # `listen` is ending the process.
