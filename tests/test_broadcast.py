"""The broadcast of docs/fleet.md, between network namespaces that this test makes itself."""

import os
import re
import shlex
import shutil
import subprocess
from contextlib import ExitStack

import pytest

import caching_cli as api
from tests.support import ENVIRONMENT, PROJECT, bash, make_files

RECEIVERS = (1, 17, 40)


@pytest.fixture
def hosts():
    """A namespace for the server (0) and for each receiver, on a bridge in one more."""
    if not all(map(shutil.which, ("ip", "udp-sender", "udp-receiver"))):
        pytest.skip("needs iproute2 and udpcast")
    names = {host: f"caching-{os.getpid()}-{host}" for host in ("switch", 0, *RECEIVERS)}
    switch = names["switch"]
    script = [f"ip netns add {name}" for name in names.values()]
    script += [
        f"ip -n {switch} link add name hub type bridge mcast_snooping 0",
        f"ip -n {switch} link set hub up",
    ]
    for host in (0, *RECEIVERS):
        script += [
            f"ip -n {switch} link add port{host} type veth peer name eth0 netns {names[host]}",
            f"ip -n {switch} link set port{host} master hub up",
            f"ip -n {names[host]} address add 10.77.0.{host + 1}/24 broadcast + dev eth0",
            f"ip -n {names[host]} link set eth0 up",
            f"ip -n {names[host]} route add default dev eth0",
        ]
    try:
        made = subprocess.run(["bash", "-ec", "\n".join(script)], capture_output=True, text=True)
        if made.returncode:
            pytest.skip(f"cannot make network namespaces: {made.stderr.strip()}")
        yield names
    finally:
        for name in names.values():
            subprocess.run(["ip", "netns", "delete", name], capture_output=True)


def test_one_broadcast_serves_every_receiver(folder, hosts):
    page = (PROJECT / "docs/fleet.md").read_text()
    receive, send = (
        re.search(f"^.*{tool} --.*$", page, re.MULTILINE)[0]
        for tool in ("udp-receiver", "udp-sender")
    )
    paths = make_files("films", *range(200_000, 260_000, 2000))
    api.place(paths, "fleet", users=40, popularity="zipf:1", memory="20%", scheme="arrays")
    demand = [user % 30 + 1 for user in range(40)]
    (folder / "tonight.txt").write_text("\n".join(map(str, demand)))

    def on(host, line):
        return [
            "timeout",
            "120",
            "ip",
            "netns",
            "exec",
            hosts[host],
            "bash",
            "-o",
            "pipefail",
            "-c",
            line,
        ]

    with ExitStack() as stack:
        receivers = []
        for user in RECEIVERS:
            os.mkdir(home := folder / f"receiver-{user}")
            shutil.copy(f"fleet/user-{user}.cache", home)
            command = on(user, receive.replace("user-17", f"user-{user}"))
            process = subprocess.Popen(command, cwd=home, env=ENVIRONMENT, stdin=subprocess.DEVNULL)
            receivers.append(stack.enter_context(process))
            stack.callback(process.terminate)
        bash(shlex.join(on(0, send.replace("36", str(len(RECEIVERS))))))
        assert [process.wait() for process in receivers] == [0] * len(RECEIVERS)
    for user in RECEIVERS:
        wanted = paths[demand[user - 1] - 1]
        assert (
            folder / f"receiver-{user}/incoming/{wanted.name}"
        ).read_bytes() == wanted.read_bytes()
    sent = int(bash(shlex.join(on(0, "cat /sys/class/net/eth0/statistics/tx_bytes"))))
    assert sent < 2 * api.deliver("fleet", demand, "message").bytes  # not a copy for each
