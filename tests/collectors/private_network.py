"""Run in a network namespace of its own: breaks that network in many ways, and prints what probes say."""

import json
import os
import resource
import socket
import subprocess
import sys
from pathlib import Path

from faultwatch_collectors import CannotTell
from tests.collectors.harness import Watch
from tests.collectors.servers import website

CONNECT = "import socket, sys\ntry: socket.create_connection((sys.argv[1], int(sys.argv[2])), 1)\n"
CONNECT += "except OSError: sys.exit(2)"


def ip(commands):
    subprocess.run(["ip", "-batch", "-"], input=commands.replace("; ", "\n"), text=True, check=True)


def probes(host, port, timeout="150ms"):
    shared = {"component": "a", "timeout": timeout}
    command = [sys.executable, "-IS", "-c", CONNECT, host, str(port)]
    return {
        "http": Watch(type="http", url=f"http://{host}:{port}", **shared),
        "tcp": Watch(type="tcp", address=f"{host}:{port}", **shared),
        "dns": Watch(type="dns", query="shop.test", server=f"{host}:{port}", protocol="tcp", **shared),
        "command": Watch(type="command", command=command, **shared),
    }


def say(watch):
    try:
        return ": ".join(watch.says())
    except CannotTell as error:
        return f"cannot tell: {error}"


def says(watches, *kinds):
    return {kind: say(watches[kind]) for kind in kinds or watches}


def without_descriptors(watch):
    """Leaves just those that an event loop takes."""
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    free = [os.open(os.devnull, os.O_RDONLY) for _ in range(3)]
    for each in free:
        os.close(each)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(free) + 1, limits[1]))
    try:
        return say(watch)
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)


def scenarios():
    ip("link set lo up")
    with website() as site:
        local = probes("127.0.0.1", site.server_address[1], "30s")
        yield "healthy", says(local, "http", "tcp", "command")
        yield "refused", says(probes("127.0.0.1", 9, "30s"))
        yield "no descriptors", {kind: without_descriptors(watch) for kind, watch in local.items()}
        ports = Path("/proc/sys/net/ipv4/ip_local_port_range")
        usual = ports.read_text()
        with socket.create_server(("0.0.0.0", 20000)):
            ports.write_text("20000 20000")
            yield "no ports", says(local, "http", "tcp", "dns")
        ports.write_text(usual)
        yield "no route", says(probes("10.9.0.2", 80), "http", "tcp", "dns")
        ip("link set lo down")
        yield "interface down", says(local)
    ip("link set lo up; link add ours type veth peer name switch; address add 10.9.0.1/24 dev ours")
    ip("link set ours up; link set switch up; ntable change name arp_cache dev ours retrans 20")
    ip("neighbour add 10.9.0.3 lladdr 02:00:00:00:00:03 dev ours; route add blackhole 10.8.0.0/24")
    while "state UP" not in subprocess.check_output(["ip", "link", "show", "ours"], text=True):
        pass
    dead = probes("10.9.0.2", 80, "30s")
    yield "dead host", says(dead)
    yield "silent host", says(probes("10.9.0.3", 80))
    yield "black hole route", says(probes("10.8.0.2", 80))
    with socket.create_server(("10.9.0.1", 80)):
        alive = probes("10.9.0.1", 80, "30s")["command"]
        alive.run()
    # As if the dead host had answered once.
    dead["command"].state = alive.state
    ip("link set switch down")
    while "state UP" in subprocess.check_output(["ip", "link", "show", "ours"], text=True):
        pass
    yield "cable pulled", says(dead)
    ip("link delete ours")
    named = {
        "http": Watch(type="http", component="a", url="http://shop.test"),
        "tcp": Watch(type="tcp", component="a", address="shop.test:80"),
        "dns": Watch(type="dns", component="a", query="shop.test", timeout="150ms"),
    }
    yield "no resolver", says(named)


if __name__ == "__main__":
    print(json.dumps(dict(scenarios())))
