"""The rules of a call, which the sync and async clients share: its keys, its deadline and its retries."""

import copy
import random
import time
import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field
from email.utils import parsedate_to_datetime
from typing import Any

from connectrpc.client import ResponseMetadata
from connectrpc.errors import ConnectError
from connectrpc.method import IdempotencyLevel, MethodInfo

from . import errors, v1

# A longer Retry-After is a quota, and not worth waiting for.
_LONGEST_WAIT = 60

_ERRORS = {
    "invalid_argument": errors.InvalidArgumentError,
    "unauthenticated": errors.UnauthenticatedError,
    "permission_denied": errors.PermissionDeniedError,
    "not_found": errors.NotFoundError,
    "already_exists": errors.ConflictError,
    "failed_precondition": errors.ConflictError,
    "resource_exhausted": errors.RateLimitError,
    "unavailable": errors.UnavailableError,
    "deadline_exceeded": errors.DeadlineExceededError,
}


@dataclass(frozen=True)
class Settings:
    url: str
    headers: Mapping[str, str] = field(repr=False)
    timeout: float | None
    max_retries: int


class Call:
    """One call, across its attempts. `timeout` is the default for one that has no `timeout_ms`."""

    def __init__(
        self,
        settings: Settings,
        timeout: float | None,
        *,
        request: Any,
        method: MethodInfo[Any, Any],
        headers: Mapping[str, str] | None = None,
        timeout_ms: int | None = None,
        **more: Any,
    ) -> None:
        headers = {**settings.headers, **{name.lower(): value for name, value in (headers or {}).items()}}
        keyed = _with_keys(request)
        if keyed is not None and "idempotency-key" not in headers:
            request = keyed
        if timeout_ms is not None:
            timeout = timeout_ms / 1000
        self._arguments = {"request": request, "method": method, "headers": headers, **more}
        self._is_safe = keyed is not None or method.idempotency_level != IdempotencyLevel.UNKNOWN
        self._deadline = None if timeout is None else time.monotonic() + timeout
        self._max_retries = settings.max_retries
        self._retries = 0

    def attempt(self) -> dict[str, Any]:
        """The arguments of the next attempt."""
        if self._deadline is None:
            return self._arguments
        return {**self._arguments, "timeout_ms": max(1, round((self._deadline - time.monotonic()) * 1000))}

    def wait_after(self, cause: ConnectError, reply: ResponseMetadata) -> float:
        """The seconds to wait before the next attempt. Raises the error if there is to be none."""
        error = translate(cause, reply)
        may_repeat = error.code == "resource_exhausted" or (error.code == "unavailable" and self._is_safe)
        backoff = min(0.25 * 2.0 ** min(self._retries, 5), 5) * random.uniform(0.5, 1)
        wait = (error.retry_after or 0) + backoff
        is_too_late = self._deadline is not None and time.monotonic() + wait >= self._deadline
        is_quota = (error.retry_after or 0) > _LONGEST_WAIT
        if not may_repeat or is_too_late or is_quota or self._retries >= self._max_retries:
            raise error from cause
        self._retries += 1
        return wait


def translate(cause: ConnectError, reply: ResponseMetadata) -> errors.HookwrightError:
    # A gateway's bare 429 would otherwise read as `unavailable`.
    code = "resource_exhausted" if reply.http_status == 429 else cause.code.value
    fields = {}
    for detail in cause.details:
        if refusal := detail.value(v1.Error):
            fields = {path: [str(text) for text in texts.to_python()] for path, texts in refusal.details.items()}
    retry_after = _seconds_of(reply.headers.get("retry-after") or reply.trailers.get("retry-after") or "")
    return _ERRORS.get(code, errors.HookwrightError)(code, cause.message, fields, retry_after)


def _seconds_of(retry_after: str) -> float | None:
    if retry_after.isdecimal():
        return float(retry_after)
    try:
        return max(0, parsedate_to_datetime(retry_after).timestamp() - time.time())
    except ValueError:
        return None


def _with_keys(request: Any) -> Any:
    """A copy with an idempotency key, or with one for each of its events. None if it takes no key."""
    if hasattr(request, "idempotency_key"):
        request = copy.copy(request)
        request.idempotency_key = request.idempotency_key or str(uuid.uuid4())
        return request
    if isinstance(request, v1.PublishEventBatchRequest):
        request = copy.copy(request)
        request.events = [_with_keys(event) for event in request.events]
        return request
    return None
