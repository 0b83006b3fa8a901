import { create } from "@bufbuild/protobuf";
import { DeliverySchema } from "../../../gen/hookwright/v1/delivery_pb.js";
import { clock } from "../../base/clock.js";
import type { ConfigCache } from "../../config/config-cache.js";
import type { PublishSurely } from "../../ingest/publish/own-events.js";
import { isUnfinished } from "../../model/delivery.js";
import type { Report } from "../../model/notices.js";
import { writeMessage } from "../../model/wire/write-reply.js";
import type { Store } from "../../store/store.js";
import { deliveryView } from "../deliveries/delivery-view.js";

const REPORT_TYPE = "hookwright.delivery.report";

/** A report is an event like any other, so it is signed and retried. Those of one delivery arrive in order. */
export function createReporter(store: Store, configs: ConfigCache, publishSurely: PublishSurely): Report {
  return (outcome, attempt, destination) => {
    const { row, status, due, reason } = outcome;
    return publishSurely(row.project, async () => {
      const log = [{ ...attempt, headers: undefined, body: undefined }];
      const after = {
        ...row,
        status,
        due,
        reason,
        log,
        attempts: row.attempts + 1,
        completedAt: isUnfinished(outcome) ? undefined : clock.now(),
      };
      const view = create(DeliverySchema, deliveryView(after, await configs.current(row.project)));
      return {
        ...{ type: REPORT_TYPE, payload: Buffer.from(writeMessage(DeliverySchema, view)), orderKey: row._id },
        ...{
          addressing: "destination",
          destinations: [destination],
          idempotencyKey: `${REPORT_TYPE} ${attempt.id}`,
          fingerprint: REPORT_TYPE,
        },
        // So that reports to a hook cannot loop either.
        via: (await store.events.contents([row.event]))[0]?.via ?? [row.hook ?? ""],
      };
    });
  };
}
