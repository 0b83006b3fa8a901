// A lane holds the deliveries of one recipient: an endpoint, an unregistered URL, or one hook to one URL.
import type { DeliveryRow } from "./delivery.js";
import type { Target } from "./event.js";

export function laneOf(project: string, { endpoint, hook, urlLane }: Target): string {
  return `${project}/${endpoint ?? (hook ? `${hook}/${urlLane}` : urlLane)}`;
}

export const projectOfLane = (lane: string): string => lane.slice(0, lane.indexOf("/"));

export interface LaneOwner {
  project: string;
  endpoint?: string;
  hook?: string;
}

export function parseLane(lane: string): LaneOwner {
  const [project = "", name = ""] = lane.split("/");
  return {
    project,
    endpoint: name.startsWith("ep_") ? name : undefined,
    hook: name.startsWith("hook_") ? name : undefined,
  };
}

/** A project's endpoints, its hooks and its unregistered URLs each wait for workers as a group of their own. */
export const groupOfLane = (lane: string): string => lane.slice(0, lane.indexOf("_", lane.indexOf("/")));

export interface LaneDue {
  lane: string;
  due: number;
}

/** In place of a due time: something has changed that the lane's holder can find only by looking at everything. */
export const ANY_CHANGE = 0;

/** Has the lane's holder, or some worker, look at its rows that are due from `due` on. */
export type Wake = (lane: string, due?: number, offer?: Offer) => void;

/** The due rows of a write that has just ended. They spare a holder in the same process a read. */
export interface Offer {
  rows: DeliveryRow[];
  /** When their write began, by `performance.now()`. */
  writeBegan: number;
  /** Their project's last withdrawal, as it was known before that. */
  lastWithdrawal: number;
}
