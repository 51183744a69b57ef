"""A process in which units run, so that one that crashes, exits or prints harms nothing else.

Where the system can fork, that process only loads the kernel and forks a child to serve, and another when that dies.
A crash then costs milliseconds, not a fresh start of Python.
"""

import atexit
import contextlib
import itertools
import os
import pickle
import queue
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from typing import IO, Any

import numpy as np

from designer.language.errors import DesignerError

_PARENT_GONE = 77  # an exit code
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Crashed(Exception):
    pass


class Host:
    """It keeps nothing between requests, so a crash loses nothing."""

    def __init__(self) -> None:
        self.process: Any = None
        self._owner, self._lock, self._serials = os.getpid(), threading.Lock(), itertools.count()
        atexit.register(self.stop)

    def ask(self, task: str, request: Any, python: Callable[[int, np.ndarray], None]) -> tuple[str, Any]:
        """("done", the result) or ("refused", the unit's number and the reason). Raises Crashed."""
        with self._lock:
            try:
                if self.process is None or self._owner != os.getpid() or self.process.poll() is not None:
                    self._start()
                outcome, result = self._exchange(task, request, python)
            except BaseException:  # It is in the middle of a request that nobody waits for.
                self.stop()
                raise
        if outcome == "crashed":
            raise Crashed
        if outcome == "error":
            raise DesignerError(f"the process that runs FMUs failed:\n{result}")
        return outcome, result

    def _start(self) -> None:
        self._owner = os.getpid()
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import main; main()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            start_new_session=True,  # Ctrl-C is for the parent to handle.
        )
        if not self.process.stdout.read(1):
            raise DesignerError("the process that runs FMUs could not start. Its message is above.")

    def _exchange(self, task: str, request: Any, python: Callable[[int, np.ndarray], None]) -> tuple[str, Any]:
        serial = next(self._serials)
        try:
            _send(self.process.stdin, (serial, task, request))
            while True:
                answered, outcome, result = pickle.load(self.process.stdout)
                if outcome == "python":
                    python(*result)
                    _send(self.process.stdin, result[1])
                elif answered in (serial, None):
                    return outcome, result
        except (EOFError, OSError, pickle.UnpicklingError):
            self.stop()
            return "crashed", None

    def stop(self) -> None:
        """The end of its input ends it, even in the middle of a step."""
        process, self.process = self.process, None
        if process is not None and self._owner == os.getpid():
            for stream in (process.stdin, process.stdout):
                with contextlib.suppress(OSError):
                    stream.close()
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(2)
            process.kill()
            process.wait()


HOST = Host()


def _send(stream: IO[bytes], message: Any) -> None:
    stream.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    stream.flush()


def main() -> None:
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # Whatever a unit prints must not reach the pipe.
    _load_kernel()
    with contextlib.suppress(OSError):
        outgoing.write(b"!")
        outgoing.flush()
        while hasattr(os, "fork") and (child := os.fork()):
            if os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == _PARENT_GONE:
                os._exit(0)
            _send(outgoing, (None, "crashed", None))
        _serve(incoming, outgoing)
    os._exit(_PARENT_GONE)


def _load_kernel() -> None:
    import fmpy.fmi2
    import fmpy.fmi3  # noqa: F401

    from designer.models.dynamic.plants.fmu import instances
    from designer.numerics.simulation.program import Program

    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # Thousands of sequences may crash.
    nothing = np.zeros((1, 0))
    instances.calls.advance(Program().finish(), nothing, 0, nothing, instances.machine.NO_TRACE, lambda *_: None)


def _serve(incoming: IO[bytes], outgoing: IO[bytes]) -> None:
    from designer.models.dynamic.plants.fmu import instances

    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        with contextlib.suppress(Exception):
            while True:
                requests.put(pickle.load(incoming))
        os._exit(_PARENT_GONE)

    def python(number: int, frame: np.ndarray) -> None:
        _send(outgoing, (None, "python", (number, frame.copy())))
        frame[:] = requests.get()

    threading.Thread(target=listen, daemon=True).start()
    while True:
        serial, task, request = requests.get()
        try:
            reply = "done", instances.run(request, python) if task == "run" else instances.first_outputs(request)
        except instances.Refused as refusal:
            reply = "refused", refusal.args  # type: ignore[assignment]
        except instances.Fatal:
            os._exit(1)
        except Exception:
            reply = "error", traceback.format_exc()  # type: ignore[assignment]
        _send(outgoing, (serial, *reply))
