import { EndpointStateSchema } from "../../../gen/hookwright/v1/endpoint_pb.js";
import { invalidField } from "../../base/errors.js";
import type { EndpointSettings } from "../../destinations/destination.js";
import type { Destinations } from "../../destinations/registry.js";
import type { EndpointDoc, EndpointState } from "../../model/endpoint.js";
import { withState } from "../../model/endpoint.js";
import type { Patch } from "../../model/wire/patch.js";
import { wordOf } from "../../model/wire/wire-values.js";
import { patchSendSettings } from "../common/send-settings.js";

/** The endpoint with the settings that a create or update request gives. */
export function applySettings(
  stored: EndpointDoc,
  request: EndpointSettings,
  patch: Patch<EndpointSettings>,
  destinations: Pick<Destinations, "of">,
): EndpointDoc {
  const common = patch.pick(patchSendSettings(stored, request, patch), {
    description: request.description || undefined,
  });
  let endpoint = destinations.of(stored).configure(common, request, patch);
  if (patch.has("state"))
    endpoint = withState(endpoint, wordOf<EndpointState>(EndpointStateSchema, request.state) ?? "active");
  if (patch.has("stateReason")) {
    if (request.stateReason && endpoint.state === "active") {
      throw invalidField("state_reason", "needs the state paused or disabled");
    }
    endpoint.stateReason = request.stateReason || undefined;
  }
  return endpoint;
}
