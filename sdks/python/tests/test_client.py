"""Needs a server at HOOKWRIGHT_URL; `npm test` provides one."""

import asyncio
import socket
import threading
import uuid
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from hookwright import AsyncHookwright, Hookwright, errors, new_event, v1

NOWHERE = "http://127.0.0.1:9/"


@pytest.fixture
def client():
    return Hookwright()


def read(client, event):
    return client.events.get_event(v1.GetEventRequest(id=event.id)).event


def test_payloads_and_options(client):
    later = datetime.now(UTC).replace(microsecond=0) + timedelta(days=1)
    event = read(client, client.publish("a", {"é": 9007199254740993}, metadata={"by": "me"}, deliver_at=later))
    assert event.payload_json == '{"é":9007199254740993}'
    assert (event.metadata.to_python(), event.deliver_at.to_datetime()) == ({"by": "me"}, later)
    assert read(client, client.publish("a", "text")).payload_json == '"text"'
    assert read(client, client.publish("a", b"\0\xff", content_type="image/png")).payload_bytes == b"\0\xff"


def test_a_request_that_is_used_again_is_a_new_event_unless_it_has_a_key(client):
    event = new_event("a", {})
    assert client.events.publish_event(event).event.id != client.events.publish_event(event).event.id
    batch = client.publish_batch([event, event, new_event("not a type", {})])
    assert (batch.refused, len({result.event.id for result in batch.results[:2]})) == (1, 2)
    key = str(uuid.uuid4())
    first = client.publish("a", {}, idempotency_key=key)
    assert client.events.publish_event(event, headers={"Idempotency-Key": key}).event.id == first.id


def test_typed_errors(client):
    with pytest.raises(errors.InvalidArgumentError) as caught:
        client.endpoints.create_endpoint(v1.CreateEndpointRequest())
    assert caught.value.fields == {"url": ["value is required"]}
    with pytest.raises(errors.UnauthenticatedError):
        next(Hookwright(api_key="wrong").deliveries.watch_deliveries(v1.WatchDeliveriesRequest()))


@pytest.mark.parametrize("anchor", ["starting_after", "ending_before"])
def test_paging_from_an_id(client, anchor):
    kind = str(uuid.uuid4())
    ids = [result.event.id for result in client.publish_batch([new_event(kind, {})] * 6).results]
    start = ids.pop(-1 if anchor == "starting_after" else 0)
    rows = client.paginate(client.events.list_events, v1.ListEventsRequest(type=kind, limit=2, **{anchor: start}))
    assert sorted(row.id for row in rows) == ids


def test_the_delivery_stream(client):
    stream = client.deliveries.watch_deliveries(v1.WatchDeliveriesRequest(event_type="sync"), timeout_ms=20_000)
    assert next(stream).delivery is None
    event = client.publish("sync", {}, destination=NOWHERE, deliver_at=datetime.now(UTC) + timedelta(days=1))
    assert next(stream).delivery.event_id == event.id
    stream.close()


def test_the_async_stream_can_be_cancelled():
    async def watch():
        stream = AsyncHookwright().deliveries.watch_deliveries(v1.WatchDeliveriesRequest(event_type="quiet"))
        assert (await anext(stream)).delivery is None
        async with asyncio.timeout(0.05):
            await anext(stream)

    with pytest.raises(TimeoutError):
        asyncio.run(watch())


def test_deadline_and_cancellation():
    async def publish(url):
        async with asyncio.timeout(0.05):
            await AsyncHookwright(url).publish("a", {})

    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"http://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(errors.DeadlineExceededError):
            Hookwright(url, timeout=0.05).publish("a", {})
        with pytest.raises(TimeoutError):
            asyncio.run(publish(url))


CALLS = {
    "read": lambda client: client.events.list_events(v1.ListEventsRequest()),
    "publish": lambda client: client.publish("a", {}),
    "batch": lambda client: client.publish_batch([new_event("a", {})]),
    "create": lambda client: client.endpoints.create_endpoint(v1.CreateEndpointRequest()),
    "stream": lambda client: next(client.deliveries.watch_deliveries(v1.WatchDeliveriesRequest())),
}


@pytest.mark.parametrize(
    ("call", "status", "retry_after", "timeout", "attempts"),
    [
        ("read", 503, "", 20, 2),
        ("publish", 503, "", 20, 2),
        ("batch", 503, "", 20, 2),
        ("stream", 503, "", 20, 2),
        ("create", 503, "", 20, 1),
        ("create", 429, "", 20, 2),
        ("publish", 429, "30", 20, 1),
        ("publish", 429, "86400", None, 1),
    ],
)
def test_what_is_retried(call, status, retry_after, timeout, attempts):
    bodies = []

    class Gateway(BaseHTTPRequestHandler):
        def do_POST(self):
            bodies.append(self.rfile.read(int(self.headers.get("content-length", 0))))
            self.send_response(status)
            self.send_header("retry-after", retry_after)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Gateway) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        with pytest.raises(errors.RateLimitError if status == 429 else errors.UnavailableError) as caught:
            CALLS[call](Hookwright(f"http://127.0.0.1:{server.server_port}", timeout=timeout, max_retries=1))
        server.shutdown()
    assert bodies == bodies[:1] * attempts
    assert caught.value.retry_after == (float(retry_after) if retry_after else None)
