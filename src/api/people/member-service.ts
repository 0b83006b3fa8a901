import { MemberService, RoleSchema } from "../../../gen/hookwright/v1/member_pb.js";
import { clock } from "../../base/clock.js";
import { forbidden, found } from "../../base/errors.js";
import { newId } from "../../base/ids.js";
import { DAY_MS } from "../../base/limits.js";
import { createdAt, numberOf, timestampOf, wordOf } from "../../model/wire/wire-values.js";
import type { MemberDoc, Role } from "../../store/members.js";
import type { TokenDoc } from "../../store/tokens.js";
import { newCredential } from "../auth/credentials.js";
import { withinLimit } from "../common/counted-limits.js";
import { readPage } from "../common/paging.js";
import { type Call, implement, type Rpc } from "../common/service.js";
import type { ServiceParts } from "../parts.js";
import { invitationUrl } from "./invitations.js";
import { stepDown } from "./ownership.js";
import { normalEmail } from "./sign-in.js";

const INVITATION_MS = 7 * DAY_MS;

function invitationView({ _id, email, role, expiresAt }: TokenDoc<"invitation">) {
  return {
    id: _id,
    email,
    role: numberOf(RoleSchema, role),
    expiresAt: timestampOf(expiresAt?.getTime()),
    createdAt: createdAt(_id),
  };
}

/** Every role but the viewer's can publish. */
function requireHeld(role: Role, { caller }: Call): void {
  if (role !== "viewer" && caller.kind === "api_key" && !caller.scopes.includes("publish"))
    throw forbidden(`this key lacks the scope publish, and so cannot hand out the role ${role}`);
}

export function createMemberService({ store, publicUrl }: ServiceParts): Rpc[] {
  const { members, tokens } = store;

  async function viewsOf(docs: MemberDoc[]) {
    const users = new Map((await store.users.load(docs.map(({ user }) => user))).map((user) => [user._id, user]));
    return docs.map(({ _id, user, role }) => ({
      ...{ id: _id, userId: user, email: users.get(user)?.email, name: users.get(user)?.name },
      role: numberOf(RoleSchema, role),
      createdAt: createdAt(_id),
    }));
  }

  async function requireOwnerFor(roles: Role[], { caller, project }: Call): Promise<void> {
    if (!roles.includes("owner") || caller.kind === "operator") return;
    if (caller.kind === "user" && (await members.find(project, caller.id))?.role === "owner") return;
    throw forbidden("only an owner, or the admin key, can make or unmake an owner");
  }

  const find = async ({ project }: Call, id: string) =>
    found("member", id, (await members.get({ project }, id)) ?? (await members.find(project, id)));

  return implement(MemberService, {
    async listMembers(request, { project }) {
      const { rows, pagination } = await readPage(request, {
        prefix: "mem",
        read: (range) => members.list({ project }, range),
      });
      return { data: await viewsOf(rows), pagination };
    },

    async updateMember(request, call) {
      const role = wordOf(RoleSchema, request.role) as Role;
      const member = await find(call, request.id);
      requireHeld(role, call);
      await requireOwnerFor([member.role, role], call);
      if (role !== "owner") await stepDown(store, member);
      const changed = found(
        "member",
        request.id,
        await members.modify(call.scope, member._id, (stored) => ({ ...stored, role })),
      );
      return { member: (await viewsOf([changed]))[0] };
    },

    async removeMember({ id }, call) {
      const member = await find(call, id);
      await requireOwnerFor([member.role], call);
      await stepDown(store, member);
      await members.remove(call.scope, member._id);
      return {};
    },

    async createInvitation(request, call) {
      const { project } = call;
      const role = wordOf(RoleSchema, request.role) as Role;
      requireHeld(role, call);
      await requireOwnerFor([role], call);
      const { text, hash } = newCredential("invite");
      const email = request.email && normalEmail(request.email);
      const expiresAt = new Date(clock.now() + INVITATION_MS);
      const invitation = { _id: newId("inv"), kind: "invitation", project, role, email, hash, expiresAt } as const;
      const count = () => tokens.count({ kind: "invitation", project });
      await withinLimit(store, { limit: "openInvitations", owner: project, count }, () => tokens.insert(invitation));
      return {
        invitation: { ...invitationView(invitation), token: text, url: invitationUrl(publicUrl(), text) },
      };
    },

    async listInvitations(request, { project }) {
      const { rows, pagination } = await readPage(request, {
        prefix: "inv",
        read: (range) => tokens.list({ kind: "invitation", project }, range),
      });
      return { data: rows.map(invitationView), pagination };
    },

    async revokeInvitation({ id }, { project }) {
      found("invitation", id, await tokens.remove({ kind: "invitation", project, _id: id }));
      return {};
    },
  });
}
