import type { MessageInitShape } from "@bufbuild/protobuf";
import { BackoffSchema, type RetryPolicy, type RetryPolicySchema } from "../../../gen/hookwright/v1/common_pb.js";
import { invalidField } from "../../base/errors.js";
import type { RetryOverrides } from "../../model/endpoint.js";
import type { RetryPolicy as ResolvedPolicy } from "../../model/retry-policy.js";
import type { Patch } from "../../model/wire/patch.js";
import { numberOf, wordOf } from "../../model/wire/wire-values.js";

type PolicyInit = MessageInitShape<typeof RetryPolicySchema>;

/** Setting `schedule` removes a stored `backoff`, and the other way round. */
export function patchRetryPolicy(
  stored: RetryOverrides | undefined,
  policy: RetryPolicy | undefined,
  patch: Patch<{ retryPolicy?: unknown }>,
): RetryOverrides | undefined {
  const sent: RetryOverrides = {
    schedule: policy?.schedule.length ? policy.schedule : undefined,
    backoff: wordOf(BackoffSchema, policy?.backoff),
    baseMs: policy?.baseMs,
    maxAttempts: policy?.maxAttempts,
    retryOn4xx: policy?.retryOn4xx,
    deadLetter: policy?.deadLetter,
    pauseOnExhaustion: policy?.pauseOnExhaustion,
  };
  if (sent.schedule && sent.backoff) throw invalidField("retry_policy.backoff", "cannot be combined with schedule");
  const kept = { ...stored };
  if (sent.schedule && patch.has("retryPolicy", "schedule")) kept.backoff = undefined;
  if (sent.backoff && patch.has("retryPolicy", "backoff")) kept.schedule = undefined;
  return patch.merge("retryPolicy", kept, sent);
}

export const overridesView = (policy: RetryOverrides): PolicyInit => ({
  ...policy,
  backoff: numberOf(BackoffSchema, policy.backoff),
});

export const resolvedPolicyView = (policy: ResolvedPolicy): PolicyInit =>
  overridesView({ ...policy, baseMs: policy.backoff && policy.baseMs });
