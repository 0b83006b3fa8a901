import time
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from typing import Any, Unpack, cast

from connectrpc.client import ConnectClientSync, ResponseMetadata
from connectrpc.errors import ConnectError
from pyqwest import SyncClient

from . import v1
from ._base import Page, Request, Row, connect, next_request, settings_of
from ._call import Call, Settings, translate
from ._events import EventOptions, new_event
from .gen.services import Services


class _Caller(ConnectClientSync):
    _settings: Settings

    def execute_unary(self, **arguments: Any) -> Any:
        call = Call(self._settings, self._settings.timeout, **arguments)
        while True:
            with ResponseMetadata() as reply:
                try:
                    return super().execute_unary(**call.attempt())
                except ConnectError as error:
                    wait = call.wait_after(error, reply)
            time.sleep(wait)

    def execute_server_stream(self, **arguments: Any) -> Iterator[Any]:
        """A stream is retried only until its first message."""
        call = Call(self._settings, None, **arguments)
        while True:
            with ResponseMetadata() as reply:
                try:
                    stream = cast(Generator[Any], super().execute_server_stream(**call.attempt()))
                    message = next(stream, None)
                    break
                except ConnectError as error:
                    wait = call.wait_after(error, reply)
            time.sleep(wait)
        with closing(stream):
            try:
                while message is not None:
                    yield message
                    message = next(stream, None)
            except ConnectError as error:
                raise translate(error, reply) from error


class Hookwright(Services):
    """A client with every service on it, such as `events` and `endpoints`. Threads may share it.

    Args:
        url: By default `HOOKWRIGHT_URL`, or else http://localhost:8080.
        api_key: By default `HOOKWRIGHT_API_KEY`.
        project: The project to act in, for a key that is not bound to one.
        timeout: The seconds that a call may take, retries included. Streams have no limit.
        max_retries: How often a call may be repeated.
        http_client: For TLS settings of your own. It stays yours to close.
    """

    def __init__(
        self,
        url: str | None = None,
        api_key: str | None = None,
        *,
        project: str | None = None,
        timeout: float | None = 60,
        max_retries: int = 4,
        http_client: SyncClient | None = None,
    ) -> None:
        settings = settings_of(url, api_key, project, timeout, max_retries)
        super().__init__(lambda service: connect(service, _Caller, settings, http_client))

    def publish(self, type: str, payload: object, **options: Unpack[EventOptions]) -> v1.Event:
        """Publishes a value as JSON, exact text in `RawJSON`, or bytes with a `content_type`."""
        reply = self.events.publish_event(new_event(type, payload, **options))
        return cast(v1.Event, reply.event)

    def publish_batch(self, events: Iterable[v1.PublishEventRequest]) -> v1.PublishEventBatchResponse:
        """Publishes up to 1,000 events from `new_event`. A refused one raises nothing: its result has an `error`."""
        return self.events.publish_event_batch(v1.PublishEventBatchRequest(events=list(events)))

    def paginate(self, method: Callable[[Request], Page[Row]], request: Request) -> Iterator[Row]:
        """Every row of a list, fetching pages as they are needed."""
        following: Request | None = request
        while following is not None:
            page = method(following)
            yield from page.data
            following = next_request(following, page)
