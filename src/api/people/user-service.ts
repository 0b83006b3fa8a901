import { Code } from "@connectrpc/connect";
import { RoleSchema } from "../../../gen/hookwright/v1/member_pb.js";
import { type AcceptInvitationRequest, UserService } from "../../../gen/hookwright/v1/user_pb.js";
import { ApiError, alreadyExists, found, invalidField, noSuchProject, wrongState } from "../../base/errors.js";
import { newId } from "../../base/ids.js";
import { newRecord } from "../../model/config-record.js";
import { createdAt, numberOf } from "../../model/wire/wire-values.js";
import type { TokenDoc } from "../../store/tokens.js";
import type { UserDoc } from "../../store/users.js";
import { type Caller, hashCredential, newCredential } from "../auth/credentials.js";
import { withinLimit } from "../common/counted-limits.js";
import { readPage } from "../common/paging.js";
import { refuseDuplicate } from "../common/record-writes.js";
import { type Call, implement, type Rpc } from "../common/service.js";
import type { ServiceParts } from "../parts.js";
import { type Invitation, lacksOwner } from "./invitations.js";
import { joinProject, stepDown } from "./ownership.js";
import { createPasswords } from "./passwords.js";
import { createSignIn, normalEmail } from "./sign-in.js";

/** For RPCs with the permission USER. */
const signedIn = ({ caller }: Call) => caller as Extract<Caller, { kind: "user" }>;

const tokenView = ({ _id, name, prefix }: TokenDoc<"personal">, token?: string) => ({
  id: _id,
  name,
  token,
  tokenPrefix: prefix,
  createdAt: createdAt(_id),
});

const noInvitation = (): ApiError =>
  new ApiError(Code.NotFound, "the invitation was used, withdrawn or has lapsed: ask for a new one");

