"""Ending by the signal that asked for it, once everything is cleaned up.

A shell stops a loop or a script only if the command died of SIGINT. After a command that exits,
even with 130, it carries on.
"""

import os
import signal
import time

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP")
_ECHO_SECONDS = 1.0  # `timeout` and a closing terminal both send their signal twice


class StopSignals:
    """Turns SIGINT, SIGTERM and SIGHUP into KeyboardInterrupt, and remembers which one came."""

    def __init__(self) -> None:
        self.received: int | None = None
        self._deaf_until = 0.0
        known = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
        # One that is ignored stays so: nohup and background jobs rely on that.
        self._caught = [number for number in known if signal.getsignal(number) != signal.SIG_IGN]
        for number in self._caught:
            signal.signal(number, self._interrupt)

    def _interrupt(self, number: int, _: object) -> None:
        if time.monotonic() >= self._deaf_until:
            self.received, self._deaf_until = number, time.monotonic() + _ECHO_SECONDS
            raise KeyboardInterrupt

    def release(self) -> None:
        """Die of the signal that came, if one did. Any later one ends the process at once."""
        for number in self._caught:
            signal.signal(number, signal.SIG_DFL)
        if self.received and os.name == "posix":
            signal.raise_signal(self.received)
