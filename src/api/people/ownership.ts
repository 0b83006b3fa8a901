import { wrongState } from "../../base/errors.js";
import type { MemberDoc } from "../../store/members.js";
import type { Store } from "../../store/store.js";
import { withinLimit } from "../common/counted-limits.js";

/** Runs `join`, which makes the user a member of one more project, unless they are in as many as they may be. */
export function joinProject(store: Store, user: string, join: () => Promise<void>): Promise<void> {
  const count = async () => (await store.members.ofUser(user)).length;
  return withinLimit(store, { limit: "projectsPerUser", owner: user, count }, join);
}

/**
 * Makes a member no owner, unless it is the last. It steps down first and counts afterwards, so that two owners who
 * do this at once cannot both succeed.
 */
export async function stepDown({ members }: Store, { _id, project, role }: MemberDoc): Promise<void> {
  if (role !== "owner") return;
  const setRole = (to: MemberDoc["role"]) => members.modify({ project }, _id, (member) => ({ ...member, role: to }));
  if ((await members.countOwners(project)) > 1) {
    await setRole("admin");
    if ((await members.countOwners(project)) > 0) return;
    await setRole("owner");
  }
  throw wrongState("this is the project's last owner: make another owner first");
}
