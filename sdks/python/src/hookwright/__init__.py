"""Publish webhooks through Hookwright. Receivers need only `hookwright.webhook`."""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["AsyncHookwright", "Hookwright", "HookwrightError", "RawJSON", "new_event"]

if TYPE_CHECKING:
    from ._async_client import AsyncHookwright
    from ._client import Hookwright
    from ._events import RawJSON, new_event
    from .errors import HookwrightError
else:
    _MODULES = {
        "AsyncHookwright": "._async_client",
        "Hookwright": "._client",
        "HookwrightError": ".errors",
        "RawJSON": "._events",
        "new_event": "._events",
    }

    # Loaded on first use, so that importing the verifier does not load the client.
    def __getattr__(name):
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_MODULES[name], __name__), name)
