// Each project's latest changes of configuration, numbered without gaps, so that a node can bring its copy up to date.
// They are kept in a ring of documents, which bounds them with no clean-up.

import { LRUCache } from "lru-cache";
import type { Db } from "mongodb";
import { createBatcher } from "../base/batcher.js";
import { groupBy } from "../base/grouping.js";
import type { Change } from "../model/project.js";
import { unlessDuplicate } from "./connection.js";

/** A node that is further behind than this many versions loads the whole project. */
const RING_SIZE = 4096;
const CHANGES_PER_VERSION = 32;

/** A failover must not take back a version that a node has built on. */
const SETTLED = { readConcern: { level: "majority" } } as const;

interface ChangeDoc {
  /** The project and a place in its ring. */
  _id: string;
  project: string;
  version: number;
  changes: Change[];
}

const placeOf = (project: string, version: number): string => `${project} ${version % RING_SIZE}`;

export function createChangeStore(db: Db) {
  const ring = db.collection<ChangeDoc>("changes");
  /** A guess that saves a read when one node makes change after change. */
  const lastWritten = new LRUCache<string, number>({ max: 1000, ttl: 1000 });

  async function latestVersion(project: string): Promise<number> {
    const options = { sort: { version: -1 }, projection: { version: 1 }, ...SETTLED } as const;
    return (await ring.findOne({ project }, options))?.version ?? 0;
  }

  async function append(project: string, changes: Change[]): Promise<void> {
    for (let last = lastWritten.get(project); ; last = undefined) {
      const version = (last ?? (await latestVersion(project))) + 1;
      const outdated = { _id: placeOf(project, version), version: { $lt: version } };
      const write = ring.replaceOne(outdated, { project, version, changes }, { upsert: true });
      if (await unlessDuplicate(write)) return void lastWritten.set(project, version);
    }
  }

  const log = createBatcher<{ project: string; change: Change }>({
    maxWeight: CHANGES_PER_VERSION,
    tenantOf: ({ project }) => project,
    async run(entries) {
      const byProject = [...groupBy(entries, ({ project }) => project)];
      await Promise.all(
        byProject.map(([project, own]) =>
          append(
            project,
            own.map(({ change }) => change),
          ),
        ),
      );
      return undefined;
    },
  });

  return {
    latestVersion,
    log: (project: string, change: Change): Promise<void> => log({ project, change }),

    /** Those of the projects that have a later version than the one given. */
    async outdatedAmong(versions: Map<string, number>): Promise<Set<string>> {
      const places = [...versions].map(([project, version]) => placeOf(project, version + 1));
      const options = { projection: { project: 1, version: 1 }, batchSize: places.length + 1, ...SETTLED };
      const found = await ring.find({ _id: { $in: places } }, options).toArray();
      return new Set(found.flatMap(({ project, version }) => (version > (versions.get(project) ?? 0) ? project : [])));
    },

    /** What has changed since a version. Nothing if that is no longer known. */
    async since(project: string, known: number): Promise<{ version: number; changes: Change[] } | undefined> {
      const options = { sort: { version: 1 }, batchSize: 200, ...SETTLED } as const;
      const docs = await ring.find({ project, version: { $gt: known } }, options).toArray();
      const version = docs.at(-1)?.version ?? known;
      return version - known === docs.length ? { version, changes: docs.flatMap(({ changes }) => changes) } : undefined;
    },
  };
}
