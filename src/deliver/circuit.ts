import type { EndpointDoc } from "../store/endpoints.js";
import type { Circuit } from "../store/lane-health.js";
import { limitsOf } from "./rules.js";

export type CircuitState = "closed" | "open" | "half_open";

/** The recorded circuit, unless it has since been reset or turned off. */
export function circuitInForce(recorded: Circuit, endpoint: EndpointDoc | undefined): Circuit {
  const epoch = endpoint?.circuitEpoch ?? 0;
  const isOff = recorded.open && limitsOf(endpoint).circuit.failureThreshold === 0;
  return recorded.epoch < epoch || isOff ? { epoch, failures: 0 } : recorded;
}

/** When probes may begin; 0 if the circuit is closed. */
export function cooldownEnd({ open }: Circuit, endpoint: EndpointDoc | undefined): number {
  return open ? open.cooldownFrom + limitsOf(endpoint).circuit.cooldownSeconds * 1000 : 0;
}

export function circuitStateOf(circuit: Circuit, endpoint: EndpointDoc | undefined, now: number): CircuitState {
  if (!circuit.open) return "closed";
  return now < cooldownEnd(circuit, endpoint) ? "open" : "half_open";
}

export interface Observation {
  succeeded: boolean;
  wasProbe: boolean;
  now: number;
}

export function afterAttempt(circuit: Circuit, endpoint: EndpointDoc | undefined, seen: Observation): Circuit {
  const { failureThreshold, successThreshold } = limitsOf(endpoint).circuit;
  const { epoch, open } = circuit;
  // An attempt that began before the circuit opened says nothing new.
  if (open && !seen.wasProbe) return circuit;
  if (seen.succeeded) {
    if (!open || open.successes + 1 >= successThreshold) return { epoch, failures: 0 };
    return { epoch, failures: 0, open: { ...open, successes: open.successes + 1 } };
  }
  const failures = circuit.failures + 1;
  if (!open && (failureThreshold === 0 || failures < failureThreshold)) return { epoch, failures };
  return { epoch, failures, open: { since: open?.since ?? seen.now, cooldownFrom: seen.now, successes: 0 } };
}
