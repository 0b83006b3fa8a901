import {
  type Db,
  MongoBulkWriteError,
  MongoClient,
  MongoError,
  MongoInvalidArgumentError,
  MongoServerError,
  type WriteError,
} from "mongodb";
import { describeError, StartupError } from "../base/errors.js";
import { MENDED_CONNECTIONS } from "./driver-connection.js";

/** For writes that only speed up or tidy, and that other code redoes if a crash drops them. */
export const UNJOURNALED = { writeConcern: { w: 1, journal: false } } as const;

const DUPLICATE_KEY = 11000;
/** A bad value, a wrong type, too deep, a bad path, a failed validation, a duplicate, and the ways of being too large. */
const REFUSED_FOR_CONTENT = new Set([2, 14, 15, 28, 121, DUPLICATE_KEY, 10334, 17419, 17420, 28664]);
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
export const unlessDuplicate = (insertion: Promise<unknown>): Promise<boolean> =>
  insertion.then(
    () => true,
    (error) => (isDuplicate(error) ? false : Promise.reject(error)),
  );

/** Whether the same command may succeed later. Any other failure has to do with what the command holds. */
export function isTransient(error: unknown): boolean {
  if (!isStoreError(error)) return false;
  const refusals = refusalsIn(error);
  const codes = refusals ? refusals.map(({ code }) => code) : [(error as MongoError).code];
  return !(error instanceof MongoInvalidArgumentError) && !codes.every((code) => REFUSED_FOR_CONTENT.has(Number(code)));
}

/** The documents of a bulk write that MongoDB refused, if that is all that went wrong. */
function refusalsIn(error: unknown): WriteError[] | undefined {
  if (!(error instanceof MongoBulkWriteError) || error.result.getWriteConcernError()) return undefined;
  const refusals = [error.writeErrors].flat() as WriteError[];
  return refusals.length > 0 ? refusals : undefined;
}

export interface Refusal {
  /** The document's place in the write. */
  index: number;
  isDuplicate: boolean;
  error: Error;
}

/** Awaits an `insertMany`, and returns the documents that can never go in. An ordered one stops at the first. */
export async function refusedIn(insertion: Promise<unknown>): Promise<Refusal[]> {
  try {
    await insertion;
    return [];
  } catch (error) {
    const refusals = refusalsIn(error);
    if (!refusals || isTransient(error)) throw error;
    return refusals.map(({ index, code, errmsg }) => ({
      index,
      isDuplicate: code === DUPLICATE_KEY,
      error: new MongoServerError({ code, message: errmsg }),
    }));
  }
}

/** Awaits an unordered bulk write, and returns the places of the documents that a unique index refused. */
export async function duplicatesIn(write: Promise<unknown>): Promise<number[]> {
  const refusals = await refusedIn(write);
  for (const { isDuplicate, error } of refusals) if (!isDuplicate) throw error;
  return refusals.map(({ index }) => index);
}
