"""Progress with an estimate of the time left, which is repeated while nothing else is said."""

import threading
import time
from contextlib import suppress

from inference.progress import Progress, silent

EVERY_SECONDS = 1.0


class Countdown:
    """A `Progress` for use in a ``with`` block. It adds the time left, once that is `expected`."""

    def __init__(self, progress: Progress) -> None:
        self._progress, self._message = progress, ""
        self._began = self._said = time.monotonic()
        self._end, self._measured = 0.0, False
        self._over, self._lock = threading.Event(), threading.RLock()
        self._pulse = threading.Thread(target=self._repeat, name="countdown", daemon=True)

    def __enter__(self) -> "Countdown":
        if self._progress is not silent:
            self._pulse.start()
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._over.set()

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._began

    def expect(self, seconds: float, measured: bool) -> None:
        """Count down from this, which is a guess unless it is `measured` from the chains' speed."""
        self._end, self._measured = self.elapsed + seconds, measured

    def __call__(self, message: str) -> None:
        with self._lock:
            self._message, self._said = message, time.monotonic()
            self._progress(message + self._left())

    def _left(self) -> str:
        if not self._end:
            return ""
        left = max(self._end - self.elapsed, 1.0 if self._measured else self.elapsed / 2, 1.0)
        amount = f"{left:.0f} s" if left < 100 else f"{left / 60:.0f} min"
        return f" ({'about' if self._measured else 'perhaps'} {amount} left)"

    def _repeat(self) -> None:
        # The caller's function may raise to stop the fit, which only the main thread can do.
        while not self._over.wait(EVERY_SECONDS / 4):
            with self._lock, suppress(BaseException):
                if time.monotonic() - self._said > EVERY_SECONDS and not self._over.is_set():
                    self(self._message)
