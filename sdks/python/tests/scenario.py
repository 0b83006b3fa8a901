"""The program that test/sdks/scenario.ts describes."""

import os
import time

from hookwright import Hookwright, RawJSON, new_event, v1

client = Hookwright()
endpoint = client.endpoints.create_endpoint(
    v1.CreateEndpointRequest(
        url=os.environ["RECEIVER_URL"],
        secret=os.environ["WEBHOOK_SECRET"],
        event_types=["scenario.*"],
        retry_policy=v1.RetryPolicy(max_attempts=1),
    )
).endpoint

client.publish("scenario.exact", RawJSON('{"id": 9007199254740993, "total": 100.00}'))
for name in ("limited", "dropped", "dead"):
    client.publish(f"scenario.{name}", {"n": 1})
client.publish_batch(new_event("scenario.batch", {"n": n}) for n in range(3))

for _ in range(400):
    if dead := client.dlq.list_dead_letters(v1.ListDeadLettersRequest(endpoint_id=endpoint.id)).data:
        break
    time.sleep(0.05)
client.dlq.retry_dead_letter(v1.RetryDeadLetterRequest(id=dead[0].id))

for event in client.paginate(client.events.list_events, v1.ListEventsRequest(endpoint_id=endpoint.id, limit=2)):
    print(event.id)
