"""What a failed call raises."""

from collections.abc import Mapping


class HookwrightError(Exception):
    """A failed call.

    Attributes:
        code: The Connect code, such as `invalid_argument`.
        message: What went wrong.
        fields: The problems of each field, by the field's path.
        retry_after: How many seconds the server asked to wait, if it did.
    """

    def __init__(
        self, code: str, message: str, fields: Mapping[str, list[str]] | None = None, retry_after: float | None = None
    ) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message
        self.fields = dict(fields or {})
        self.retry_after = retry_after

    def __str__(self) -> str:
        return f"{self.code}: {self.message}"


class InvalidArgumentError(HookwrightError):
    """Bad input; see `fields`."""


class UnauthenticatedError(HookwrightError):
    """The key is missing or unknown."""


class PermissionDeniedError(HookwrightError):
    """The key may not do this."""


class NotFoundError(HookwrightError):
    """There is no such resource in this project."""


class ConflictError(HookwrightError):
    """A duplicate, or an action that does not fit the resource's state."""


class RateLimitError(HookwrightError):
    """A rate limit or a quota; see `retry_after`."""


class UnavailableError(HookwrightError):
    """The server is away, or its reply was lost. The call may have taken effect."""


class DeadlineExceededError(HookwrightError):
    """The time ran out. The call may have taken effect."""
