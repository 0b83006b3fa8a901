// Hookwright's own events.

import type { Attempt } from "./delivery.js";
import type { EndpointDoc } from "./endpoint.js";
import type { OWN_TYPES } from "./event-types.js";
import type { UrlTarget } from "./hook.js";
import type { Outcome } from "./outcome.js";

export interface Notice {
  project: string;
  type: (typeof OWN_TYPES)[number];
  /** The same for a notice that is raised twice. */
  key: string;
  /** The event that led to it. */
  cause?: string;
  data: Record<string, string | number | null>;
}

/** Publishes a notice if anything subscribes to it. It keeps trying for as long as MongoDB is away. */
export type Notify = (notice: Notice) => Promise<void>;

/** Tells a hook's report URL of an attempt. It too keeps trying. */
export type Report = (outcome: Outcome, attempt: Attempt, destination: UrlTarget) => Promise<void>;

const factsOf = ({ _id, application, url }: EndpointDoc) => ({
  endpoint_id: _id,
  application_id: application ?? null,
  url,
});

export function disabledNotice(endpoint: EndpointDoc): Notice {
  const data = { ...factsOf(endpoint), reason: endpoint.stateReason ?? null };
  return {
    project: endpoint.project,
    type: "hookwright.endpoint.disabled",
    key: `${endpoint._id} ${endpoint.version}`,
    data,
  };
}

export function circuitNotice(endpoint: EndpointDoc, change: "opened" | "closed", attemptId: string): Notice {
  return { project: endpoint.project, type: `hookwright.circuit.${change}`, key: attemptId, data: factsOf(endpoint) };
}

export function deadNotice({ row, reason, attempt }: Outcome): Notice {
  const data = {
    delivery_id: row._id,
    event_id: row.event,
    event_type: row.type ?? null,
    endpoint_id: row.endpoint ?? null,
    application_id: row.application ?? null,
    reason: reason ?? null,
    attempts: row.attempts + (attempt ? 1 : 0),
  };
  return {
    project: row.project,
    type: "hookwright.delivery.dead",
    key: `${row._id} ${row.version}`,
    cause: row.event,
    data,
  };
}
