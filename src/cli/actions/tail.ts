import {
  DeliverySchema,
  DeliveryService,
  type WatchDeliveriesRequest,
} from "../../../gen/hookwright/v1/delivery_pb.js";
import { lastingStream } from "../client/lasting-stream.js";
import type { Invocation } from "../commands/command.js";
import { interruption, note, oneLine, print } from "../terminal/output.js";
import { cellsOf, show } from "../terminal/views.js";

export async function run({ api, request, options }: Invocation): Promise<void> {
  const changes = lastingStream(
    (signal) => api.stream(DeliveryService.method.watchDeliveries, request as WatchDeliveriesRequest, signal),
    {
      heartbeatMs: 15_000,
      stop: interruption(),
      onLive: (isFirst) =>
        note(isFirst ? "Following deliveries. Ctrl-C stops." : "Reconnected. `deliveries list` shows what was missed."),
    },
  );
  for await (const { delivery, missed } of changes) {
    if (missed > 0) note(`${missed} events came too fast to be shown.`);
    if (!delivery) continue;
    if (options.json) show(DeliverySchema, delivery, true);
    else print(oneLine([new Date().toISOString(), delivery.eventId, ...cellsOf(DeliverySchema, delivery)].join("  ")));
  }
}
