"""Verifies the requests that Hookwright sends. It does not load the client."""

import base64
import hmac
import re
import time
from collections.abc import Callable, Iterable
from typing import Protocol

__all__ = ["VerificationError", "verify"]

_STANDARD_SECRET = re.compile(r"whsec_((?:[A-Za-z0-9+/]{4})*(?:[A-Za-z0-9+/]{2}(?:==)?|[A-Za-z0-9+/]{3}=?)?)")


class VerificationError(Exception):
    """The request is not shown to be genuine and recent."""


class _Headers(Protocol):
    def items(self) -> Iterable[tuple[str, str]]: ...


def verify(
    body: bytes | str,
    headers: _Headers,
    secret: str,
    *,
    tolerance: float = 300,
    header: str | None = None,
    now: float | None = None,
) -> None:
    """Raises VerificationError unless `webhook-signature` or `Hookwright-Signature` is genuine and recent.

    Args:
        body: The body as it arrived, before any parsing.
        headers: The request's headers, with names in any case.
        secret: The endpoint's secret, or its `whpk_` public key.
        tolerance: How many seconds the signature's time may be from `now`, either way.
        header: Read only this `t=,v1=` header: `Hookwright-Signature`, or the endpoint's own name for it.
        now: The Unix time; by default, the clock's.
    """
    if not secret:
        raise VerificationError("the secret is empty")
    content = body.encode() if isinstance(body, str) else body
    found = {name.lower(): value for name, value in headers.items()}

    times = []
    if header is None:
        times.append(_standard_time(content, found, secret))
    # Anyone may know a public key, so it must never serve as an HMAC secret.
    if not secret.startswith("whpk_"):
        times.append(_timestamped_time(content, found.get((header or "hookwright-signature").lower(), ""), secret))

    signed = [at for at in times if at is not None]
    if not signed:
        raise VerificationError("no signature matches the body and the secret")
    clock = time.time() if now is None else now
    if not any(abs(clock - at) <= tolerance for at in signed):
        raise VerificationError(f"the signature's time is more than {tolerance} seconds from now")


def _standard_time(body: bytes, headers: dict[str, str], secret: str) -> int | None:
    """The time of a genuine `webhook-signature`."""
    event_id, at = headers.get("webhook-id"), headers.get("webhook-timestamp", "")
    if not event_id or not _is_time(at):
        return None
    message = f"{event_id}.{at}.".encode(errors="replace") + body
    version, check = _checker(secret, message)
    parts = (part.partition(",") for part in headers.get("webhook-signature", "").split())
    return int(at) if any(name == version and check(_decode(value)) for name, _, value in parts) else None


def _checker(secret: str, message: bytes) -> tuple[str, Callable[[bytes], bool]]:
    """The version of signature that this secret can check, and the check."""
    if secret.startswith("whpk_"):
        return "v1a", lambda signature: _passes_ed25519(_decode(secret.removeprefix("whpk_")), message, signature)
    match = _STANDARD_SECRET.fullmatch(secret)
    expected = hmac.digest(_decode(match[1]) if match and match[1] else secret.encode(), message, "sha256")
    return "v1", lambda signature: hmac.compare_digest(signature, expected)


def _passes_ed25519(key: bytes, message: bytes, signature: bytes) -> bool:
    from cryptography.exceptions import InvalidSignature
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

    try:
        Ed25519PublicKey.from_public_bytes(key).verify(signature, message)
    except (InvalidSignature, ValueError):
        return False
    return True


def _timestamped_time(body: bytes, header: str, secret: str) -> int | None:
    """The time of a genuine `t=,v1=` header."""
    parts = [part.strip().partition("=") for part in header.split(",")]
    at = next((value for name, _, value in parts if name == "t"), "")
    if not _is_time(at):
        return None
    expected = hmac.digest(secret.encode(), f"{at}.".encode() + body, "sha256").hex()
    given = (value for name, _, value in parts if name == "v1" and value.isascii())
    return int(at) if any(hmac.compare_digest(value, expected) for value in given) else None


def _is_time(text: str) -> bool:
    return re.fullmatch(r"[0-9]{1,15}", text) is not None


def _decode(text: str) -> bytes:
    """Base64, padded or not; empty if it is malformed."""
    try:
        return base64.b64decode(text + "=" * (-len(text) % 4), validate=True)
    except ValueError:
        return b""
