"""Tunes how the server's replies are written to a visitor's websocket."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from panel.io import hold
from tornado.websocket import WebSocketClosedError


def ignore_closed_sockets() -> None:
    """If a visitor leaves in the middle of a reply, Panel's failed write would be logged."""
    for name in ("asyncio", "tornado.application"):
        logging.getLogger(name).addFilter(_is_a_fault)


def _is_a_fault(record: logging.LogRecord) -> bool:
    return not (record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError))


def is_served(document: Any) -> bool:
    """Whether a Bokeh server holds this document, and not a notebook or a file."""
    return document is not None and document.session_context is not None


def call_soon(document: Any, callback: Callable[[], None]) -> None:
    """Adds a callback to a served document, from any thread.

    The event loop adds it: one that a thread adds while ``hold`` is being released can get lost.
    """

    def add() -> None:
        if is_served(document):
            document.add_next_tick_callback(callback)

    if session := document.session_context.session:
        session._loop.add_callback(add)
    else:
        add()


@contextmanager
def sent_together(document: Any) -> Iterator[None]:
    """Sends the frames of a reply in few TCP packets.

    Nagle's algorithm gathers them. Turning it off at the end flushes the last packet, which would
    otherwise wait for 40 ms.
    """
    if not is_served(document):
        yield  # A notebook's document holds its changes until the next message.
        return
    _set_nodelay(document, False)
    try:
        with hold(document):
            yield
    finally:
        _set_nodelay(document, True)


def _set_nodelay(document: Any, value: bool) -> None:
    session = document.session_context and document.session_context.session
    for connection in session._subscribed_connections if session else ():
        if getattr(connection._socket, "ws_connection", None):
            connection._socket.set_nodelay(value)
