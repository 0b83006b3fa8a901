"""Every message and enum of the API."""

from .gen.messages import *  # noqa: F403
