// Imports nothing, and needs only Web Crypto.

export class VerificationError extends Error {
  override name = "VerificationError";
}

export type RequestHeaders = { get(name: string): string | null } | Record<string, string | string[] | undefined>;

export interface VerifyOptions {
  /** How far the signature's time may be from now; 300 by default. */
  toleranceSeconds?: number;
  /** Reads only this `t=,v1=` header: `Hookwright-Signature`, or the endpoint's `signature_header`. */
  header?: string;
  /** The present in Unix seconds, for tests. */
  now?: number;
}

const WHSEC = /^whsec_((?=.)(?:[A-Za-z\d+/]{4})*(?:[A-Za-z\d+/]{2}(?:==)?|[A-Za-z\d+/]{3}=?)?)$/;
const utf8 = (text: string) => new TextEncoder().encode(text);
const base64 = (text: string) => Uint8Array.from(atob(text), (char) => char.charCodeAt(0));
const hex = (text: string) => Uint8Array.from(text.match(/../g) ?? [], (pair) => Number.parseInt(pair, 16));
const find = (list: string[], pattern: RegExp) => list.flatMap((item) => pattern.exec(item.trim())?.[1] ?? []);

type Bytes = ReturnType<typeof utf8>;

async function signedBy(name: string, key: Bytes, signatures: Bytes[], lead: string, body: Uint8Array) {
  if (signatures.length === 0) return false;
  const head = utf8(lead);
  const data = new Uint8Array(head.length + body.length);
  data.set(head);
  data.set(body, head.length);
  const imported = await crypto.subtle.importKey("raw", key, { name, hash: "SHA-256" }, false, ["verify"]);
  // Each check reads the whole body, so their number is bounded.
  for (const signature of signatures.slice(0, 32)) {
    if (await crypto.subtle.verify(name, imported, signature, data)) return true;
  }
  return false;
}

/**
 * Resolves if the request is genuine and recent, and else rejects with a VerificationError. `body` is the raw body.
 * `secret` is the endpoint's secret or its `whpk_` public key, or a list of which any may match.
 */
export async function verify(
  body: string | Uint8Array | ArrayBuffer,
  headers: RequestHeaders,
  secret: string | string[],
  { toleranceSeconds = 300, header, now = Date.now() / 1000 }: VerifyOptions = {},
): Promise<void> {
  if (typeof body !== "string" && typeof body?.byteLength !== "number") {
    throw new VerificationError("the body must be the raw text or bytes, not parsed JSON");
  }
  const bytes = typeof body === "string" ? utf8(body) : new Uint8Array(body);
  const secrets = [secret].flat().filter(Boolean);
  if (secrets.length === 0) throw new VerificationError("the secret is empty");
  const read = (name: string) =>
    String(
      (typeof headers.get === "function"
        ? headers.get(name)
        : Object.entries(headers).find(([key]) => key.toLowerCase() === name)?.[1]) ?? "",
    );

  const standard = header ? [] : read("webhook-signature").split(" ");
  const sentAt = read("webhook-timestamp");
  const lead = `${read("webhook-id")}.${sentAt}.`;
  const parts = read(header?.toLowerCase() ?? "hookwright-signature").split(",");
  const [t = ""] = find(parts, /^t=(\d+)$/);

  const times: string[] = [];
  for (const key of secrets) {
    // A public key is known to others, so it must never serve as an HMAC secret.
    if (key.startsWith("whpk_")) {
      const [publicKey] = find([key], /^whpk_([A-Za-z\d+/]{43})=?$/);
      if (!publicKey) throw new VerificationError("a public key must be whpk_ and 32 bytes in base64");
      const signatures = find(standard, /^v1a,([A-Za-z\d+/]{86})==$/).map(base64);
      if (await signedBy("Ed25519", base64(publicKey), signatures, lead, bytes)) times.push(sentAt);
      continue;
    }
    const encoded = WHSEC.exec(key)?.[1];
    const macs = find(standard, /^v1,([A-Za-z\d+/]{43})=$/).map(base64);
    if (await signedBy("HMAC", encoded ? base64(encoded) : utf8(key), macs, lead, bytes)) times.push(sentAt);
    // A relayed request's webhook-* headers may be its sender's.
    else if (await signedBy("HMAC", utf8(key), find(parts, /^v1=([\da-f]{64})$/i).map(hex), `${t}.`, bytes)) {
      times.push(t);
    }
  }
  if (times.length === 0) throw new VerificationError("no signature matches the body and the secret");
  if (!times.some((time) => /^\d+$/.test(time) && Math.abs(now - Number(time)) <= toleranceSeconds)) {
    throw new VerificationError(`the signature's time is not within ${toleranceSeconds} seconds of now`);
  }
}
