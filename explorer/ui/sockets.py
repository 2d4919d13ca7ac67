"""An answer is up to a hundred small websocket frames, which should leave at once and together."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def sent_together(document: Any) -> Iterator[None]:
    """TCP gathers what is written inside. Left to itself, it would hold the rest back for 40 ms."""
    _set_nodelay(document, False)
    try:
        yield
    finally:
        _set_nodelay(document, True)


def _set_nodelay(document: Any, value: bool) -> None:
    session = document and document.session_context and document.session_context.session
    for connection in session._subscribed_connections if session else ():
        if getattr(connection._socket, "ws_connection", None):
            connection._socket.set_nodelay(value)
