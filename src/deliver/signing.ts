import { createHmac, randomBytes } from "node:crypto";
import { wrongState } from "../base/errors.js";
import { LIMITS } from "../base/limits.js";
import { DecryptionError, type SecretBox } from "../base/secret-box.js";
import type { SigningSecrets } from "../store/endpoints.js";

export const DEFAULT_SIGNATURE_HEADER = "Hookwright-Signature";
const DEFAULT_GRACE_SECONDS = 3600;
const STANDARD_SECRET = /^whsec_((?=.)(?:[A-Za-z0-9+/]{4})*(?:[A-Za-z0-9+/]{2}(?:==)?|[A-Za-z0-9+/]{3}=?)?)$/;

export interface Signatures {
  /** For `webhook-signature`, as Standard Webhooks defines it. */
  standard: string;
  /** `t=<unix>,v1=<hex>`. */
  timestamped: string;
}

function standardKeyOf(secret: string): Buffer {
  const encoded = STANDARD_SECRET.exec(secret)?.[1];
  return encoded ? Buffer.from(encoded, "base64") : Buffer.from(secret);
}

/** Signs with each secret in turn. Give the oldest last: simple verifiers read only the last `v1=`. */
export function sign(secrets: string[], message: { id: string; timestamp: number; body: Buffer }): Signatures {
  const { id, timestamp, body } = message;
  const mac = (key: string | Buffer, lead: string) => createHmac("sha256", key).update(lead).update(body);
  const standard = secrets.map((secret) => `v1,${mac(standardKeyOf(secret), `${id}.${timestamp}.`).digest("base64")}`);
  const timestamped = secrets.map((secret) => `v1=${mac(secret, `${timestamp}.`).digest("hex")}`);
  return { standard: standard.join(" "), timestamped: `t=${timestamp},${timestamped.join(",")}` };
}

/** The secrets that sign at this moment, newest first. A damaged one that has been replaced is left out. */
export function secretsInForce(signing: SigningSecrets, box: Pick<SecretBox, "open">, now: number): string[] {
  const secrets = [box.open(signing.secret)];
  for (const { secret, expiresAt } of signing.previous) {
    try {
      if (expiresAt > now) secrets.push(box.open(secret));
    } catch (error) {
      if (!(error instanceof DecryptionError)) throw error;
    }
  }
  return secrets;
}

export function newSigningSecrets(box: SecretBox, supplied?: string): SigningSecrets {
  const secret = supplied ?? `whsec_${randomBytes(32).toString("base64")}`;
  // A supplied secret may be short, so none of it is shown.
  return { secret: box.seal(secret), prefix: supplied ? "" : secret.slice(0, 12), version: 1, previous: [] };
}

/** Secrets from earlier rotations keep their grace, but none outlasts the one that is replaced now. */
export function rotate(
  signing: SigningSecrets,
  request: { secret?: string; gracePeriodSeconds?: number },
  box: SecretBox,
): SigningSecrets {
  const now = Date.now();
  const graceEnd = now + (request.gracePeriodSeconds ?? DEFAULT_GRACE_SECONDS) * 1000;
  const earlier = signing.previous
    .map(({ secret, expiresAt }) => ({ secret, expiresAt: Math.min(expiresAt, graceEnd) }))
    .filter(({ expiresAt }) => expiresAt > now);
  if (earlier.length >= LIMITS.secretsInGrace) {
    throw wrongState(
      `${earlier.length} replaced secrets are still in their grace period: wait, or end them with grace_period_seconds 0`,
    );
  }
  const previous = [{ secret: signing.secret, expiresAt: graceEnd }, ...earlier];
  return { ...newSigningSecrets(box, request.secret), version: signing.version + 1, previous };
}
