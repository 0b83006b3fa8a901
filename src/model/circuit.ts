import type { SendSettings } from "./endpoint.js";
import { limitsOf } from "./endpoint.js";

export type CircuitState = "closed" | "open" | "half_open";

/** The recorded circuit, unless it has since been reset or turned off. */
export function circuitInForce(recorded: Circuit, settings: SendSettings | undefined): Circuit {
  const epoch = settings?.circuitEpoch ?? 0;
  const isOff = recorded.open && limitsOf(settings).circuit.failureThreshold === 0;
  return recorded.epoch < epoch || isOff ? { epoch, failures: 0 } : recorded;
}

/** When probes may begin; 0 if the circuit is closed. */
export function cooldownEnd({ open }: Circuit, settings: SendSettings | undefined): number {
  return open ? open.cooldownFrom + limitsOf(settings).circuit.cooldownSeconds * 1000 : 0;
}

export function circuitStateOf(circuit: Circuit, settings: SendSettings | undefined, now: number): CircuitState {
  if (!circuit.open) return "closed";
  return now < cooldownEnd(circuit, settings) ? "open" : "half_open";
}

export interface Observation {
  succeeded: boolean;
  wasProbe: boolean;
  now: number;
}

export function afterAttempt(circuit: Circuit, settings: SendSettings | undefined, seen: Observation): Circuit {
  const { failureThreshold, successThreshold } = limitsOf(settings).circuit;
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
export interface Circuit {
  /** The endpoint's `circuitEpoch` when this was recorded. */
  epoch: number;
  /** Failed attempts in a row. */
  failures: number;
  /** Set unless the circuit is closed. */
  open?: {
    /** When it was last closed. */
    since: number;
    /** When the present cooldown began. */
    cooldownFrom: number;
    /** Successful probes in a row. */
    successes: number;
  };
}
