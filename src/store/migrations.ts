import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { Db } from "mongodb";
import { StartupError } from "../base/errors.js";
import type { Logger } from "../base/log.js";
import type { Cipher, Sealed } from "../base/secret-box.js";
import { repeat } from "../base/timing.js";
import { INDEXES } from "./indexes.js";

/** Step n takes the stored format from version n to n + 1. Each must be safe to run twice. */
const MIGRATIONS: ((db: Db) => Promise<unknown>)[] = [
  (db) => Promise.all(Object.entries(INDEXES).map(([name, indexes]) => db.collection(name).createIndexes(indexes))),
];

const LOCK_MS = 10_000;

export interface Installation {
  _id: "installation";
  /** Tells this database's keys in Redis from those of any other. */
  name: string;
  format: number;
  /** Names the keys that secrets may be encrypted under. */
  keyIds: string[];
  /** The key of `SecretBox.digest`. */
  pepper: Sealed;
  /** By MongoDB's clock. */
  lockedUntil?: Date;
}

/** Brings the database to this release's format, one node at a time. */
export async function migrate(db: Db, cipher: Cipher, log: Logger): Promise<Installation> {
  const meta = db.collection<Installation>("meta");
  const self = { _id: "installation" } as const;
  const extendLock = [{ $set: { lockedUntil: { $add: ["$$NOW", LOCK_MS] } } }];
  const pepper = cipher.seal(randomBytes(32).toString("hex"));
  const fresh = { name: randomBytes(4).toString("hex"), format: 0, keyIds: [cipher.keyId], pepper };

  for (;;) {
    const installation = (await meta.findOneAndUpdate(
      self,
      { $setOnInsert: fresh },
      { upsert: true, returnDocument: "after" },
    )) as Installation;
    const { format } = installation;
    if (format > MIGRATIONS.length) {
      throw new StartupError(
        `the database has format ${format}, and this release knows only up to ${MIGRATIONS.length}: upgrade Hookwright`,
      );
    }
    const step = MIGRATIONS[format];
    if (!step) return installation;

    const unlocked = { ...self, format, $expr: { $lt: ["$lockedUntil", "$$NOW"] } };
    if ((await meta.updateOne(unlocked, extendLock)).matchedCount === 0) {
      await sleep(100);
      continue;
    }
    log.info({ format: format + 1 }, "preparing the database");
    const renewal = repeat({ purpose: "renew the migration lock", everyMs: LOCK_MS / 4, log }, () =>
      meta.updateOne({ ...self, format }, extendLock),
    );
    await step(db).finally(renewal.stop);
    await meta.updateOne({ ...self, format }, { $set: { format: format + 1 }, $unset: { lockedUntil: 1 } });
  }
}
