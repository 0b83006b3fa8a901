import { clock } from "../../base/clock.js";
import { newId } from "../../base/ids.js";
import { DAY_MS } from "../../base/limits.js";
import { DEFAULT_PROJECT } from "../../model/project.js";
import type { Store } from "../../store/store.js";
import type { TokenDoc } from "../../store/tokens.js";
import { newCredential } from "../auth/credentials.js";

export type Invitation = TokenDoc<"invitation" | "first_owner">;

/** The token is in the fragment, which no server or proxy sees. */
export const invitationUrl = (publicUrl: string, token: string): string => `${publicUrl}/dashboard/join#${token}`;

export const lacksOwner = async (store: Store): Promise<boolean> =>
  (await store.members.countOwners(DEFAULT_PROJECT)) === 0;

/** A link that makes the default project's first owner, unless it has one. It works for a day. */
export async function inviteFirstOwner(store: Store, publicUrl: string): Promise<string | undefined> {
  if (!(await lacksOwner(store))) return undefined;
  const { text, hash } = newCredential("invite");
  const grant = { kind: "first_owner", project: DEFAULT_PROJECT, role: "owner" } as const;
  await store.tokens.insert({ _id: newId("inv"), ...grant, hash, expiresAt: new Date(clock.now() + DAY_MS) });
  return invitationUrl(publicUrl, text);
}
