// The way from a node to a store, with seeded delays and failures.
import { MongoNetworkError } from "mongodb";
import type { Random } from "./random.js";
import type { Process, Scheduler } from "./scheduler.js";

/** One round trip, in which the store runs `command` at once. `rows`: how many it handles, which takes time. */
export type Trip = <T>(command: () => T, rows?: number) => Promise<T>;

/** The share of trips that are slow, and of those that fail. */
export interface Weather {
  slow: number;
  failing: number;
}

export interface Link {
  trip: Trip;
  /** Until then, every trip fails. */
  cutUntil: number;
}

const MS_PER_ROW = 0.02;
const FAILURE = new MongoNetworkError("the connection was cut");

export function createLink(scheduler: Scheduler, random: Random, owner: Process, weather: Weather): Link {
  const delay = (): number => (random.chance(weather.slow) ? random.int(20, 600) : random.int(1, 3));

  const trip: Trip = (command, rows = 0) =>
    new Promise((resolve, reject) => {
      const fail = (): unknown => scheduler.after(delay(), owner, () => reject(FAILURE));
      if (scheduler.now < link.cutUntil) return fail();
      const fate = random.chance(weather.failing) ? random.pick(["lost", "unanswered", "lands late"]) : "answered";
      if (fate === "lost" || fate === "lands late") fail();
      if (fate === "lost") return;
      const waitMs = delay() + rows * MS_PER_ROW + (fate === "lands late" ? random.int(10, 1500) : 0);
      scheduler.after(waitMs, scheduler.outside, () => {
        if (owner.isDead && random.chance(0.5)) return;
        const result = command();
        if (fate === "answered") scheduler.after(delay(), owner, () => resolve(result));
        if (fate === "unanswered") fail();
      });
    });

  const link = { trip, cutUntil: 0 };
  return link;
}
