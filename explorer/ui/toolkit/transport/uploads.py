"""Receives a file in chunks, each well under the websocket's limit on a message."""

import base64
from collections.abc import Mapping
from typing import Any

from explorer.base.errors import InputError, shorten
from explorer.ui.toolkit.controls.widgets import Controls


class Uploads:
    def __init__(self) -> None:
        self._received: dict[str, bytearray] = {}

    def receive(self, ui: Controls, key: str, chunk: Mapping[str, Any]) -> None:
        if key not in ui.receivers:
            return
        on_file, limit = ui.receivers[key]
        name, size, offset = str(chunk["name"]), int(chunk["size"]), int(chunk["offset"])
        if size > limit:
            raise InputError(
                f"{shorten(name)} has {size / 1e6:,.1f} MB; the limit is {limit / 1e6:g} MB."
            )
        received = self._received.pop(key, bytearray())
        if offset == 0:
            received.clear()
        if offset != len(received):
            raise InputError(f"A part of {shorten(name)} was lost on the way. Upload it again.")
        received += base64.b64decode(chunk["data"])
        if len(received) >= size:
            on_file(name, bytes(received))
        else:
            self._received[key] = received
