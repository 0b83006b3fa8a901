import { createPublicKey, type KeyObject } from "node:crypto";

export const PUBLIC_KEY_PREFIX = "whpk_";
const PUBLIC_KEY = /^whpk_([A-Za-z0-9+/]{43}=?)$/;

/** Nothing unless the text is an Ed25519 public key, as Standard Webhooks writes one. */
export function readPublicKey(text: string): KeyObject | undefined {
  const encoded = PUBLIC_KEY.exec(text)?.[1];
  if (!encoded) return undefined;
  const x = Buffer.from(encoded, "base64").toString("base64url");
  return createPublicKey({ key: { kty: "OKP", crv: "Ed25519", x }, format: "jwk" });
}
