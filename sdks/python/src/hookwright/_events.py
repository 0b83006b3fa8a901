import json
from collections.abc import Mapping
from datetime import datetime
from typing import Any, TypedDict, Unpack

from protobuf.wkt import Struct, Timestamp

from . import v1


class RawJSON(str):
    """JSON text that is delivered exactly as it is."""


class EventOptions(TypedDict, total=False):
    """The fields of `v1.PublishEventRequest`, as native values."""

    content_type: str
    channel: str
    labels: dict[str, str]
    metadata: Mapping[str, Any]
    headers: dict[str, str]
    order_key: str
    idempotency_key: str
    deliver_at: datetime
    destination: str
    destinations: list[str]
    endpoint_id: str
    application_id: str
    broadcast: bool


def new_event(type: str, payload: object, **options: Unpack[EventOptions]) -> v1.PublishEventRequest:
    """An event to publish. `RawJSON`, and bytes with a `content_type`, go as they are; any other payload as JSON."""
    fields: dict[str, Any] = dict(options)
    if isinstance(payload, RawJSON):
        fields["payload_json"] = str(payload)
    elif isinstance(payload, bytes | bytearray | memoryview):
        fields["payload_bytes"] = bytes(payload)
    else:
        fields["payload_json"] = json.dumps(payload, separators=(",", ":"), ensure_ascii=False, allow_nan=False)
    if (metadata := options.get("metadata")) is not None:
        fields["metadata"] = Struct.from_python(metadata)
    if (deliver_at := options.get("deliver_at")) is not None:
        fields["deliver_at"] = Timestamp.from_datetime(deliver_at)
    return v1.PublishEventRequest(type=type, **fields)
