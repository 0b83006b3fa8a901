// What a lane's state machine and its driver say to each other.

import type { DeliveryRow } from "../../model/delivery.js";
import type { SendSettings } from "../../model/endpoint.js";
import type { Offer } from "../../model/lane.js";
import type { LaneHealthDoc } from "../../model/lane-health.js";
import type { LineChange } from "../../model/outcome.js";
import type { RetryPolicy } from "../../model/retry-policy.js";
import type { Decision } from "../outcomes/decide.js";
import type { LinesWanted } from "./row-buffer.js";

/** What a lane needs of its project's configuration. */
export interface LaneRules {
  /** `held`: the recipient or its project is paused or disabled. `gone`: the recipient was deleted. */
  state: "active" | "held" | "gone";
  settings?: SendSettings;
  /** When it was last resumed. */
  activeSince: number;
  /** Differs after each cancel or erasure in the project. */
  lastWithdrawal: number;
  policyOf(row: DeliveryRow): RetryPolicy;
}

export interface ReadRequest {
  /** The most rows to read. With 0, only the rules are. */
  limit: number;
  from: number;
  /** Rows that are not due yet are wanted too. */
  wantsAll: boolean;
  /** The read must pass over these. */
  inMemory: DeliveryRow[];
  wantsBackground: boolean;
  wantsNextDue: boolean;
  wantsHealth: boolean;
  /** The rules must have every change that was acknowledged before this request. */
  wantsLatestRules: boolean;
}

export interface ReadResult {
  rules: LaneRules;
  /** The rules' `lastWithdrawal` as it was known before the rows were read. */
  lastWithdrawalBefore: number;
  /** Live rows, the longest due first, and then any of the background. */
  rows: DeliveryRow[];
  /** Whether the read ended at its limit. */
  isCut: boolean;
  nextDue?: number;
  health?: LaneHealthDoc;
}

export interface LinesResult {
  rules: LaneRules;
  rows: Map<string, DeliveryRow[]>;
}

/** New rows, whose write began at `at`, and while the lane was held. `due` is the earliest of theirs. */
export interface OfferedRows extends Pick<Offer, "rows" | "lastWithdrawal"> {
  due: number;
  at: number;
}

export type LaneEvent =
  | { type: "woken"; due: number }
  | { type: "offered"; offer: OfferedRows }
  | { type: "alarm" }
  | { type: "read"; result: ReadResult }
  | { type: "linesRead"; result: LinesResult }
  | { type: "linesChanged"; isDone: boolean }
  | { type: "storeFailed" }
  /** `rules` are at most `FRESH_MS` old. */
  | { type: "turn"; rules: LaneRules }
  | { type: "turnRefused" }
  /** `settings` are those that the attempt began under. */
  | { type: "attempted"; decision: Decision; wasProbe: boolean; settings?: SendSettings }
  /** Unless `isAsDecided`, the row may have changed meanwhile, or the outcome could not be stored. */
  | { type: "recorded"; decision: Decision; isStored: boolean; isAsDecided: boolean }
  /** Start nothing more, and let attempts under way finish. */
  | { type: "leave" }
  | { type: "leaseLost" };

export type LaneCommand =
  | { type: "read"; request: ReadRequest }
  | { type: "readLines"; wanted: LinesWanted }
  | { type: "changeLines"; change: LineChange }
  /** Their payloads will be needed soon. */
  | { type: "prefetch"; rows: DeliveryRow[] }
  /** `wanted`: how many attempts it could start at once. */
  | { type: "askForTurn"; wanted: number }
  | { type: "attempt"; row: DeliveryRow; isProbe: boolean }
  | { type: "record"; decision: Decision; isAwaited: boolean; circuit?: "opened" | "closed" }
  | { type: "saveHealth"; health: LaneHealthDoc; isUrgent: boolean }
  | { type: "setAlarm"; at: number }
  /** `nextWork` is infinite if it has none. */
  | { type: "handBack"; nextWork: number };
