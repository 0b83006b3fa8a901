import { scryptSync } from "node:crypto";
import { expect, test } from "vitest";
import { idsOf } from "../deliver/harness.js";
import { createApi } from "../support/api.js";
import { expectBadField, newProject } from "../support/api-fixtures.js";
import { useNode } from "../support/fixtures.js";
import { newEmail, operatorOf, PASSWORD, stageMember, statusOf } from "./people.js";

const node = useNode({ HOOKWRIGHT_TRUSTED_PROXIES: "127.0.0.0/8" });
const NEW_PASSWORD = "another long password";

const open = (path, body, headers) => createApi(node.url, "").request("POST", path, body, headers);
const accept = (token, fields = {}) => open("/v1/invitations/accept", { token, password: PASSWORD, ...fields });
const signIn = (email, password = PASSWORD, headers = {}) => open("/v1/sessions", { email, password }, headers);
const works = (token) => statusOf(createApi(node.url, token), "GET", "/v1/user");
const statusesOf = (replies) => replies.map(({ status }) => status).sort();

async function team(...roles: string[]) {
  const api = await newProject(node);
  return [api, ...(await Promise.all(roles.map((role) => stageMember(node, api.project, role))))];
}

test("an invited person joins once, signs in and out, and only a scrypt hash of the password is stored", async () => {
  const [api] = await team();
  const email = newEmail();
  const { token, url } = await api.post("/v1/invitations", { role: "member", email });
  expect(url).toBe(`${node.url}/dashboard/join#${token}`);
  expect(await api.all("/v1/invitations")).toMatchObject([{ email, role: "member", token: null, url: null }]);
  expect(await works(token)).toBe(401);
  expectBadField(await accept(token, { email: newEmail() }), "email");
  expectBadField(await accept(token, { password: "short" }), "password");

  const replies = await Promise.all([accept(token, { name: "Ada" }), accept(token, { name: "Ada" })]);
  expect(replies.filter(({ status }) => status === 201)).toHaveLength(1);
  expect((await accept(token)).status).toBe(404);
  expect(await api.all("/v1/invitations")).toEqual([]);
  expect(await api.all("/v1/members")).toMatchObject([{ email, name: "Ada", role: "member" }]);

  const stored = await node.installation.db.collection("users").findOne({ email });
  const [scheme, N, r, p, salt, hash] = stored.passwordHash.split("$");
  expect([scheme, N * r * p >= 2 ** 19]).toEqual(["scrypt", true]);
  expect(scryptSync(PASSWORD, salt, 32, { N: +N, r: +r, p: +p, maxmem: 2 ** 28 }).toString("hex")).toBe(hash);
  expect(JSON.stringify(stored) + node.output.stdout).not.toContain(PASSWORD);

  const session = createApi(node.url, (await signIn(` ${email.toUpperCase()}`)).body.token);
  const user = await session.patch("/v1/user", { name: "Ada L." });
  expect(user).toMatchObject({ email, name: "Ada L.", projects: [{ id: api.project, role: "member" }] });
  await session.delete("/v1/sessions/current");
  expect(await works(session.key)).toBe(401);
});

test("a withdrawn or lapsed invitation, and a lapsed session, do not work", async () => {
  const [api, user] = await team("viewer");
  const invite = () => api.post("/v1/invitations", { role: "viewer", email: newEmail() });
  const [withdrawn, lapsed] = [await invite(), await invite()];
  await api.delete(`/v1/invitations/${withdrawn.id}`);
  const ended = { $or: [{ _id: lapsed.id }, { user: user.id }] };
  await node.installation.db.collection("tokens").updateMany(ended, { $set: { expiresAt: new Date(1) } });
  expect(statusesOf([await accept(withdrawn.token), await accept(lapsed.token)])).toEqual([404, 404]);
  expect(await works(user.key)).toBe(401);
});

test("a user joins a second project with their own password, and picks one by Hookwright-Project", async () => {
  const [[first, user], [second]] = [await team("admin"), await team()];
  const { token } = await second.post("/v1/invitations", { role: "viewer" });
  expectBadField(await accept(token), "email");
  expect((await accept(token, { email: user.email, password: NEW_PASSWORD })).status).toBe(401);
  expect((await accept(token, { email: user.email })).body.user.id).toBe(user.id);
  expect(idsOf(await user.all("/v1/projects"))).toEqual([second.project, first.project]);

  const publish = async (headers) => (await user.request("POST", "/v1/events", { payload: {} }, headers)).status;
  const inProject = (project) => publish({ "hookwright-project": project });
  expect([await publish(), await inProject(second.project), await inProject("default")]).toEqual([201, 403, 404]);
  expect(await first.all("/v1/events")).toHaveLength(1);
});

test("a wrong password and an unknown address get the same answer", async () => {
  const [, user] = await team("viewer");
  const [wrong, unknown] = [await signIn(user.email, "wrong"), await signIn(newEmail())];
  expect([wrong.status, wrong.body]).toEqual([401, unknown.body]);
});

