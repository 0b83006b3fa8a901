import { clock } from "../../base/clock.js";
import { notFound } from "../../base/errors.js";
import { groupBy } from "../../base/grouping.js";
import { DAY_MS } from "../../base/limits.js";
import type { ProjectConfig } from "../../config/project-config.js";
import { laneOf } from "../../model/lane.js";
import type { Scope } from "../../model/scope.js";
import { applicationOwner, type Rollup } from "../../store/rollups.js";
import type { Store } from "../../store/store.js";

/** Whose roll-ups answer for a scope, or for one endpoint within it. */
export function ownerOf({ project, application }: Scope, endpoint: string, config: ProjectConfig): string {
  if (!endpoint) return application ? applicationOwner(project, application) : project;
  const known = config.endpoints.get(endpoint);
  if (!known || (application && known.application !== application)) throw notFound("endpoint", endpoint);
  return laneOf(project, { endpoint });
}

/** Each owner's roll-ups for all its stored deliveries. */
export async function allTimeRollups(store: Store, owners: string[]): Promise<(owner: string) => Rollup[]> {
  const byOwner = groupBy(await store.rollups.ofOwners(owners, "day", 0, clock.now() + DAY_MS), ({ owner }) => owner);
  return (owner) => byOwner.get(owner) ?? [];
}
