"""The program that test/sdks/scenario.ts describes, for asyncio."""

import asyncio
import os

from hookwright import AsyncHookwright, RawJSON, new_event, v1


async def main():
    client = AsyncHookwright()
    created = await client.endpoints.create_endpoint(
        v1.CreateEndpointRequest(
            url=os.environ["RECEIVER_URL"],
            secret=os.environ["WEBHOOK_SECRET"],
            event_types=["scenario.*"],
            retry_policy=v1.RetryPolicy(max_attempts=1),
        )
    )
    endpoint_id = created.endpoint.id

    await client.publish("scenario.exact", RawJSON('{"id": 9007199254740993, "total": 100.00}'))
    for name in ("limited", "dropped", "dead"):
        await client.publish(f"scenario.{name}", {"n": 1})
    await client.publish_batch(new_event("scenario.batch", {"n": n}) for n in range(3))

    for _ in range(400):
        if dead := (await client.dlq.list_dead_letters(v1.ListDeadLettersRequest(endpoint_id=endpoint_id))).data:
            break
        await asyncio.sleep(0.05)
    await client.dlq.retry_dead_letter(v1.RetryDeadLetterRequest(id=dead[0].id))

    request = v1.ListEventsRequest(endpoint_id=endpoint_id, limit=2)
    async for event in client.paginate(client.events.list_events, request):
        print(event.id)


asyncio.run(main())
