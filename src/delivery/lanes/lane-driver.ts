// Carries out the commands of one lane's state machine, and tells it what came of them.

import { clock } from "../../base/clock.js";
import type { Tally } from "../../base/tally.js";
import type { ConfigCache } from "../../config/config-cache.js";
import type { ProjectConfig } from "../../config/project-config.js";
import { type DeliveryRules, rulesFor } from "../../config/rules.js";
import { Interruption, type SendRules } from "../../destinations/destination.js";
import type { Destinations } from "../../destinations/registry.js";
import type { DeliveryRow } from "../../model/delivery.js";
import type { Offer } from "../../model/lane.js";
import { parseLane } from "../../model/lane.js";
import type { Attempter } from "../attempts/attempter.js";
import type { ContentCache } from "../attempts/content-cache.js";
import type { Conclude } from "../outcomes/conclude.js";
import type { Recorder } from "../outcomes/recorder.js";
import type { Admission, Applicant } from "./admission.js";
import type { Capacity, Holding } from "./capacity.js";
import type { HealthBook } from "./health-book.js";
import { step } from "./lane-machine.js";
import type { LaneCommand, LaneEvent, ReadRequest } from "./lane-protocol.js";
import type { LaneReader, NamedLane } from "./lane-reader.js";
import { laneRulesOf } from "./lane-rules.js";
import { FIRST_READ, LaneState } from "./lane-state.js";

/** Rows in a worker's memory, each counted as its KiB. A lane that holds few may always read a few more. */
const MAX_BUFFERED = 60_000;
/** Node's timers cannot wait for ever, and the clock may be set meanwhile. */
const LONGEST_ALARM_MS = 60_000;

export interface LaneParts {
  reader: LaneReader;
  admission: Admission;
  capacity: Capacity;
  attempter: Attempter;
  conclude: Conclude;
  healthBook: HealthBook;
  recorder: Pick<Recorder, "begin">;
  contents: Pick<ContentCache, "prefetch">;
  configs: Pick<ConfigCache, "cached">;
  destinations: Pick<Destinations, "of">;
  /** The rows in memory, by project. */
  buffered: Tally;
  onStoreError(error: unknown): void;
}

/** What a lane knows of the lease that it is held under. */
export interface Tenure {
  /** A lane with nothing to do is kept this long, in case more comes. */
  lingerMs: number;
  isValid(): boolean;
  /** The lane has ended. Its health is stored once `saved` resolves. */
  handBack(nextWork: number, saved?: Promise<void>): void;
}

export class LaneDriver implements Applicant {
  readonly owner: NamedLane;
  readonly state: LaneState;
  /** Attempts begun since the worker last looked. */
  load = 0;
  readonly #underWay = new Set<Interruption>();
  #alarm?: NodeJS.Timeout;
  #buffered = 0;
  /** By `performance.now()`. */
  readonly #heldSince = performance.now();
  /** From a turn to its attempt. */
  #granted?: { rules: DeliveryRules; holding: Holding };

  constructor(
    name: string,
    private readonly tenure: Tenure,
    private readonly parts: LaneParts,
  ) {
    this.owner = { name, ...parseLane(name) };
    this.state = new LaneState(clock.now(), tenure.lingerMs);
  }

  send(event: LaneEvent): void {
    const { state } = this;
    const commands = step(state, event, clock.now());
    this.#account(state.rows.weight + (state.offered?.rows.length ?? 0));
    for (const command of commands) this.#run(command);
  }

  wake(due: number, offer?: Offer): void {
    // An earlier holder may have sent them.
    const isNews = offer && this.#heldSince < offer.writeBegan;
    if (isNews && offer.rows.length <= this.parts.buffered.roomFor(this.owner.project, MAX_BUFFERED)) {
      const { rows, lastWithdrawal, writeBegan } = offer;
      const at = clock.now() - (performance.now() - writeBegan);
      this.send({ type: "offered", offer: { rows, due, at, lastWithdrawal } });
    } else this.send({ type: "woken", due });
  }

