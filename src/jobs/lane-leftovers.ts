// Removes the health records that nothing will read again, such as one that was saved after its endpoint was deleted.
import type { Steps } from "../base/chore.js";
import { clock } from "../base/clock.js";
import { idsOf } from "../base/grouping.js";
import { HOUR_MS } from "../base/limits.js";
import { parseLane } from "../model/lane.js";
import { keptSince } from "../model/project.js";
import type { Store } from "../store/store.js";

const BOOKMARK = "lane_health";
const RECORDS_PER_STEP = 500;

type LeftoverStores = Pick<Store, "bookmarks" | "disposal" | "laneHealth" | "projects">;

/** Walks over all records once an hour. That of a URL goes once it has not failed for as long as events are kept. */
export async function* removeLaneLeftovers({ bookmarks, disposal, laneHealth, projects }: LeftoverStores): Steps {
  let { walkedUpTo = "", nextWalkAt = 0 } = await bookmarks.get(BOOKMARK);
  if (nextWalkAt > clock.now()) return;
  for (;;) {
    const records = await disposal.healthRecords(walkedUpTo, RECORDS_PER_STEP);
    if (records.length === 0) return bookmarks.set(BOOKMARK, { walkedUpTo: "", nextWalkAt: clock.now() + HOUR_MS });
    const lanes = records.map((record) => ({ ...record, ...parseLane(record._id) }));
    const [living, recipients] = await Promise.all([
      projects.among([...new Set(lanes.map(({ project }) => project))]),
      disposal.existingRecipients(lanes.flatMap(({ endpoint, hook }) => endpoint ?? hook ?? [])),
    ]);
    const cutoffs = new Map(living.map((project) => [project._id, keptSince(project)]));
    const leftovers = lanes.filter(({ project, endpoint, hook, lastFailureAt = 0 }) => {
      const cutoff = cutoffs.get(project);
      if (endpoint) return !recipients.has(endpoint);
      return cutoff === undefined || lastFailureAt < cutoff || (hook !== undefined && !recipients.has(hook));
    });
    if (leftovers.length > 0) await laneHealth.remove(idsOf(leftovers));
    walkedUpTo = idsOf(records).at(-1) as string;
    yield await bookmarks.set(BOOKMARK, { walkedUpTo });
  }
}
