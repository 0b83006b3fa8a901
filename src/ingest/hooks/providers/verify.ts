import { createHmac, type KeyObject, timingSafeEqual, verify } from "node:crypto";
import type { Provider, Seen, Signed } from "./providers.js";
import { readPublicKey } from "./public-keys.js";

const TOLERANCE_SECONDS = 300;
/** Each costs a pass over the body, and a stranger chooses how many there are. */
const MAX_KEY_SIGNATURES = 10;

export function equalInConstantTime(given: string, expected: string): boolean {
  const [a, b] = [Buffer.from(given), Buffer.from(expected)];
  return a.length === b.length && timingSafeEqual(a, b);
}

function matchesHmac(signed: Signed, value: string, body: Buffer, key: string | Buffer): boolean {
  const { candidates, encoding, algorithm = "sha256", lead = "" } = signed;
  const expected = createHmac(algorithm, key).update(lead, "latin1").update(body).digest(encoding);
  return candidates(value).some((given) =>
    equalInConstantTime(encoding === "hex" ? given.toLowerCase() : given, expected),
  );
}

function matchesKey(
  { keyCandidates, encoding, lead = "" }: Signed,
  value: string,
  body: Buffer,
  key: KeyObject,
): boolean {
  const text = Buffer.concat([Buffer.from(lead, "latin1"), body]);
  const tried = keyCandidates?.(value).slice(0, MAX_KEY_SIGNATURES) ?? [];
  return tried.some((given) => verify(null, text, key, Buffer.from(given, encoding)));
}

/** Why a request's signature is bad, or nothing if it is good. */
export function signatureFault(
  provider: Provider,
  seen: Seen,
  body: Buffer,
  secret: string,
  now: number,
): string | undefined {
  const signed = provider.signed(seen);
  const { header, time } = signed;
  const value = seen.header(header);
  if (value === undefined) return `the header ${header} is missing`;
  if (time === null || (time !== undefined && !/^\d{1,12}$/.test(time)))
    return "the signature's time is missing, or is not Unix seconds";

  const publicKey = signed.keyCandidates && readPublicKey(secret);
  const isGenuine = publicKey
    ? matchesKey(signed, value, body, publicKey)
    : matchesHmac(signed, value, body, provider.key?.(secret) ?? secret);
  if (!isGenuine) return `the signature in ${header} does not match the body and the hook's secret`;
  if (time && Math.abs(now / 1000 - Number(time)) > TOLERANCE_SECONDS)
    return `the signature's time is more than ${TOLERANCE_SECONDS} s from this server's`;
  return undefined;
}
