// One leased lane. A single process holds it, so order, concurrency and the circuit need no locks.
import { clock } from "../../base/clock.js";
import { describeError } from "../../base/errors.js";
import type { ConfigCache } from "../../config/config-cache.js";
import type { ProjectConfig, Recipient } from "../../config/project-config.js";
import { rulesFor } from "../../config/rules.js";
import { type CircuitState, circuitStateOf, cooldownEnd } from "../../model/circuit.js";
import { type DeliveryRow, dueTime, isUnfinished, parseLane } from "../../model/delivery.js";
import { retryPeriodMs } from "../../model/retry-policy.js";
import type { RateCounters } from "../../queue/rate-counters.js";
import type { Store } from "../../store/store.js";
import { type Decision, giveUp } from "../outcomes/decide.js";
import type { HealthBook } from "./health-book.js";
import { LaneFeed } from "./lane-feed.js";
import { LaneHealth } from "./lane-health.js";
import { LanePace } from "./lane-pace.js";
import { LaneRunner, type RunnerParts } from "./lane-runner.js";
import type { HandOver } from "./waker.js";

const NEVER = Number.POSITIVE_INFINITY;
/** An idle lane is kept this long, since taking it again costs as much as five deliveries. */
const LINGER_MS = 10_000;
/** A lane with work due this soon is not handed back. */
const KEEP_IF_DUE_MS = 1000;
const LOOK_AHEAD_AFTER_MS = 100;
const RECHECK_MS = 250;
/** Reading stops while this many rows await their outcome, so that a slow store pushes back. */
const MAX_UNRECORDED = 1200;

export interface LaneParts extends RunnerParts {
  store: Store;
  configs: ConfigCache;
  counters: RateCounters;
  healthBook: HealthBook;
}

/** `held`: the endpoint or hook is paused or disabled. `gone`: it was deleted. */
type Mode = CircuitState | "held" | "gone";

export class Lane {
  private readonly owner: ReturnType<typeof parseLane>;
  private readonly feed: LaneFeed;
  private readonly runner: LaneRunner;
  private readonly pace: LanePace;
  private known?: { config: ProjectConfig; health: LaneHealth };
  private isLeaving = false;
  private hasLease = true;
  private isConfigStale = false;
  private hasEnded = false;
  /** What kept `fill` from starting a row that had a slot. */
  private shortOf?: "capacity" | "rate";
  private activeAt = clock.now();
  /** When a row that is not due yet will be. */
  private nextDue = NEVER;
  /** When to ask the store for `nextDue`. */
  private lookAheadAt = NEVER;
  /** While the circuit is open, new rows are not worth reading before this time. */
  private readAgainAt = 0;
  private expecting = 0;
  private nudge?: () => void;

  /** `leaseEnd` is by `performance.now()`; the worker extends it with each renewal. */
  constructor(
    readonly lane: string,
    public leaseEnd: number,
    private readonly parts: LaneParts,
  ) {
    this.owner = parseLane(lane);
    this.feed = new LaneFeed(lane, parts.store.laneRows);
    this.pace = new LanePace(parts.counters);
    this.runner = new LaneRunner(parts, {
      slotFreed: () => this.fill(),
      halted: () => this.refreshConfig(),
      recorded: (row, outcome, wasNew) => this.onRecorded(row, outcome, wasNew),
    });
  }

  get inFlight(): number {
    return this.runner.inFlight;
  }

  /** After `serve`: when the lane next has work, or infinity if it has none. */
  get nextWork(): number {
    if (this.isLeaving || this.isConfigStale) return 0;
    return this.mode() === "held" ? NEVER : this.nextDue;
  }

  /** Serves the lane until it is idle or told to leave. */
  async serve(): Promise<void> {
    for (let failing = false; !this.isLeaving; ) {
      try {
        if ((await this.turn()) === "idle") return;
        failing = false;
      } catch (error) {
        if (!failing) this.parts.log.warn({ lane: this.lane, error: describeError(error) }, "could not read a lane");
        failing = true;
        this.feed.hasUnread = true;
        await new Promise((resume) => setTimeout(resume, RECHECK_MS));
      }
    }
    while (!this.isEmpty) await this.rest(NEVER);
    while (this.hasLease && clock.now() < this.pace.nextSendAt) await this.rest(this.pace.nextSendAt - clock.now());
  }

