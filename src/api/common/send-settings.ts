// The settings that endpoints and hooks share.
import type { CreateEndpointRequest } from "../../../gen/hookwright/v1/endpoint_pb.js";
import { EndpointStateSchema } from "../../../gen/hookwright/v1/endpoint_pb.js";
import type { SendSettings } from "../../model/endpoint.js";
import { limitsOf } from "../../model/endpoint.js";
import type { ProjectDoc } from "../../model/project.js";
import { resolvePolicy } from "../../model/retry-policy.js";
import type { Patch } from "../../model/wire/patch.js";
import { numberOf } from "../../model/wire/wire-values.js";
import { patchRetryPolicy, resolvedPolicyView } from "./retry-policy-fields.js";

type Sent = Pick<
  CreateEndpointRequest,
  "timeoutMs" | "maxConcurrency" | "rateLimitPerSecond" | "retryPolicy" | "circuit"
>;

export function patchSendSettings<Doc extends SendSettings>(stored: Doc, request: Sent, patch: Patch<Sent>): Doc {
  const { timeoutMs, maxConcurrency } = request;
  const { failureThreshold, successThreshold, cooldownSeconds } = request.circuit ?? {};
  return {
    ...(patch.pick<SendSettings>(stored, {
      timeoutMs,
      maxConcurrency,
      rateLimitPerSecond: request.rateLimitPerSecond || undefined,
    }) as Doc),
    retryPolicy: patchRetryPolicy(stored.retryPolicy, request.retryPolicy, patch),
    circuit: patch.merge("circuit", stored.circuit, { failureThreshold, successThreshold, cooldownSeconds }),
  };
}

export const sendSettingsView = (settings: SendSettings, project: ProjectDoc) => ({
  ...limitsOf(settings),
  state: numberOf(EndpointStateSchema, settings.state),
  rateLimitPerSecond: settings.rateLimitPerSecond,
  retryPolicy: resolvedPolicyView(resolvePolicy(project.retryPolicy, settings.retryPolicy)),
});
