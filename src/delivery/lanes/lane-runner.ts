import { describeError } from "../../base/errors.js";
import type { Logger } from "../../base/log.js";
import type { ConfigChanges } from "../../config/config-changes.js";
import type { ProjectConfig } from "../../config/project-config.js";
import { rulesFor } from "../../config/rules.js";
import type { RequestBuilder } from "../../destinations/http/request-builder.js";
import { Interruption } from "../../destinations/http/sender.js";
import type { DeliveryRow } from "../../model/delivery.js";
import { withState } from "../../model/endpoint.js";
import { isOwnType } from "../../model/event-types.js";
import type { UrlTarget } from "../../model/hook.js";
import { circuitNotice, deadNotice, type Notice, type Notify, type Report } from "../../model/notices.js";
import type { Attempter } from "../attempts/attempter.js";
import type { Decision, Halt } from "../outcomes/decide.js";
import type { Recorder } from "../outcomes/recorder.js";
import type { Capacity, Claim } from "./capacity.js";
import type { LaneHealth } from "./lane-health.js";
import type { RightOfWay } from "./right-of-way.js";

export interface RunnerParts {
  attempter: Attempter;
  capacity: Capacity;
  changes: ConfigChanges;
  notify: Notify;
  recorder: Recorder;
  report: Report;
  requests: RequestBuilder;
  rightOfWay: RightOfWay;
  log: Logger;
}

interface Aftermath {
  wasProbe?: boolean;
  circuit?: Notice;
  reportTo?: UrlTarget;
}

export interface RunnerListener {
  slotFreed(): void;
  /** The endpoint's state was changed, and nothing may start until the lane has seen that. */
  halted(): Promise<void>;
  /** `outcome` is missing if it could not be stored, and the row is as it was. `wasNew`: it was stored only now. */
  recorded(row: DeliveryRow, outcome: Decision | undefined, wasNew: boolean): void;
}

/** Takes a lane's rows through their attempts to a recorded outcome. The lane says which, and when. */
export class LaneRunner {
  /** Until the probe's outcome is recorded. */
  isProbing = false;
  private readonly underWay = new Set<Interruption>();
  private halting = 0;

  constructor(
    private readonly parts: RunnerParts,
    private readonly listener: RunnerListener,
  ) {}

  get inFlight(): number {
    return this.underWay.size;
  }

  hasSlot(slots: number | "probe"): boolean {
    return this.halting === 0 && (slots === "probe" ? !this.isProbing : this.underWay.size < slots);
  }

  claimOf(row: DeliveryRow, config: ProjectConfig): Claim {
    const { address } = rulesFor(row, config);
    const origin = address ? this.parts.requests.targetOf(address).origin : "";
    return { lane: row.lane, project: row.project, origin, bytes: row.size };
  }

  async attempt(
    row: DeliveryRow,
    context: { config: ProjectConfig; health: LaneHealth; claim: Claim; isProbe: boolean },
  ) {
    const { config, health, claim, isProbe } = context;
    const rules = rulesFor(row, config);
    const interruption = new Interruption();
    const giveBack = this.parts.capacity.take(claim);
    this.underWay.add(interruption);
    this.isProbing ||= isProbe;
    this.parts.recorder.begin(row);

    const decision = await this.parts.attempter(row, rules, interruption);

    giveBack();
    this.parts.rightOfWay.attempted();
    this.underWay.delete(interruption);
    const { attempt } = decision;
    const { endpoint, hook } = rules;
    const change = attempt && health.observe({ attempt, wasProbe: isProbe, settings: endpoint ?? hook });
    void this.conclude(decision, {
      wasProbe: isProbe,
      circuit: change && endpoint && circuitNotice(endpoint, change, attempt.id),
      reportTo: hook?.report,
    });
    this.listener.slotFreed();
  }

  async conclude(decision: Decision, { wasProbe, circuit, reportTo }: Aftermath = {}): Promise<void> {
    const { row, halt, attempt } = decision;
    let stored: Decision | undefined;
    let wasNew = false;
    try {
      if (halt) await this.halt(halt, decision);
      // Before the outcome, so that a crash cannot lose them. Our own events raise none, and so cannot loop.
      if (circuit && !isOwnType(row.type)) await this.parts.notify(circuit);
      if (decision.status === "dead" && !isOwnType(row.type)) await this.parts.notify(deadNotice(decision));
      if (reportTo && attempt) await this.parts.report(decision, attempt, reportTo);
      wasNew = await this.parts.recorder.record(decision);
      stored = decision;
    } catch (error) {
      this.parts.log.warn({ delivery: row._id, error: describeError(error) }, "could not change an endpoint's state");
    }
    if (wasProbe) this.isProbing = false;
    this.listener.recorded(row, stored, wasNew);
  }

  interruptAll(): void {
    for (const interruption of this.underWay) interruption.request();
  }

  private async halt({ state, reason }: Halt, { row, attempt }: Decision): Promise<void> {
    // One target's 410 must not close a hook to its senders.
    if (!row.endpoint && !(row.hook && state === "paused")) return;
    this.halting++;
    try {
      if (row.hook) await this.parts.changes.pauseHook(row.project, row.hook);
      else
        await this.parts.changes.modifyEndpoint({ project: row.project }, row.endpoint as string, (endpoint) => {
          const hasMoved = attempt !== undefined && attempt.url !== endpoint.url;
          const isStopped = endpoint.state === "disabled" || endpoint.state === state;
          return hasMoved || isStopped ? endpoint : withState(endpoint, state, reason);
        });
      await this.listener.halted();
    } finally {
      this.halting--;
    }
  }
}
