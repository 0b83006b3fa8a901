"""Publishes an event. It reads HOOKWRIGHT_URL and HOOKWRIGHT_API_KEY."""

from hookwright import Hookwright

event = Hookwright().publish("order.paid", {"order": 1042, "total": "100.00"})
print(event.id)
