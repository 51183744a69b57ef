"""A job scheduler's SIGTERM and a closed terminal's SIGHUP end a run as Ctrl-C does."""

import contextlib
import signal
import threading
from collections.abc import Iterator

_ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


class Stops:
    """Once `closing`, these signals change nothing: a shell often sends two, and the report is still to be written."""

    def __init__(self) -> None:
        self.closing = False
        self.asked = False

    def handle(self, number: int, frame: object) -> None:
        first, self.asked = not self.asked, True
        if first and not self.closing:
            raise KeyboardInterrupt


@contextlib.contextmanager
def stopping_in_order() -> Iterator[Stops]:
    """A signal that the program handles itself, or ignores as under nohup, is left so."""
    stops, in_main_thread = Stops(), threading.current_thread() is threading.main_thread()
    taken = [number for number in _ENDINGS if in_main_thread and signal.getsignal(number) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, stops.handle)
    try:
        yield stops
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)
