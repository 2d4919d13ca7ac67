"""Simulated visitors of a server on loopback, and what that server uses, read from Linux's /proc.

They speak Bokeh's websocket protocol as a browser does, with one request in flight, but paint
nothing.
"""

import asyncio
import json
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from tornado.httpclient import AsyncHTTPClient, HTTPRequest
from tornado.websocket import websocket_connect

VISITORS = 40
PATIENCE_SECONDS = 120
SERVE = [sys.executable, "-m", "explorer", "--no-browser", "--port", "{port}"]
SERVE += ["--log-level", "warning"]


class Student:
    def __init__(self) -> None:
        self.request = 0
        self.screen: dict[str, Any] = {}
        self.faults = 0
        self.progress = 0.0
        self._changed = asyncio.Event()

    async def arrive(self, server: str, query: str = "") -> "Student":
        client = AsyncHTTPClient(max_clients=VISITORS)  # By default all but ten would queue here.
        page = await client.fetch(f"{server}/apps{query}", request_timeout=PATIENCE_SECONDS)
        [token] = re.findall(r'"token":\s*"([^"]+)"', page.body.decode())
        address = f"{server.replace('http', 'ws')}/apps/ws"
        request = HTTPRequest(address, request_timeout=PATIENCE_SECONDS)
        self._socket = await websocket_connect(request, subprotocols=["bokeh", token])
        assert self._socket.protocol is not None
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
                    html = "".join(x for x in self.screen["pieces"] if isinstance(x, str))
                    for share in re.findall(r'<progress value="([^"]+)', html):
                        self.progress = float(share)
                    self._changed.set()

    async def ask(self, *events: tuple[str, object], held: bool = True) -> float:
        """The seconds until the answer."""
        self.request += 1
        start = time.perf_counter()
        message = {"request": self.request, "events": events, "held": held, "dark": False}
        data = {"type": "map", "entries": list(message.items())}
        entries = [["model", {"id": self._shell}], ["data", data]]
        self._event("data_event", {"type": "map", "entries": entries})
        await self._until(lambda: self.screen.get("request") == self.request)
        return time.perf_counter() - start

    async def settle(self) -> "Student":
        await self.ask(held=False)
        await self._until(lambda: not self.screen["busy"])
        return self

    async def _until(self, reached: Callable[[], bool]) -> None:
        async with asyncio.timeout(PATIENCE_SECONDS):
            while not reached():
                self._changed.clear()
                await self._changed.wait()

    def leave(self) -> None:
        self._listener.cancel()
        self._socket.close()


async def arrive(server: str, delay: float, query: str = "") -> tuple[Student, float]:
    """A visitor who comes after this delay, and the seconds until their first screen."""
    await asyncio.sleep(delay)
    began = time.monotonic()
    return await Student().arrive(server, query), time.monotonic() - began


def _processes(server: str) -> list[Path]:
    """The server with its children, which are its process group but for that group's leader."""

    def pgrep(*words: str) -> list[str]:
        return subprocess.run(["pgrep", *words], capture_output=True, text=True).stdout.split()

    first, *_ = pgrep("-f", f"explorer --no-browser --port {server.rpartition(':')[2]}")
    leader = str(os.getpgid(int(first)))
    return [Path("/proc") / number for number in pgrep("-g", leader) if number != leader]


def megabytes(server: str) -> float:
    pages = sum(int((path / "statm").read_text().split()[1]) for path in _processes(server))
    return pages * 4096 / 1e6


def cpu_seconds(server: str) -> float:
    """With that of the children which have ended."""
    ticks = 0
    for path in _processes(server):
        with suppress(OSError):  # It has just ended.
            ticks += sum(map(int, (path / "stat").read_text().split()[13:17]))
    return ticks / 100


def wait_until_quiet(server: str) -> None:
    """Until it has loaded and compiled all that it does in the background."""
    for _ in range(2 * PATIENCE_SECONDS):
        before = cpu_seconds(server)
        time.sleep(0.5)
        if cpu_seconds(server) - before < 0.03:
            return
    raise RuntimeError("The server never came to rest.")
