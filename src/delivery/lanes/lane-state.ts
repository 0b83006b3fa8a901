import { type CircuitState, circuitInForce, circuitStateOf } from "../../model/circuit.js";
import type { DeliveryRow } from "../../model/delivery.js";
import { ANY_CHANGE } from "../../model/lane.js";
import type { LaneHealthDoc } from "../../model/lane-health.js";
import type { LaneRules, OfferedRows } from "./lane-protocol.js";
import { type LinesWanted, RowBuffer } from "./row-buffer.js";

export const NEVER = Number.POSITIVE_INFINITY;

/** A lane's reads start this short, and double while it keeps up with them. */
export const FIRST_READ = 8;
const FIRST_SLOTS = 16;

export type Mode = CircuitState | "held" | "gone";

/** A use of the store. A lane has one under way at a time. */
export interface StoreCall {
  began: number;
  /** The rows were dropped meanwhile, so what it finds must not be used. */
  isOutdated: boolean;
  isForRulesOnly?: boolean;
  /** While lines are read: the due rows that led to them, and what was asked. */
  lines?: { noticed: DeliveryRow[]; wanted: LinesWanted };
}

/** All that the holder knows of one lane. Times are by the installation's clock. */
export class LaneState {
  phase: "serving" | "leaving" | "handedBack" = "serving";
  hasLease = true;
  mode: Mode = "closed";
  /** Both come with the first read. */
  rules?: LaneRules;
  health?: LaneHealthDoc;

  readonly rows = new RowBuffer(() => this.rewind());
  /** The store may have unread rows that are due from this time on. */
  unreadFrom = ANY_CHANGE;
  /** What else the next read must find out. */
  unknown = { rules: true, nextDue: true, background: true };
  /** When a row that is not due yet will be. */
  nextDue = NEVER;
  readSize = FIRST_READ;
  noReadBefore = 0;
  storeCall?: StoreCall;
  /** They wait for the end of `storeCall`. */
  offered?: OfferedRows;
  /** Of the oldest row that waits in memory: when it was read, and the project's last withdrawal before that. */
  oldestRead = { at: 0, lastWithdrawal: 0 };

  /** How many attempts at once the receiver has earned. */
  slots = FIRST_SLOTS;
  inFlight = 0;
  /** The row whose attempt tests the circuit, until its outcome is stored. */
  probe?: DeliveryRow;
  /** Outcomes that pause or disable the recipient, and are not stored yet. Nothing starts meanwhile. */
  halts = 0;
  isAwaitingTurn = false;
  noTurnBefore = 0;
  /** By the recipient's rate limit. The lane is not handed back before it, so the limit holds across workers. */
  nextSendAt = 0;

  alarmAt = NEVER;

  /** `activeAt`: when it last did anything. It is handed back `lingerMs` after that. */
  constructor(
    public activeAt: number,
    readonly lingerMs: number,
  ) {}

  modeAt(now: number): Mode {
    const { rules, health } = this;
    if (!rules || !health) return "closed";
    if (rules.state !== "active") return rules.state;
    return health.circuit.open
      ? circuitStateOf(circuitInForce(health.circuit, rules.settings), rules.settings, now)
      : "closed";
  }

  /** Has the next read start from the lane's first row. */
  rewind(): void {
    this.unreadFrom = ANY_CHANGE;
    this.unknown.background = true;
  }

  dropRows(): void {
    this.rows.drop();
    if (this.storeCall) this.storeCall.isOutdated = true;
  }
}
