"""A class on one server, on loopback: 40 visitors, 10 of them dragging, while one runs a study.

python -m benchmarks.classroom

The visitors speak Bokeh's websocket protocol as a browser does, with one request in flight, but
paint nothing. Every loop is bounded in count and time. Memory is read from /proc, so on Linux.
"""

import asyncio
import json
import re
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from tornado.httpclient import AsyncHTTPClient
from tornado.websocket import websocket_connect

from tests.ui.browser import serving

VISITORS, DRAGGERS = 40, 10
DRAG_SECONDS = 20
FRAME_SECONDS = 1 / 30  # The pause in which a browser would paint.
MOVES = 2000
PATIENCE_SECONDS = 60
SERVE = [sys.executable, "-m", "explorer", "--no-browser", "--port", "{port}"]
# Bokeh frees a closed tab's session after 15 to 32 s by default.
BRISK = ["--unused-session-lifetime", "8000", "--check-unused-sessions", "1000"]


class Student:
    def __init__(self) -> None:
        self.request = 0
        self.screen: dict[str, Any] = {}
        self.faults = 0
        self._changed = asyncio.Event()

    async def arrive(self, server: str, query: str = "") -> "Student":
        page = await AsyncHTTPClient().fetch(f"{server}/apps{query}", request_timeout=120)
        [token] = re.findall(r'"token":\s*"([^"]+)"', page.body.decode())
        address = f"{server.replace('http', 'ws')}/apps/ws"
        self._socket = await websocket_connect(address, subprotocols=["bokeh", token])
        self._socket.protocol.set_nodelay(True)  # As browsers do.
        await self._receive()
        self._send("PULL-DOC-REQ", {})
        self._shell = (await self._receive())["doc"]["roots"][0]["id"]
        self._event("document_ready", {})
        self._listener = asyncio.create_task(self._listen())
        await self.ask()
        return self

    def _send(self, kind: str, content: dict[str, Any]) -> None:
        for part in ({"msgid": str(time.monotonic_ns()), "msgtype": kind}, {}, content):
            self._socket.write_message(json.dumps(part))

    def _event(self, name: str, values: dict[str, Any]) -> None:
        data = {"type": "event", "name": name, "values": values}
        event = {"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": data}
        self._send("PATCH-DOC", {"events": [event]})

    async def _receive(self) -> Any:
        header, _, content = [await self._socket.read_message() for _ in range(3)]
        fields = json.loads(header or "")
        for _ in range(2 * fields.get("num_buffers", 0)):
            await self._socket.read_message()
        self.faults += fields["msgtype"] == "ERROR"
        return json.loads(content or "")

    async def _listen(self) -> None:
        while True:
            for event in (await self._receive()).get("events", []):
                if event["kind"] == "MessageSent":
                    data = dict(event["msg_data"]["values"]["entries"])["data"]
                    screen = dict(data["entries"])["screen"]
                    self.faults += "ran into a fault" in screen
                    self.screen = json.loads(screen)
                    self._changed.set()

    async def ask(self, *events: tuple[str, object]) -> float:
        """The seconds until the answer."""
        self.request += 1
        start = time.perf_counter()
        message = {"request": self.request, "events": events, "held": True, "dark": False}
        data = {"type": "map", "entries": list(message.items())}
        entries = [["model", {"id": self._shell}], ["data", data]]
        self._event("data_event", {"type": "map", "entries": entries})
        async with asyncio.timeout(PATIENCE_SECONDS):
            while self.screen.get("request") != self.request:
                self._changed.clear()
                await self._changed.wait()
        return time.perf_counter() - start

    def leave(self) -> None:
        self._listener.cancel()
        self._socket.close()


def _processes(server: str) -> list[Path]:
    pattern = f"explorer --no-browser --port {server.rpartition(':')[2]}"
    found = subprocess.run(["pgrep", "-f", pattern], capture_output=True, text=True).stdout
    return [Path("/proc") / number for number in found.split()]


def megabytes(server: str) -> float:
    pages = sum(int((path / "statm").read_text().split()[1]) for path in _processes(server))
    return pages * 4096 / 1e6


def cpu_seconds(server: str) -> float:
    stats = [(path / "stat").read_text().split() for path in _processes(server)]
    return sum(int(fields[13]) + int(fields[14]) for fields in stats) / 100


async def drag(student: Student, number: int) -> tuple[list[float], bool]:
    """Each visitor's values end in its own number, so that a mix-up would show."""
    end, seconds = time.monotonic() + DRAG_SECONDS, list[float]()
    while time.monotonic() < end:
        value = f"1.{len(seconds) % 50:02d}{number:02d}1"
        seconds.append(await student.ask(("m1.alpha", value)))
        if f"alpha={value}," not in student.screen["link"]:
            return seconds, False
        await asyncio.sleep(FRAME_SECONDS)
    return seconds, True


async def the_class(server: str) -> None:
    students = [await Student().arrive(server) for _ in range(VISITORS - 1)]
    await asyncio.sleep(2)
    studying = await Student().arrive(server, "?page=study&runs=10000&steps=500")
    spent = cpu_seconds(server)
    drags = await asyncio.gather(*(drag(s, n) for n, s in enumerate(students[:DRAGGERS])))
    spent = cpu_seconds(server) - spent
    for student in students[DRAGGERS:]:
        await student.ask()
    seconds = np.concatenate([times for times, _ in drags])
    print(f"{len(seconds)} moves while the study ran (still running: {studying.screen['busy']})")
    print("  answer in ms: median {:.0f}, 95th percentile {:.0f}, worst {:.0f}".format(
        *1000 * np.quantile(seconds, [0.5, 0.95, 1])
    ))  # fmt: skip
    print(f"  the server's CPU in those {DRAG_SECONDS} s: {spent:.0f} s")
    print(f"  errors: {sum(student.faults for student in [*students, studying])}")
    print(f"  every answer held its own last position: {all(own for _, own in drags)}")
    print(f"  bystanders untouched: {not any(s.screen['link'] for s in students[DRAGGERS:])}")
    studying.leave()
    await asyncio.sleep(2)
    before = cpu_seconds(server)
    await asyncio.sleep(2)
    print(f"  CPU from 2 to 4 s after the study's tab closed: {cpu_seconds(server) - before:.2f} s")
    for student in students:
        student.leave()


async def memory(server: str) -> None:
    student = await Student().arrive(server)
    sizes = []
    for move in range(MOVES + 200):
        if move == 200:
            sizes.append(megabytes(server))
        await student.ask(("m1.alpha" if move % 2 else "corr", 0.1 + move / 4000))
    print(f"Growth over {MOVES:,} slider moves: {megabytes(server) - sizes[0]:+.1f} MB")
    for wave in range(3):
        empty = megabytes(server)
        students = [await Student().arrive(server) for _ in range(VISITORS)]
        await asyncio.sleep(2)
        full = megabytes(server)
        for visitor in students:
            visitor.leave()
        await asyncio.sleep(14)
        print(
            f"Class {wave + 1}: {empty:.0f} MB before, {full:.0f} MB with {VISITORS} visitors "
            f"({(full - empty) / VISITORS:.1f} each), {megabytes(server):.0f} MB after they left"
        )
    student.leave()


def main() -> None:
    quiet = ["--log-level", "warning"]
    if sys.argv[1:] != ["memory"]:
        with serving([*SERVE, *quiet, "--num-procs", "2"]) as server:
            asyncio.run(the_class(server))
    if sys.argv[1:] != ["class"]:
        with serving([*SERVE, *quiet, *BRISK]) as server:
            asyncio.run(memory(server))


if __name__ == "__main__":
    main()