export function createUserService(parts: ServiceParts): Rpc[] {
  const { store, configs, credentials } = parts;
  const { users, members, tokens } = store;
  const passwords = createPasswords();
  const signIn = createSignIn(parts, passwords);
  const hashOf = (password: string, call: Call): Promise<string> => call.withoutSlot(() => passwords.hash(password));
  const userOf = async (call: Call): Promise<UserDoc> => (await users.load([signedIn(call).id]))[0] as UserDoc;

  async function openInvitation(token: string) {
    const [invitation] = await tokens.withHashes([hashCredential(token)]);
    const isOpen =
      invitation?.kind === "invitation" || (invitation?.kind === "first_owner" && (await lacksOwner(store)));
    const config = isOpen && (await configs.recent(invitation.project));
    if (!config || config.project.deletedAt) throw noInvitation();
    return { invitation, projectName: config.project.name };
  }

  /** The user who accepts, and whether that is yet to be stored. */
  async function acceptorOf(
    request: AcceptInvitationRequest,
    invitation: Invitation,
    call: Call,
  ): Promise<[UserDoc, boolean]> {
    const email = request.email ? normalEmail(request.email) : invitation.email;
    if (!email) throw invalidField("email", "is required");
    if (invitation.email && email !== invitation.email)
      throw invalidField("email", "is not the address that was invited");
    if (await users.withEmail(email)) return [await signIn.check(email, request.password, call), false];
    return [
      { _id: newId("usr"), email, name: request.name ?? email, passwordHash: await hashOf(request.password, call) },
      true,
    ];
  }

  async function revoked(removal: Promise<unknown>) {
    await removal;
    credentials.forget();
    return {};
  }

  return implement(UserService, {
    async previewInvitation({ token }) {
      const { invitation, projectName } = await openInvitation(token);
      const { kind, role, email } = invitation;
      return { projectName, role: numberOf(RoleSchema, role), email, isFirstOwner: kind === "first_owner" };
    },

    async acceptInvitation(request, call) {
      const cookie = request.useCookie ? call.sessionCookie() : undefined;
      const { invitation } = await openInvitation(request.token);
      const { _id, kind, project, role } = invitation;
      const [user, isNew] = await acceptorOf(request, invitation, call);
      const memberships = await members.ofUser(user._id);
      if (memberships.some((member) => member.project === project))
        throw alreadyExists("you are a member of this project already: sign in");

      await joinProject(store, user._id, async () => {
        // Whoever removes the invitation has won it.
        if (!(await tokens.remove({ kind, project, _id }))) throw noInvitation();
        const raced = refuseDuplicate("this address has just joined by another invitation: sign in");
        if (isNew) await users.insert(user).catch(raced);
        await members.insert({ ...newRecord("mem", project), user: user._id, role }).catch(raced);
      });
      call.auditIn = { project, user: user._id };
      return signIn.startSession(user, cookie);
    },

    async signIn({ email, password, useCookie }, call) {
      const cookie = useCookie ? call.sessionCookie() : undefined;
      return signIn.startSession(await signIn.check(normalEmail(email), password, call), cookie);
    },

    getSession: async (_request, call) =>
      call.caller.kind === "user" ? { user: await signIn.userView(await userOf(call)) } : {},

    async signOut(_request, call) {
      await revoked(tokens.remove({ ...signedIn(call).token, user: signedIn(call).id }));
      if (call.hasCookie) call.sessionCookie().clear();
      return {};
    },

    getUser: async (_request, call) => ({ user: await signIn.userView(await userOf(call)) }),

    async updateUser({ name }, call) {
      await users.set(signedIn(call).id, { name });
      return { user: await signIn.userView(await userOf(call)) };
    },

    async changePassword({ currentPassword, newPassword }, call) {
      const { _id } = await signIn.check((await userOf(call)).email, currentPassword, call).catch((error) => {
        throw error.code === Code.Unauthenticated ? invalidField("current_password", "is wrong") : error;
      });
      await users.set(_id, { passwordHash: await hashOf(newPassword, call) });
      return revoked(tokens.removeOtherSessions(_id, signedIn(call).token._id));
    },

    async resetPassword({ email, newPassword }, call) {
      const user = await users.withEmail(normalEmail(email));
      if (!user) throw new ApiError(Code.NotFound, "no user has this email address");
      await users.set(user._id, { passwordHash: await hashOf(newPassword, call) });
      await signIn.forgetFailures(user.email);
      return revoked(
        Promise.all([
          tokens.remove({ kind: "session", user: user._id }),
          tokens.remove({ kind: "personal", user: user._id }),
        ]),
      );
    },

    async leaveProject({ id }, call) {
      const memberships = await members.ofUser(signedIn(call).id);
      const member = memberships.find(({ project }) => project === id);
      if (!member) throw noSuchProject(id);
      if (memberships.length === 1) throw wrongState("this is your last project: create or join another first");
      await stepDown(store, member);
      await members.remove({ project: id }, member._id);
      call.auditIn = { project: id };
      return {};
    },

    async createPersonalToken({ name }, call) {
      const owner = { kind: "personal", user: signedIn(call).id } as const;
      const { text, hash, prefix } = newCredential("user");
      const token = { _id: newId("tok"), ...owner, name, hash, prefix };
      await withinLimit(store, { limit: "personalTokens", owner: owner.user, count: () => tokens.count(owner) }, () =>
        tokens.insert(token),
      );
      return { personalToken: tokenView(token, text) };
    },

    async listPersonalTokens(request, call) {
      const { rows, pagination } = await readPage(request, {
        prefix: "tok",
        read: (range) => tokens.list({ kind: "personal", user: signedIn(call).id }, range),
      });
      return { data: rows.map((token) => tokenView(token)), pagination };
    },

    async rotatePersonalToken({ id }, call) {
      const { text, hash, prefix } = newCredential("user");
      const token = found(
        "personal token",
        id,
        await tokens.renew({ kind: "personal", user: signedIn(call).id, _id: id }, { hash, prefix }),
      );
      credentials.forget();
      return { personalToken: tokenView(token, text) };
    },

    revokePersonalToken: ({ id }, call) =>
      revoked(
        tokens
          .remove({ kind: "personal", user: signedIn(call).id, _id: id })
          .then((existed) => found("personal token", id, existed)),
      ),
  });
}
