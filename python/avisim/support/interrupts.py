"""Requests to stop: Ctrl-C, and a scheduler's SIGTERM."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

_RESEND_S = 0.01


@contextmanager
def stoppable() -> Iterator[None]:
    """Either request raises KeyboardInterrupt, and none is lost."""
    usual_hook = sys.unraisablehook

    def resend_lost_stop(unraisable: Any) -> None:
        # Python drops what is raised in a finaliser, or in a weak reference's callback.
        if not issubclass(unraisable.exc_type, KeyboardInterrupt):
            usual_hook(unraisable)
            return
        # Sent at once, it would be raised in this hook, and dropped again.
        target = threading.main_thread().ident
        timer = threading.Timer(_RESEND_S, signal.pthread_kill, [target, signal.SIGTERM])
        stack.callback(timer.cancel)
        timer.start()

    with ExitStack() as stack:
        usual_handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
        stack.callback(signal.signal, signal.SIGTERM, usual_handler)
        stack.callback(setattr, sys, "unraisablehook", usual_hook)
        sys.unraisablehook = resend_lost_stop
        yield


@contextmanager
def stops_deferred() -> Iterator[None]:
    """For short work that cannot be left halfway. A request takes effect as the block ends."""
    received: list[int] = []
    try:
        with ExitStack() as stack:
            # Python runs its handlers in the main thread alone.
            if threading.current_thread() is threading.main_thread():
                for number in (signal.SIGINT, signal.SIGTERM):
                    if callable(handler := signal.getsignal(number)):
                        stack.callback(signal.signal, number, handler)
                        signal.signal(number, lambda number, _: received.append(number))
            yield
    finally:
        if received:
            signal.raise_signal(received[0])
