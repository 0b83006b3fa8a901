import { clock } from "../../base/clock.js";
import { afterAttempt, circuitInForce } from "../../model/circuit.js";
import { type Attempt, parseLane } from "../../model/delivery.js";
import type { SendSettings } from "../../model/endpoint.js";
import { limitsOf } from "../../model/endpoint.js";
import type { Circuit, LaneHealthDoc } from "../../model/lane-health.js";
import type { HealthBook } from "./health-book.js";

const FIRST_WINDOW = 16;

export interface Observed {
  attempt: Attempt;
  wasProbe: boolean;
  /** The lane's settings as they were when the attempt began. */
  settings: SendSettings | undefined;
}

/** What a lane's holder knows of its receiver: the circuit, the counters, and how many slots it has earned. */
export class LaneHealth {
  private window = FIRST_WINDOW;
  private saveTimer?: NodeJS.Timeout;

  constructor(
    private doc: LaneHealthDoc,
    private readonly book: HealthBook,
    private readonly isOfEndpoint = parseLane(doc._id).endpoint !== undefined,
  ) {}

  circuit(settings: SendSettings | undefined): Circuit {
    return circuitInForce(this.doc.circuit, settings);
  }

  slots(settings: SendSettings | undefined): number {
    return Math.min(this.window, limitsOf(settings).maxConcurrency);
  }

  /** Returns how the circuit has changed, if it has. */
  observe({ attempt, wasProbe, settings }: Observed): "opened" | "closed" | undefined {
    const now = clock.now();
    const succeeded = attempt.result === "http_2xx";
    if (attempt.result === "timeout") this.window = Math.ceil(this.slots(settings) / 2);
    else if (attempt.status) this.window = Math.min(this.window + 1, limitsOf(settings).maxConcurrency);

    const { doc } = this;
    const before = this.circuit(settings);
    const isFromBeforeReset = before.epoch > (settings?.circuitEpoch ?? 0);
    if (!isFromBeforeReset) doc.circuit = afterAttempt(before, settings, { succeeded, wasProbe, now });
    doc.totalDurationMs += attempt.durationMs;
    doc[succeeded ? "successes" : "failures"]++;
    doc[succeeded ? "lastSuccessAt" : "lastFailureAt"] = now;
    if (succeeded) doc.verifiedUrl = attempt.url;

    // Only an endpoint's counters are shown, so any other lane that never fails leaves no record.
    if (!this.isOfEndpoint && succeeded && before.failures === 0 && !before.open) return undefined;
    this.saveTimer ??= setTimeout(() => this.flush(), this.book.nextDelayMs());
    if (before.open !== doc.circuit.open) void this.flush();
    if (isFromBeforeReset || !before.open === !doc.circuit.open) return undefined;
    return doc.circuit.open ? "opened" : "closed";
  }

  /** A save that fails is made up for by the next, since each writes the whole. */
  async flush(): Promise<void> {
    if (!this.saveTimer) return;
    this.discard();
    await this.book.save(this.doc).catch(() => {});
  }

  discard(): void {
    clearTimeout(this.saveTimer);
    this.saveTimer = undefined;
  }
}
