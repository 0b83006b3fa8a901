import type { Db } from "mongodb";
import type { Sealed } from "../base/secret-box.js";
import type { Address, SendSettings } from "./endpoints.js";
import { type ConfigRecord, createRecords } from "./records.js";

export type ProviderName = "stripe" | "github" | "shopify" | "slack" | "standard_webhooks" | "hmac";

/** All but the first two fields describe the provider `hmac`. */
export interface Verification {
  provider: ProviderName;
  secret: Sealed;
  header?: string;
  algorithm?: string;
  encoding?: string;
  prefix?: string;
  timestampHeader?: string;
  idHeader?: string;
  typeHeader?: string;
}

/** An unregistered URL, with the name of its lane. */
export type Destination = Address & { urlLane: string };

export interface HookDoc extends ConfigRecord, SendSettings {
  name: string;
  direction: "inbound" | "outbound";
  token: Sealed;
  previousToken?: { token: Sealed; expiresAt: number };
  targets: Destination[];
  report?: Destination;
  verification?: Verification;
  publish: boolean;
  transform?: string;
}

export function createHookStore(db: Db) {
  const hooks = db.collection<HookDoc>("hooks");
  return {
    ...createRecords(hooks),
    async projectsOf(ids: string[]): Promise<Map<string, string>> {
      const found = await hooks.find({ _id: { $in: ids } }, { projection: { project: 1 } }).toArray();
      return new Map(found.map(({ _id, project }) => [_id, project]));
    },
  };
}
