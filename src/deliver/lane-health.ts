import type { Attempt } from "../store/delivery-doc.js";
import type { EndpointDoc } from "../store/endpoints.js";
import type { Circuit, LaneHealthDoc } from "../store/lane-health.js";
import { afterAttempt, circuitInForce } from "./circuit.js";
import { limitsOf } from "./rules.js";

const SAVE_AFTER_MS = 500;
const FIRST_WINDOW = 16;

export interface Observed {
  attempt: Attempt;
  wasProbe: boolean;
  /** The endpoint as it was when the attempt began. */
  endpoint: EndpointDoc | undefined;
}

/** What a lane's holder knows of its receiver: the circuit, the counters, and how many slots it has earned. */
export class LaneHealth {
  private window = FIRST_WINDOW;
  private saveTimer?: NodeJS.Timeout;

  constructor(
    private doc: LaneHealthDoc,
    private readonly save: (doc: LaneHealthDoc) => Promise<void>,
  ) {}

  circuit(endpoint: EndpointDoc | undefined): Circuit {
    return circuitInForce(this.doc.circuit, endpoint);
  }

  slots(endpoint: EndpointDoc | undefined): number {
    return Math.min(this.window, limitsOf(endpoint).maxConcurrency);
  }

  /** Returns how the circuit has changed, if it has. */
  observe({ attempt, wasProbe, endpoint }: Observed): "opened" | "closed" | undefined {
    const now = Date.now();
    const succeeded = attempt.result === "http_2xx";
    if (attempt.result === "timeout") this.window = Math.ceil(this.slots(endpoint) / 2);
    else if (attempt.status) this.window = Math.min(this.window + 1, limitsOf(endpoint).maxConcurrency);

    const { doc } = this;
    const before = this.circuit(endpoint);
    const isFromBeforeReset = before.epoch > (endpoint?.circuitEpoch ?? 0);
    if (!isFromBeforeReset) doc.circuit = afterAttempt(before, endpoint, { succeeded, wasProbe, now });
    doc.totalDurationMs += attempt.durationMs;
    if (succeeded) Object.assign(doc, { successes: doc.successes + 1, lastSuccessAt: now, verifiedUrl: attempt.url });
    else Object.assign(doc, { failures: doc.failures + 1, lastFailureAt: now });

    // Of an unregistered destination only the circuit is kept, so one that never fails leaves no record.
    if (!endpoint && succeeded && before.failures === 0 && !before.open) return undefined;
    this.saveTimer ??= setTimeout(() => this.flush(), SAVE_AFTER_MS);
    if (before.open !== doc.circuit.open) void this.flush();
    if (isFromBeforeReset || !before.open === !doc.circuit.open) return undefined;
    return doc.circuit.open ? "opened" : "closed";
  }

  /** A save that fails is made up for by the next, since each writes the whole. */
  async flush(): Promise<void> {
    if (!this.saveTimer) return;
    this.discard();
    await this.save(this.doc).catch(() => {});
  }

  discard(): void {
    clearTimeout(this.saveTimer);
    this.saveTimer = undefined;
  }
}