  /** Cuts off the attempts under way. Their rows go back as they were. */
  interrupt(): void {
    for (const interruption of this.#underWay) interruption.request();
  }

  takeTurn(config: ProjectConfig | undefined): boolean {
    const row = this.state.rows.first;
    const granted = row && config && this.tenure.isValid() ? this.#reserve(row, config) : undefined;
    if (row && config && !granted) {
      this.refuseTurn();
      return false;
    }
    this.#granted = granted;
    const { load } = this;
    this.send({ type: "turn", rules: laneRulesOf(this.owner, config) });
    if (this.load === load) granted?.holding.release();
    return this.load > load;
  }

  isServing(): boolean {
    return this.state.phase === "serving";
  }

  refuseTurn(): void {
    this.send({ type: "turnRefused" });
  }

  #reserve(row: DeliveryRow, config: ProjectConfig) {
    const { name: lane, project } = this.owner;
    const rules = rulesFor(row, config);
    const origin = rules.address && this.parts.destinations.of(rules.endpoint).originOf(rules as SendRules);
    const holding = this.parts.capacity.take({ lane, project, origin: `${project} ${origin}`, bytes: row.size });
    return holding && { rules, holding };
  }

  #account(buffered: number): void {
    if (buffered !== this.#buffered) this.parts.buffered.add(this.owner.project, buffered - this.#buffered);
    this.#buffered = buffered;
  }

  #run(command: LaneCommand): void {
    const { owner, parts } = this;
    switch (command.type) {
      case "askForTurn":
        parts.admission(this, command.wanted);
        break;
      case "attempt":
        void this.#attempt(command.row, command.isProbe);
        break;
      case "record":
        void parts
          .conclude(command)
          .then(({ isStored, isAsDecided }) =>
            this.send({ type: "recorded", decision: command.decision, isStored, isAsDecided }),
          );
        break;
      case "saveHealth":
        parts.healthBook.note(command.health);
        if (command.isUrgent && this.state.hasLease) void parts.healthBook.flush(owner.name);
        break;
      case "read":
        this.#read(command.request);
        break;
      case "readLines":
        this.#await(parts.reader.readLines(owner, command.wanted), (result) => ({ type: "linesRead", result }));
        break;
      case "changeLines":
        this.#await(parts.reader.changeLines(owner, command.change), (isDone) => ({
          type: "linesChanged",
          isDone,
        }));
        break;
      case "prefetch": {
        const config = parts.configs.cached(owner.project);
        if (config) parts.contents.prefetch(command.rows, config);
        break;
      }
      case "setAlarm":
        this.#setAlarm();
        break;
      case "handBack":
        this.#handBack(command.nextWork);
        break;
    }
  }

  #await<Result>(call: Promise<Result>, eventOf: (result: Result) => LaneEvent): void {
    call.then(
      (result) => this.send(eventOf(result)),
      (error) => {
        this.parts.onStoreError(error);
        this.send({ type: "storeFailed" });
      },
    );
  }

  #read(request: ReadRequest): void {
    const room = this.parts.buffered.roomFor(this.owner.project, MAX_BUFFERED);
    const limit = Math.min(request.limit, Math.max(room, FIRST_READ));
    const call = this.parts.reader.read(this.owner, limit === request.limit ? request : { ...request, limit });
    this.#await(call, (result) => ({ type: "read", result }));
  }

  async #attempt(row: DeliveryRow, wasProbe: boolean): Promise<void> {
    const { rules, holding } = this.#granted as { rules: DeliveryRules; holding: Holding };
    const interruption = new Interruption();
    this.load++;
    this.#underWay.add(interruption);
    this.parts.recorder.begin(row);
    const decision = await this.parts.attempter(row, rules, holding, interruption);
    holding.release();
    this.#underWay.delete(interruption);
    // A Set's old tables keep its members alive, and this would keep the whole request.
    interruption.onRequest = undefined;
    this.send({ type: "attempted", decision, wasProbe, settings: rules.endpoint ?? rules.hook });
  }

  #setAlarm(): void {
    clearTimeout(this.#alarm);
    const waitMs = Math.min(this.state.alarmAt - clock.now(), LONGEST_ALARM_MS);
    if (this.state.phase !== "handedBack")
      this.#alarm = setTimeout(() => this.send({ type: "alarm" }), Math.max(1, Math.ceil(waitMs)));
  }

  #handBack(nextWork: number): void {
    const { name } = this.owner;
    const { healthBook } = this.parts;
    clearTimeout(this.#alarm);
    this.#account(0);
    if (!this.state.hasLease || this.state.mode === "gone") healthBook.forget(name);
    this.tenure.handBack(nextWork, healthBook.flush(name));
  }
}
