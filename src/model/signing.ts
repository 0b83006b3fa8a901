import { type KeyObject, randomBytes, sign as signWithKey } from "node:crypto";
import { LRUCache } from "lru-cache";
import { invalidField } from "../base/errors.js";
import { inGrace } from "../base/grace.js";
import { HmacKey } from "../base/hmac.js";
import { type SecretBox, unlessDamaged } from "../base/secret-box.js";
import { isConsistent, newSecretKey, privateKeyOf, publicKeyOf } from "./ed25519.js";
import type { SigningSecrets } from "./endpoint.js";

export type SignatureScheme = "hmac" | "ed25519";

export const DEFAULT_SIGNATURE_HEADER = "Hookwright-Signature";
const DEFAULT_GRACE_SECONDS = 3600;
const STANDARD_SECRET = /^whsec_((?=.)(?:[A-Za-z0-9+/]{4})*(?:[A-Za-z0-9+/]{2}(?:==)?|[A-Za-z0-9+/]{3}=?)?)$/;

export interface Signatures {
  /** For `webhook-signature`, as Standard Webhooks defines it. */
  standard: string;
  /** `t=<unix>,v1=<hex>`. */
  timestamped: string;
}

export function standardKeyOf(secret: string): Buffer {
  const encoded = STANDARD_SECRET.exec(secret)?.[1];
  return encoded ? Buffer.from(encoded, "base64") : Buffer.from(secret);
}

const keys = new LRUCache<string, { ed25519?: KeyObject; standard: HmacKey; whole: HmacKey }>({
  max: 10_000,
  memoMethod: (secret) => ({
    ed25519: privateKeyOf(secret),
    standard: new HmacKey(standardKeyOf(secret)),
    whole: new HmacKey(Buffer.from(secret)),
  }),
});

/** Signs with each secret in turn. Give the oldest last: simple verifiers read only the last `v1=`. */
export function sign(secrets: string[], message: { id: string; timestamp: number; body: Buffer }): Signatures {
  const { id, timestamp, body } = message;
  const lead = `${id}.${timestamp}.`;
  const signatures = { standard: "", timestamped: `t=${timestamp}` };
  for (const secret of secrets) {
    const { ed25519, standard, whole } = keys.get(secret) ?? keys.memo(secret);
    if (signatures.standard) signatures.standard += " ";
    signatures.standard += ed25519
      ? `v1a,${signWithKey(null, Buffer.concat([Buffer.from(lead), body]), ed25519).toString("base64")}`
      : `v1,${standard.sign(lead, body, "base64")}`;
    signatures.timestamped += `,v1=${whole.sign(`${timestamp}.`, body, "hex")}`;
  }
  return signatures;
}

/** The secrets that sign at this moment, newest first. A damaged one that has been replaced is left out. */
export function secretsInForce(signing: SigningSecrets, box: Pick<SecretBox, "open">, now: number): string[] {
  const replaced = signing.previous.filter(({ expiresAt }) => expiresAt > now);
  return [box.open(signing.secret), ...replaced.flatMap(({ secret }) => unlessDamaged(() => box.open(secret)) ?? [])];
}

/** A `whsk_` key signs by Ed25519, and any other secret by HMAC. */
export function newSigningSecrets(box: SecretBox, supplied?: string, scheme?: SignatureScheme): SigningSecrets {
  const secret = supplied ?? (scheme === "ed25519" ? newSecretKey() : `whsec_${randomBytes(32).toString("base64")}`);
  const publicKey = publicKeyOf(secret);
  if (scheme === "ed25519" && !publicKey)
    throw invalidField("secret", "must be whsk_ and 32 or 64 bytes in base64, for ed25519");
  if (scheme === "hmac" && publicKey)
    throw invalidField("secret", "is an Ed25519 key, which the scheme hmac cannot use");
  if (publicKey && !isConsistent(secret, publicKey))
    throw invalidField("secret", "must be an Ed25519 seed, alone or followed by its own public key");
  // A supplied secret may be short, so none of it is shown.
  return { secret: box.seal(secret), prefix: supplied ? "" : secret.slice(0, 12), version: 1, publicKey, previous: [] };
}

export function rotate(
  signing: SigningSecrets,
  request: { secret?: string; gracePeriodSeconds?: number; scheme?: SignatureScheme },
  box: SecretBox,
): SigningSecrets {
  const graceMs = (request.gracePeriodSeconds ?? DEFAULT_GRACE_SECONDS) * 1000;
  const previous = inGrace({ secret: signing.secret }, signing.previous, graceMs);
  const scheme = request.scheme ?? (signing.publicKey ? "ed25519" : "hmac");
  return { ...newSigningSecrets(box, request.secret, scheme), version: signing.version + 1, previous };
}
