"""A Streamlit session without a browser: it speaks the front end's protocol over a real WebSocket.

Thirty browsers on the server's own two cores would measure the browsers.
"""

import asyncio
import base64
import json
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Any

import numpy as np
import websockets
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.proto.WidgetStates_pb2 import WidgetState

from .serving import Server


def _decode(value: dict[str, Any]) -> Any:
    return np.frombuffer(base64.b64decode(value["bytes"]), value["packed"]) if "packed" in value else value


class Visitor:
    """`board` is the latest chart payload; `alerts` and `progress` are the texts that were shown."""

    def __init__(self, socket: Any, page: str, query: str) -> None:
        self._socket, self._page, self._page_hash, self._query = socket, page, "", query
        self._widgets: dict[str, str] = {}
        self._states: dict[str, WidgetState] = {}
        self._timer: asyncio.Task[None] | None = None
        self._changed = asyncio.Event()
        self.board: dict[str, Any] = {}
        self.alerts: list[str] = []
        self.progress = ""
        self.errors: list[str] = []

    async def set(self, label: str, value: int | str) -> None:
        """Type a whole number, or move a slider to the stop that reads `value`."""
        state = self._states[label] = WidgetState(id=self._widgets[label])
        if isinstance(value, str):
            state.string_array_value.data.append(value)
        else:
            state.double_value = value
        await self.rerun()

    async def until(self, condition: Callable[[], object], timeout: float = 60) -> None:
        async with asyncio.timeout(timeout):
            while not condition():
                self._changed.clear()
                await self._changed.wait()

    async def result(self, ending: str) -> dict[str, Any]:
        """The finished run whose description ends like this."""
        await self.until(
            lambda: self.board and self.board["run"].endswith(ending) and not self.board["player"]["live"]
        )
        return self.board

    async def rerun(self, fragment: str = "") -> None:
        message = BackMsg()
        run = message.rerun_script
        run.query_string, run.page_name, run.page_script_hash = self._query, self._page, self._page_hash
        run.fragment_id, run.is_auto_rerun = fragment, bool(fragment)
        run.widget_states.widgets.extend(self._states.values())
        await self._socket.send(message.SerializeToString())

    async def listen(self) -> None:
        try:
            async for raw in self._socket:
                self._receive(ForwardMsg.FromString(raw))
                self._changed.set()
        except Exception as error:
            self.errors.append(f"the connection failed: {error!r}")
            raise
        finally:
            self._stop_timer()

    def _receive(self, message: Any) -> None:
        kind = message.WhichOneof("type")
        if kind == "navigation":  # it opens every whole run, which ends the timers of the last
            self._stop_timer()
            self._page_hash = message.navigation.page_script_hash
        elif kind == "page_info_changed":
            self._query = message.page_info_changed.query_string
        elif kind == "auto_rerun":
            self._stop_timer()
            self._timer = asyncio.create_task(self._tick(message.auto_rerun))
        elif kind == "delta" and message.delta.HasField("new_element"):
            name = message.delta.new_element.WhichOneof("type")
            self._show(name, getattr(message.delta.new_element, name))

    def _show(self, name: str, element: Any) -> None:
        if name in ("slider", "number_input"):
            self._widgets[element.label] = element.id
        elif name == "bidi_component" and element.bytes:  # the charts alone travel as bytes
            self.board = json.loads(element.bytes, object_hook=_decode)
        elif name == "alert":
            self.alerts.append(element.body)
        elif name == "progress":
            self.progress = element.text
        elif name == "exception":
            self.errors.append(f"{element.type}: {element.message}")

    async def _tick(self, timer: Any) -> None:
        while True:
            await asyncio.sleep(timer.interval)
            await self.rerun(timer.fragment_id)

    def _stop_timer(self) -> None:
        if self._timer is not None:
            self._timer.cancel()


@asynccontextmanager
async def visit(server: Server, page: str = "", query: str = "") -> AsyncIterator[Visitor]:
    """Open a tab, and close it when the context ends."""
    address = f"ws://127.0.0.1:{server.port}/_stcore/stream"
    protocols = [websockets.Subprotocol("streamlit")]
    async with websockets.connect(
        address, subprotocols=protocols, max_size=None, proxy=None, open_timeout=60
    ) as socket:
        visitor = Visitor(socket, page, query)
        listening = asyncio.create_task(visitor.listen())
        await visitor.rerun()
        try:
            yield visitor
        finally:
            listening.cancel()
