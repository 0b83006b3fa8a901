import { create } from "@bufbuild/protobuf";
import { DeliverySchema } from "../../../gen/hookwright/v1/delivery_pb.js";
import { clock } from "../../base/clock.js";
import type { PublishOwn } from "../../ingest/publish/own-events.js";
import type { Report } from "../../model/notices.js";
import { rowAfter } from "../../model/outcome.js";
import { writeMessage } from "../../model/wire/write-reply.js";
import { deliveryView } from "../deliveries/delivery-view.js";

const REPORT_TYPE = "hookwright.delivery.report";

/** A report is an event like any other, so it is signed and retried. Those of one delivery arrive in order. */
export function createReporter(publishOwn: PublishOwn): Report {
  return (outcome, attempt, destination) => {
    const { _id, project, event, hook = "" } = outcome.row;
    const after = { ...rowAfter(outcome, clock.now()), log: [{ ...attempt, headers: undefined, body: undefined }] };
    return publishOwn({
      project,
      cause: event,
      draftOf: (config) => ({
        type: REPORT_TYPE,
        payload: Buffer.from(writeMessage(DeliverySchema, create(DeliverySchema, deliveryView(after, config)))),
        orderKey: _id,
        addressing: "destination",
        destinations: [destination],
        idempotencyKey: `${REPORT_TYPE} ${attempt.id}`,
        fingerprint: REPORT_TYPE,
        via: [hook],
      }),
    });
  };
}
