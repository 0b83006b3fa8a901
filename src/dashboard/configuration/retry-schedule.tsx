import "./configuration.css";
import { BackoffSchema, type RetryPolicy } from "@api/common_pb.js";
import { resolvePolicy, retryPeriodMs, waitAfter } from "../../model/retry-policy.js";
import { Badge } from "../ui/badge.js";
import { enumName } from "../ui/enums.js";
import { countOf, formatDuration } from "../ui/format.js";

export type PolicyLayer = Partial<Omit<RetryPolicy, "$typeName" | "$unknown">>;

const MOST_ATTEMPTS_SHOWN = 100;

function overridesOf(layer: PolicyLayer = {}) {
  const schedule = layer.schedule?.length ? layer.schedule : undefined;
  const fields = { ...layer, schedule, backoff: enumName(BackoffSchema, layer.backoff) || undefined };
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined));
}

/** The policy in force where each layer overrides those before it. */
export const policyOf = (...layers: (PolicyLayer | undefined)[]) => resolvePolicy(...layers.map(overridesOf));

/** The waits between attempts, by the rule that the server follows. */
export function RetrySchedule({ layers }: { layers: (PolicyLayer | undefined)[] }) {
  const resolved = policyOf(...layers);
  const policy = { ...resolved, maxAttempts: Math.min(resolved.maxAttempts, MOST_ATTEMPTS_SHOWN) };
  if (policy.maxAttempts <= 1) return <p>One attempt, and no retry.</p>;

  const runs: { wait: string; count: number; from: number }[] = [];
  for (let attempt = 1; attempt < policy.maxAttempts; attempt++) {
    const wait = formatDuration(waitAfter(policy, attempt));
    const last = runs.at(-1);
    if (last?.wait === wait) last.count++;
    else runs.push({ wait, count: 1, from: attempt });
  }
  return (
    <div className="stack">
      <p>
        {countOf(policy.maxAttempts, "attempt")} over about {formatDuration(retryPeriodMs(policy))}, with these waits:
      </p>
      <ol className="schedule" aria-label="Waits between attempts">
        {runs.map(({ wait, count, from }) => (
          <li key={from}>
            <Badge tone="info">{count > 1 ? `${count} × ${wait}` : wait}</Badge>
          </li>
        ))}
      </ol>
    </div>
  );
}
