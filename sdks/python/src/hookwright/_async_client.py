import asyncio
from collections.abc import AsyncGenerator, AsyncIterator, Awaitable, Callable, Iterable
from contextlib import aclosing
from typing import Any, Unpack, cast

from connectrpc.client import ConnectClient, ResponseMetadata
from connectrpc.errors import ConnectError
from pyqwest import Client

from . import v1
from ._base import Page, Request, Row, connect, next_request, settings_of
from ._call import Call, Settings, translate
from ._events import EventOptions, new_event
from .gen.services import AsyncServices


def _pass_on_cancellation(error: ConnectError) -> None:
    """connectrpc wraps a task's cancellation, which would break `asyncio.timeout` and task groups."""
    if isinstance(error.__cause__, asyncio.CancelledError):
        raise error.__cause__ from None


class _Caller(ConnectClient):
    _settings: Settings

    async def execute_unary(self, **arguments: Any) -> Any:
        call = Call(self._settings, self._settings.timeout, **arguments)
        while True:
            with ResponseMetadata() as reply:
                try:
                    return await super().execute_unary(**call.attempt())
                except ConnectError as error:
                    _pass_on_cancellation(error)
                    wait = call.wait_after(error, reply)
            await asyncio.sleep(wait)

    async def execute_server_stream(self, **arguments: Any) -> AsyncIterator[Any]:
        """A stream is retried only until its first message."""
        call = Call(self._settings, None, **arguments)
        while True:
            with ResponseMetadata() as reply:
                try:
                    stream = cast(AsyncGenerator[Any], super().execute_server_stream(**call.attempt()))
                    message = await anext(stream, None)
                    break
                except ConnectError as error:
                    _pass_on_cancellation(error)
                    wait = call.wait_after(error, reply)
            await asyncio.sleep(wait)
        async with aclosing(stream):
            try:
                while message is not None:
                    yield message
                    message = await anext(stream, None)
            except ConnectError as error:
                _pass_on_cancellation(error)
                raise translate(error, reply) from error


class AsyncHookwright(AsyncServices):
    """`Hookwright` for asyncio, with the same arguments. Cancelling a task cancels its call."""

    def __init__(
        self,
        url: str | None = None,
        api_key: str | None = None,
        *,
        project: str | None = None,
        timeout: float | None = 60,
        max_retries: int = 4,
        http_client: Client | None = None,
    ) -> None:
        settings = settings_of(url, api_key, project, timeout, max_retries)
        super().__init__(lambda service: connect(service, _Caller, settings, http_client))

    async def publish(self, type: str, payload: object, **options: Unpack[EventOptions]) -> v1.Event:
        """Publishes a value as JSON, exact text in `RawJSON`, or bytes with a `content_type`."""
        reply = await self.events.publish_event(new_event(type, payload, **options))
        return cast(v1.Event, reply.event)

    async def publish_batch(self, events: Iterable[v1.PublishEventRequest]) -> v1.PublishEventBatchResponse:
        """Publishes up to 1,000 events from `new_event`. A refused one raises nothing: its result has an `error`."""
        return await self.events.publish_event_batch(v1.PublishEventBatchRequest(events=list(events)))

    async def paginate(self, method: Callable[[Request], Awaitable[Page[Row]]], request: Request) -> AsyncIterator[Row]:
        """Every row of a list, fetching pages as they are needed."""
        following: Request | None = request
        while following is not None:
            page = await method(following)
            for row in page.data:
                yield row
            following = next_request(following, page)