  /** Stores what the next holder needs. */
  async finish(): Promise<void> {
    await this.pace.giveBackPermits();
    if (this.hasLease && this.mode() !== "gone") await this.known?.health.flush();
    else this.known?.health.discard();
  }

  wake(): void {
    this.feed.hasUnread = true;
    this.isConfigStale = true;
    this.activeAt = clock.now();
    this.nudge?.();
  }

  /** Lets a publisher in this process hand over new rows, which saves storing and reading them. See `Waker.offer`. */
  expect(rows: DeliveryRow[], config: ProjectConfig): HandOver | undefined {
    const isFlowing = !this.isLeaving && !this.hasEnded && this.known?.config === config && this.mode() === "closed";
    if (!isFlowing || this.feed.takenCount >= MAX_UNRECORDED || !this.feed.expect(rows)) return undefined;
    this.expecting++;
    return (arrived, cover) => {
      this.expecting--;
      this.parts.recorder.adopt(arrived, cover);
      this.feed.receive(rows, arrived);
      this.activeAt = clock.now();
      this.fill();
      if (this.isLeaving || this.feed.first || arrived.length === 0) this.nudge?.();
    };
  }

  /** Starts nothing more, and lets attempts under way finish. */
  leave(): void {
    this.isLeaving = true;
    this.nudge?.();
  }

  interrupt(): void {
    this.leave();
    this.runner.interruptAll();
  }

  loseLease(): void {
    this.hasLease = false;
    this.interrupt();
  }

  private get isEmpty(): boolean {
    return this.feed.takenCount === 0 && this.expecting === 0;
  }

  private get recipient(): Recipient | undefined {
    return this.known?.config.recipientOf(this.owner);
  }

  private mode(): Mode {
    const { recipient, known } = this;
    if (!known) return "closed";
    if (known.config.hasLost(this.owner)) return "gone";
    if (known.config.holds(recipient)) return "held";
    return circuitStateOf(known.health.circuit(recipient), recipient, clock.now());
  }

  /** Does the most pressing thing, or rests until there may be one. */
  private async turn(): Promise<"idle" | undefined> {
    const { feed } = this;
    const now = clock.now();
    const mode = this.mode();
    if (this.nextDue <= now || (mode === "gone" && this.nextDue < NEVER)) {
      this.nextDue = NEVER;
      this.readAgainAt = 0;
      feed.hasUnread = true;
    }
    if (mode === "held" || mode === "open") feed.drop();
    else this.fill();

    const readAt = mode === "held" || !feed.hasUnread ? NEVER : mode === "open" ? this.readAgainAt : 0;
    const canRead = feed.isLow && feed.takenCount < MAX_UNRECORDED && !this.runner.isProbing;
    if (readAt <= now && canRead) return void (await this.read(mode));
    if (this.isConfigStale) return void (await this.refreshConfig());
    if (this.lookAheadAt <= now) return void (await this.lookAhead());
    const rateAt = this.shortOf === "rate" && feed.first ? this.pace.retryAt : NEVER;
    if (rateAt <= now) return void (await this.askForPermits());

    const isQuiet = this.isEmpty && !feed.first && readAt === NEVER && this.lookAheadAt === NEVER;
    const leaveAt =
      isQuiet && this.nextDue > now + KEEP_IF_DUE_MS
        ? Math.max(this.activeAt + LINGER_MS, this.pace.nextSendAt)
        : NEVER;
    this.hasEnded = leaveAt <= now;
    if (this.hasEnded) return "idle";
    const recheckAt = this.shortOf === "capacity" ? now + RECHECK_MS : rateAt;
    await this.rest(Math.min(canRead ? readAt : NEVER, this.nextDue, this.lookAheadAt, leaveAt, recheckAt) - now);
    return undefined;
  }

