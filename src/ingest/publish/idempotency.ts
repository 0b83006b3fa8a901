import { crc32 } from "node:zlib";
import { clock } from "../../base/clock.js";
import { type ApiError, alreadyExists } from "../../base/errors.js";
import { groupBy, idsOf } from "../../base/grouping.js";
import { SLOT_COUNT, timeOfId } from "../../base/ids.js";
import { LIMITS } from "../../base/limits.js";
import type { EventDoc } from "../../model/event.js";
import type { Store } from "../../store/store.js";

export type Claim = Pick<EventDoc, "project" | "slot" | "idempotencyKey" | "fingerprint">;

export const slotOfKey = (key: string): number => crc32(key) % SLOT_COUNT;

export const nameOfClaim = ({ project, idempotencyKey }: Claim): string => `${project} ${idempotencyKey}`;

/** The events that hold these claims' keys, by `nameOfClaim`. A holder past the window gives its key up instead. */
export async function findHolders(claims: Claim[], events: Store["events"]): Promise<Map<string, EventDoc>> {
  const byProject = groupBy(
    claims.filter(({ idempotencyKey }) => idempotencyKey),
    ({ project }) => project,
  );
  const found = (await Promise.all([...byProject].map(([project, own]) => events.keyHolders(project, own)))).flat();
  const isExpired = ({ _id, request }: EventDoc): boolean =>
    timeOfId(_id) + (request && !request.isOutbound ? LIMITS.redeliveryWindowMs : LIMITS.idempotencyWindowMs) <=
    clock.now();
  const expired = found.filter(isExpired);
  if (expired.length > 0) await events.releaseKeys(idsOf(expired));
  return new Map(found.filter((holder) => !expired.includes(holder)).map((holder) => [nameOfClaim(holder), holder]));
}

/** The holder if the claim repeats its request, and else a refusal. */
export function answerRepeat(claim: Claim, holder: EventDoc): EventDoc | ApiError {
  if (claim.fingerprint === holder.fingerprint) return holder;
  return alreadyExists(
    `the idempotency key was used within 24 hours for event ${holder._id}, which has another body: use a new key`,
  );
}
