import type { DeliveryRequestSchema } from "../../../gen/hookwright/v1/delivery_pb.js";
import { chunksOf } from "../../base/grouping.js";
import { unlessDamaged } from "../../base/secret-box.js";
import type { DeliveryRules } from "../../config/rules.js";
import type { RequestBuilder } from "../../destinations/http/request-builder.js";
import { shownHeaders } from "../../model/custom-headers.js";
import type { DeliveryRow } from "../../model/delivery.js";
import type { SentContent } from "../../model/event.js";
import { DEFAULT_SIGNATURE_HEADER } from "../../model/signing.js";
import { MASK } from "../../model/target-url.js";
import type { View } from "../common/service.js";

interface NextAttempt {
  row: DeliveryRow;
  content: SentContent;
  rules: DeliveryRules;
  /** A fresh signature lets its holder pass for Hookwright at the receiver. */
  showsSignatures: boolean;
}

/** Nothing if no attempt could be made. */
export function requestView(
  requests: RequestBuilder,
  { row, content, rules, showsSignatures }: NextAttempt,
): View<typeof DeliveryRequestSchema> | undefined {
  const { address, endpoint, isRelay } = rules;
  const message = { eventId: row.event, attemptNumber: row.attempts + 1, content, token: endpoint?.oauth2 && MASK };
  const request = address && unlessDamaged(() => requests.build(message, address, rules));
  if (!request) return undefined;
  const signatures = ["webhook-signature", (endpoint?.signatureHeader ?? DEFAULT_SIGNATURE_HEADER).toLowerCase()];
  const headers = [...chunksOf(request.headers, 2)].flatMap(([name = "", value = ""]) =>
    signatures.includes(name.toLowerCase())
      ? { name, value: showsSignatures ? value : MASK }
      : shownHeaders([{ name, value }], isRelay ? "captured" : "own"),
  );
  return { method: request.method ?? "POST", headers };
}
