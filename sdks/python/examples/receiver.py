"""A Flask receiver. It reads WEBHOOK_SECRET and PORT."""

import os

from flask import Flask, request

from hookwright.webhook import VerificationError, verify

SECRET = os.environ["WEBHOOK_SECRET"]
app = Flask(__name__)


@app.post("/webhooks")
def receive() -> tuple[str, int]:
    try:
        verify(request.get_data(), request.headers, SECRET)
    except VerificationError as error:
        return str(error), 401
    # An event can arrive twice: use its id to do the work only once.
    print(request.headers.get("webhook-id"), request.get_json())
    return "", 204


if __name__ == "__main__":
    app.run("127.0.0.1", int(os.environ.get("PORT", "3000")))