test("ten failures lock an address, from any source, until the admin key resets the password", async () => {
  const [, user, other] = await team("viewer", "viewer");
  const personal = await user.post("/v1/user/tokens", { name: "CLI" });
  for (let n = 0; n < 10; n++) {
    expect((await signIn(user.email, "wrong", { "x-forwarded-for": `192.0.2.${n}` })).status).toBe(401);
  }
  const locked = await signIn(user.email);
  expect([locked.status, locked.headers.get("retry-after") > 0]).toEqual([429, true]);
  expect((await signIn(other.email)).status).toBe(201);

  await operatorOf(node).post("/v1/users/reset-password", { email: user.email, new_password: NEW_PASSWORD });
  expect([await works(user.key), await works(personal.token), await works(other.key)]).toEqual([401, 401, 200]);
  expect((await signIn(user.email, NEW_PASSWORD)).status).toBe(201);
});

test("one source can try to sign in 60 times a minute", async () => {
  const [, user] = await team("viewer");
  const from = async (address) => (await signIn(user.email, PASSWORD, { "x-forwarded-for": address })).status;
  for (let n = 0; n < 60; n++) expect(await from("198.51.100.1")).toBe(201);
  expect([await from("198.51.100.1"), await from("198.51.100.2")]).toEqual([429, 201]);
});

test("a change of password needs the old one, and ends the other sessions", async () => {
  const [, user] = await team("viewer");
  const [other, personal] = [(await signIn(user.email)).body, await user.post("/v1/user/tokens", { name: "CLI" })];
  const change = (old) =>
    user.request("POST", "/v1/user/password", { current_password: old, new_password: NEW_PASSWORD });
  expectBadField(await change("wrong"), "current_password");
  expect([await works(other.token), (await change(PASSWORD)).status]).toEqual([200, 204]);
  expect([await works(user.key), await works(other.token), await works(personal.token)]).toEqual([200, 401, 200]);
  expect([(await signIn(user.email)).status, (await signIn(user.email, NEW_PASSWORD)).status]).toEqual([401, 201]);
});

test("a personal token has its user's present role, and is rotated and revoked", async () => {
  const [api, user] = await team("member");
  const { id, token } = await user.post("/v1/user/tokens", { name: "CLI" });
  expect(await user.all("/v1/user/tokens")).toMatchObject([{ id, name: "CLI", token: null }]);
  const publishes = () => statusOf(createApi(node.url, token), "POST", "/v1/events", { payload: {} });
  expect(await publishes()).toBe(201);
  await api.patch(`/v1/members/${user.id}`, { role: "viewer" });
  expect(await publishes()).toBe(403);
  await api.delete(`/v1/members/${user.member}`);
  expect(await publishes()).toBe(404);

  const rotated = await user.post(`/v1/user/tokens/${id}/rotate`);
  expect([await works(token), await works(rotated.token)]).toEqual([401, 200]);
  await user.delete(`/v1/user/tokens/${id}`);
  expect(await works(rotated.token)).toBe(401);
});

test("only an owner or the admin key makes an owner", async () => {
  const [api, owner, admin] = await team("owner", "admin");
  for (const caller of [api, admin]) {
    expect(await statusOf(caller, "PATCH", `/v1/members/${admin.member}`, { role: "owner" })).toBe(403);
    expect(await statusOf(caller, "POST", "/v1/invitations", { role: "owner" })).toBe(403);
  }
  expect(await statusOf(operatorOf(node, api.project), "POST", "/v1/invitations", { role: "owner" })).toBe(201);
  expect((await owner.patch(`/v1/members/${admin.member}`, { role: "owner" })).role).toBe("owner");
});

test("the last owner cannot step down, be removed or leave", async () => {
  const [api, owner] = await team("owner", "admin");
  await owner.post("/v1/projects", { name: "Second" });
  expect([
    await statusOf(owner, "PATCH", `/v1/members/${owner.member}`, { role: "admin" }),
    await statusOf(operatorOf(node, api.project), "DELETE", `/v1/members/${owner.member}`),
    await statusOf(owner, "DELETE", `/v1/user/projects/${api.project}`),
  ]).toEqual([409, 409, 409]);
});

test("owners who all step down at once leave an owner", async () => {
  const [api, ...owners] = await team("owner", "owner", "owner");
  await Promise.all(owners.map((each) => each.request("PATCH", `/v1/members/${each.member}`, { role: "viewer" })));
  expect((await api.all("/v1/members")).map(({ role }) => role)).toContain("owner");
});

test("a user creates, leaves and deletes projects, but never their last", async () => {
  const [{ project }, user] = await team("owner", "owner");
  const [leave, remove] = [`/v1/user/projects/${project}`, `/v1/projects/${project}`];
  expect([await statusOf(user, "DELETE", leave), await statusOf(user, "DELETE", remove)]).toEqual([409, 409]);
  expect(await statusOf(user, "POST", "/v1/projects", { name: "x", monthly_event_quota: 5 })).toBe(403);
  const create = (name) => user.post("/v1/projects", { name });
  const [second, third] = [await create("Second"), await create("Third")];
  await user.delete(leave);
  await user.delete(`/v1/projects/${second.id}`);
  expect((await user.get("/v1/user")).projects).toMatchObject([{ id: third.id, name: "Third", role: "owner" }]);
  expect(await statusOf(user, "DELETE", `/v1/projects/${third.id}`)).toBe(409);
});
