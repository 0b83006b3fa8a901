"""What the sync and async clients share."""

import copy
import os
from collections.abc import Sequence
from typing import Any, Protocol, TypeVar
from urllib.parse import urlsplit

from . import v1
from ._call import Settings

Row = TypeVar("Row", covariant=True)
Request = TypeVar("Request")


class Page(Protocol[Row]):
    @property
    def data(self) -> Sequence[Row]: ...
    @property
    def pagination(self) -> v1.Pagination | None: ...


def next_request(request: Request, page: Page[object]) -> Request | None:
    """The request for the page that follows, if there is one."""
    if page.pagination is None or not page.pagination.next_cursor:
        return None
    following: Any = copy.copy(request)
    following.cursor = page.pagination.next_cursor
    for anchor in ("starting_after", "ending_before"):
        if hasattr(following, anchor):
            following.clear_field(anchor)
    return following  # type: ignore[no-any-return]


def settings_of(
    url: str | None, api_key: str | None, project: str | None, timeout: float | None, max_retries: int
) -> Settings:
    url = (url or os.environ.get("HOOKWRIGHT_URL") or "http://localhost:8080").strip().rstrip("/")
    api_key = (api_key or os.environ.get("HOOKWRIGHT_API_KEY") or "").strip()
    if urlsplit(url).scheme not in ("http", "https"):
        raise ValueError("the URL must start with http:// or https://")
    if not api_key:
        raise ValueError("pass api_key, or set HOOKWRIGHT_API_KEY")
    headers = {"authorization": f"Bearer {api_key}"}
    if project:
        headers["hookwright-project"] = project
    return Settings(url, headers, timeout, max_retries)


def connect(service: type, caller: type, settings: Settings, http_client: object) -> Any:
    """A generated client whose calls go through `caller`, a subclass of its own base."""
    combined = type(service.__name__, (service, caller), {"_settings": settings})
    return combined(settings.url, send_compression=None, http_client=http_client)
