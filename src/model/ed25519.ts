import { createPrivateKey, createPublicKey, type KeyObject, randomBytes } from "node:crypto";

const SEED_BYTES = 32;
/** What stands before the seed in the PKCS #8 form of any Ed25519 key. */
const PKCS8_LEAD = Buffer.from("302e020100300506032b657004220420", "hex");
/** A seed, or a seed and its public key. */
const SECRET_KEY = /^whsk_([A-Za-z0-9+/]{43}=?|[A-Za-z0-9+/]{86}(?:==)?)$/;

/** Nothing if the secret is no `whsk_` key. */
export function privateKeyOf(secret: string): KeyObject | undefined {
  if (!SECRET_KEY.test(secret)) return undefined;
  const seed = Buffer.from(secret.slice("whsk_".length), "base64").subarray(0, SEED_BYTES);
  return createPrivateKey({ key: Buffer.concat([PKCS8_LEAD, seed]), format: "der", type: "pkcs8" });
}

export function publicKeyOf(secret: string): string | undefined {
  const key = privateKeyOf(secret);
  return key && `whpk_${createPublicKey(key).export({ format: "der", type: "spki" }).subarray(-32).toString("base64")}`;
}

/** False for a 64-byte key whose second half is not the public key of its first. */
export function isConsistent(secret: string, publicKey: string): boolean {
  const claimed = Buffer.from(secret.slice("whsk_".length), "base64").subarray(SEED_BYTES);
  return claimed.length === 0 || `whpk_${claimed.toString("base64")}` === publicKey;
}

export const newSecretKey = (): string => `whsk_${randomBytes(SEED_BYTES).toString("base64")}`;
