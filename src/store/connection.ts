import { type Db, MongoBulkWriteError, MongoClient, MongoError, MongoServerError, type WriteError } from "mongodb";
import { describeError, StartupError } from "../base/errors.js";
import { MENDED_CONNECTIONS } from "./driver-connection.js";

/** For writes that only speed up or tidy, and that other code redoes if a crash drops them. */
export const UNJOURNALED = { writeConcern: { w: 1, journal: false } } as const;

const DUPLICATE_KEY = 11000;
const REFUSED_CREDENTIALS = new Set([13, 18]);

export interface Connection {
  client: MongoClient;
  db: Db;
}

/** Every write is acknowledged only once a majority has journaled it, whatever the URL asks for. */
export function createConnection(url: string, socketTimeoutMS: number): Connection {
  try {
    const client = new MongoClient(url, {
      ...MENDED_CONNECTIONS,
      appName: "hookwright",
      ignoreUndefined: true,
      promoteBuffers: true,
      serverSelectionTimeoutMS: 2000,
      connectTimeoutMS: 5000,
      waitQueueTimeoutMS: 10_000,
      socketTimeoutMS,
    });
    const namesDatabase = /^[^/]+\/\/[^/]+\/[^?]/.test(url);
    const db = client.db(namesDatabase ? undefined : "hookwright", {
      readPreference: "primary",
      writeConcern: { w: "majority", journal: true, wtimeoutMS: 5000 },
    });
    return { client, db };
  } catch (error) {
    throw new StartupError(`HOOKWRIGHT_MONGODB_URL is not usable: ${describeError(error)}`);
  }
}

/** Any failure of MongoDB or of the way to it. A write that meets one may or may not have taken effect. */
export const isStoreError = (error: unknown): boolean =>
  // The driver hands on the socket's own error if a write to it fails, as when MongoDB dies of a full disk.
  error instanceof MongoError || ["EPIPE", "ECONNRESET"].includes((error as NodeJS.ErrnoException)?.code ?? "");

export const isRefusedCredentials = (error: unknown): boolean =>
  error instanceof MongoServerError && REFUSED_CREDENTIALS.has(Number(error.code));

export const isDuplicate = (error: unknown): boolean =>
  error instanceof MongoServerError && error.code === DUPLICATE_KEY;

/** Returns false in place of failing on a unique index. */
export const unlessDuplicate = (insertion: Promise<void>): Promise<boolean> =>
  insertion.then(
    () => true,
    (error) => (isDuplicate(error) ? false : Promise.reject(error)),
  );

/** Awaits an `insertMany`, and returns the places of the duplicates. An ordered one stops at the first. */
export async function duplicatesIn(insertion: Promise<unknown>): Promise<number[]> {
  try {
    await insertion;
    return [];
  } catch (error) {
    if (!(error instanceof MongoBulkWriteError) || error.result.getWriteConcernError()) throw error;
    const failures = [error.writeErrors].flat() as WriteError[];
    if (failures.length === 0 || failures.some(({ code }) => code !== DUPLICATE_KEY)) throw error;
    return failures.map(({ index }) => index);
  }
}
