import { randomBytes, scryptSync } from "node:crypto";
import { newCredential } from "../../src/api/auth/credentials.js";
import { newId } from "../../src/base/ids.js";
import { newRecord } from "../../src/model/config-record.js";
import { createApi } from "../support/api.js";
import { ADMIN_KEY } from "../support/installation.js";

export const PASSWORD = "a long enough password";

export const newEmail = () => `${randomBytes(6).toString("hex")}@example.test`;

/** A client with the admin key, acting in `project` if one is given. */
export const operatorOf = ({ url }, project?: string) =>
  createApi(url, ADMIN_KEY, project ? { "hookwright-project": project } : {});

export const statusOf = async (api, method: string, path: string, body?: unknown) =>
  (await api.request(method, path, body)).status;

/** Writes a signed-in member straight into the database, with a cheap password hash, since a real one takes long. */
export async function stageMember({ url, installation: { db } }, project: string, role: string) {
  const passwordHash = `scrypt$2$1$1$salt$${scryptSync(PASSWORD, "salt", 32, { N: 2, r: 1, p: 1 }).toString("hex")}`;
  const user = { _id: newId("usr"), email: newEmail(), name: role, passwordHash };
  const member = { ...newRecord("mem", project), user: user._id, role };
  const { text, hash } = newCredential("session");
  await Promise.all([
    db.collection("users").insertOne(user),
    db.collection("members").insertOne(member),
    db.collection("tokens").insertOne({ _id: newId("tok"), kind: "session", user: user._id, hash }),
  ]);
  return { ...createApi(url, text), id: user._id, email: user.email, member: member._id };
}
