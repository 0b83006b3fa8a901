// Shares a worker's sockets and payload memory among its lanes. A lane may grow only while it holds less than is
// still free, in the worker, in its project and at its origin. So however many lanes hang, room is left for the next.
import { KIB } from "../../base/limits.js";

/** An attempt costs one unit for its socket, and one more for each whole 64 KiB of its payload. */
const BYTES_PER_UNIT = 64 * KIB;
/** The part of the worker that one project, or one origin, may fill. */
const GROUP_SHARE = 0.75;

export interface Claim {
  lane: string;
  project: string;
  origin: string;
  bytes: number;
}

export interface Capacity {
  allows(claim: Claim): boolean;
  /** Returns the function that gives the units back. */
  take(claim: Claim): () => void;
}

const costOf = ({ bytes }: Claim): number => 1 + Math.floor(bytes / BYTES_PER_UNIT);

export function createCapacity(units: number): Capacity {
  // Lanes, projects and origins are spelled so differently that one map can hold all three.
  const used = new Map<string, number>();
  const usedBy = (key: string): number => used.get(key) ?? 0;
  let total = 0;

  function add({ lane, project, origin }: Claim, cost: number): void {
    total += cost;
    for (const key of [lane, project, origin]) {
      const sum = usedBy(key) + cost;
      if (sum === 0) used.delete(key);
      else used.set(key, sum);
    }
  }

  return {
    allows(claim) {
      const held = usedBy(claim.lane);
      const cost = costOf(claim);
      // One small attempt per lane is always allowed, so that no lane stands still for another's sake.
      if (held === 0 && cost === 1) return true;
      const groupFree = units * GROUP_SHARE - Math.max(usedBy(claim.project), usedBy(claim.origin));
      const free = Math.min(units - total, groupFree);
      return held === 0 ? free > 0 : held + cost <= free;
    },
    take(claim) {
      const cost = costOf(claim);
      add(claim, cost);
      return () => add(claim, -cost);
    },
  };
}
