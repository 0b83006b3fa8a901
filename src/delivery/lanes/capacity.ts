// Shares a worker's sockets and payload memory. A lane may grow only while it holds less than is still free, in the
// worker, in its project and at its origin. So however many lanes hang, room is left for the next.
import { KIB } from "../../base/limits.js";
import { Tally } from "../../base/tally.js";

/** An attempt costs one unit for its socket, and one more for each whole 32 KiB of its payload. */
const BYTES_PER_UNIT = 32 * KIB;
/** The part of what other projects leave that one project may fill. */
const PROJECT_SHARE = 0.75;
/** The part of what its project's other origins leave of that, which one origin may fill. */
const ORIGIN_SHARE = 0.9;

export interface Claim {
  lane: string;
  project: string;
  /** Named so that no two projects share one. */
  origin: string;
  bytes: number;
}

export interface Holding {
  /** For a payload that a transform has made larger. False if there is no room for that. */
  growTo(bytes: number): boolean;
  release(): void;
}

export interface Capacity {
  /** Nothing if there is no room. */
  take(claim: Claim): Holding | undefined;
}

const costOf = (bytes: number): number => 1 + Math.floor(bytes / BYTES_PER_UNIT);

export function createCapacity(units: number): Capacity {
  const [lanes, projects, origins] = [new Tally(), new Tally(), new Tally()];

  function add({ lane, project, origin }: Claim, cost: number): void {
    lanes.add(lane, cost);
    projects.add(project, cost);
    origins.add(origin, cost);
  }

  function allows({ lane, project, origin }: Claim, cost: number): boolean {
    const held = lanes.of(lane);
    // One small attempt for each lane is always allowed, so that none stands still for another's sake. The worker's
    // limit on lanes bounds these.
    if (held === 0 && cost === 1) return true;
    const own = projects.of(project);
    const left = Math.max(units - (projects.total - own), units / 64);
    const atOrigin = origins.of(origin);
    const free = (left * PROJECT_SHARE - (own - atOrigin)) * ORIGIN_SHARE - atOrigin;
    return held === 0 ? free > 0 || own === 0 : held + cost <= free;
  }

  return {
    take(claim) {
      let cost = costOf(claim.bytes);
      if (!allows(claim, cost)) return undefined;
      add(claim, cost);
      return {
        growTo(bytes) {
          add(claim, -cost);
          const isAllowed = costOf(bytes) <= cost || allows(claim, costOf(bytes));
          if (isAllowed) cost = costOf(bytes);
          add(claim, cost);
          return isAllowed;
        },
        release: () => add(claim, -cost),
      };
    },
  };
}
