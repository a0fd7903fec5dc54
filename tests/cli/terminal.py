"""A program on a pseudo-terminal, as a person would run it."""

import fcntl
import os
import select
import signal
import struct
import subprocess
import termios

from tests.support import ENVIRONMENT


def heed_signals():
    """For a child, which inherits that a background job ignores SIGINT, and nohup SIGHUP."""
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)


def take_terminal():
    heed_signals()
    fcntl.ioctl(0, termios.TIOCSCTTY, 0)


class Terminal:
    def __init__(self, command, **environment):
        self.master, slave = os.openpty()
        fcntl.ioctl(slave, termios.TIOCSWINSZ, struct.pack("4H", 40, 100, 0, 0))
        self.screen = ""
        self.process = subprocess.Popen(
            command,
            **dict.fromkeys(["stdin", "stdout", "stderr"], slave),
            env={**ENVIRONMENT, "TERM": "xterm", "COLUMNS": "100", "NO_COLOR": "", **environment},
            start_new_session=True,
            preexec_fn=take_terminal,
        )
        os.close(slave)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        os.close(self.master)

    def type(self, keys):
        os.write(self.master, keys.encode())

    def read(self):
        assert select.select([self.master], [], [], 60)[0], f"stuck at: {self.screen!r}"
        try:
            text = os.read(self.master, 65536).decode(errors="replace")
        except OSError:  # the program has ended
            text = ""
        self.screen += text
        return text

    def wait_for(self, text):
        while text not in self.screen:
            assert self.read(), f"{text!r} never came: {self.screen!r}"

    def finish(self):
        while self.read():
            pass
        return self.process.wait(60)