  private rest(ms: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(() => this.nudge?.(), Math.min(ms, 60_000));
      this.nudge = () => {
        clearTimeout(timer);
        this.nudge = undefined;
        resolve();
      };
    });
  }

  private async refreshConfig(): Promise<void> {
    this.isConfigStale = false;
    const { configs, healthBook } = this.parts;
    const [config, health] = await Promise.all([
      configs.current(this.owner.project),
      this.known?.health ?? healthBook.load(this.lane).then((doc) => new LaneHealth(doc, healthBook)),
    ]);
    this.known = { config, health };
  }

  private async read(mode: Mode): Promise<void> {
    const rows = await this.feed.read(mode === "gone" ? Number.MAX_SAFE_INTEGER : clock.now(), async () => {
      // After the rows, so that it is at least as new as the configuration that routed them.
      await this.refreshConfig();
      return this.mode() !== "held";
    });
    if (!this.feed.hasUnread) this.lookAheadSoon();
    if (this.mode() === "open") this.expire(rows);
    else this.fill();
  }

  private async askForPermits(): Promise<void> {
    if (this.feed.dropIfStale()) return;
    const free =
      this.mode() === "half_open" ? 1 : (this.known?.health.slots(this.recipient) ?? 1) - this.runner.inFlight;
    await this.pace.askIfNeeded(Math.max(1, Math.min(free, this.feed.readyCount)));
  }

  private lookAheadSoon(): void {
    this.lookAheadAt = Math.min(this.lookAheadAt, clock.now() + LOOK_AHEAD_AFTER_MS);
  }

  private async lookAhead(): Promise<void> {
    this.lookAheadAt = NEVER;
    if (this.feed.hasUnread || this.mode() === "held") return;
    const due = await this.feed.nextDue();
    const isKnownToWait = this.mode() === "open" && due <= clock.now() && this.nextDue < NEVER;
    if (!isKnownToWait) this.nextDue = Math.min(this.nextDue, due);
  }

  /** Gives up the rows that have waited out their retry period behind the open circuit. */
  private expire(rows: DeliveryRow[]): void {
    const { known, recipient, feed } = this;
    if (!known || rows.length === 0 || this.isLeaving) return;
    const now = clock.now();
    const circuit = known.health.circuit(recipient);
    const activeSince = Math.max(
      ...[recipient, known.config.applicationOf(recipient), known.config.project].map((each) => each?.stateSince ?? 0),
    );
    const policyOf = (row: DeliveryRow) => rulesFor(row, known.config).policy;
    const expiryOf = (row: DeliveryRow): number =>
      Math.max(dueTime(row.due ?? now), circuit.open?.since ?? now, activeSince) + retryPeriodMs(policyOf(row));

    const expired = feed.takeWhere((row) => expiryOf(row) <= now);
    for (const row of expired) void this.runner.conclude(giveUp(row, "circuit_breaker_exhausted", policyOf(row)));
    if (expired.length === rows.length) return;
    feed.hasUnread = false;
    this.readAgainAt = now + KEEP_IF_DUE_MS;
    this.nextDue = Math.min(this.nextDue, cooldownEnd(circuit, recipient), ...rows.map(expiryOf));
  }

  /** Starts attempts until the rows, the lane's slots or the worker's capacity run out. */
  private fill(): void {
    const { known, feed, runner, pace } = this;
    const mode = this.mode();
    this.shortOf = undefined;
    if (!known || this.isLeaving || mode === "held" || mode === "open" || performance.now() > this.leaseEnd) return;

    const isProbe = mode === "half_open";
    const slots = isProbe ? "probe" : known.health.slots(this.recipient);
    pace.follow(this.recipient, known.config.applicationOf(this.recipient));
    if (isProbe) feed.preferUntried();
    while (feed.first && runner.hasSlot(slots)) {
      const claim = runner.claimOf(feed.first, known.config);
      this.shortOf = !this.parts.capacity.allows(claim) ? "capacity" : !pace.allows() ? "rate" : undefined;
      const row = this.shortOf ? undefined : feed.take();
      if (!row) break;
      pace.spend();
      void runner.attempt(row, { config: known.config, health: known.health, claim, isProbe });
      // The next probe is chosen afresh, among the rows that this one lets go as well.
      if (isProbe) feed.drop();
    }
    if (this.shortOf === "rate" || (feed.hasUnread && feed.isLow)) this.nudge?.();
  }

  private onRecorded(row: DeliveryRow, outcome: Decision | undefined, wasNew: boolean): void {
    this.feed.recorded(row);
    this.activeAt = clock.now();
    if (outcome && isUnfinished(outcome)) this.nextDue = Math.min(this.nextDue, dueTime(outcome.due ?? 0));
    else if (row.position !== undefined) this.feed.hasUnread = true;
    // A caller may have changed the row while it was out.
    if (!wasNew) this.lookAheadSoon();
    this.nudge?.();
  }
}
