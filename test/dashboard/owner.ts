import { createApi } from "../support/api.js";

export const OWNER = { name: "Ada Okafor", email: "ada@example.com", password: "a password for tests" };

/** The one-time link in a node's start-up output, once it has been printed. */
export async function startUpLink({ output, child }): Promise<string> {
  const find = () => /(\S+\/dashboard\/join#\S+)\n/.exec(output.stderr)?.[1];
  while (!find()) await new Promise((resolve) => child.stderr.once("data", resolve));
  return find();
}

/** Makes the node's first owner, and returns their session's cookies for a browser. */
export async function createOwner(node) {
  return acceptInvitation(node, new URL(await startUpLink(node)).hash.slice(1));
}

/** Joins as `OWNER`, and returns the session's cookies for a browser. */
export async function acceptInvitation(node: { url: string }, token: string) {
  const body = { token, ...OWNER, use_cookie: true };
  const anyone = createApi(node.url, "", { authorization: "", "hookwright-csrf": "1" });
  const reply = await anyone.request("POST", "/v1/invitations/accept", body);
  if (reply.status !== 201) throw new Error(`the invitation was not accepted: ${reply.text}`);
  return reply.headers.getSetCookie().map((line) => {
    const [, name, value] = /^([^=]+)=([^;]*)/.exec(line);
    return { name, value, url: node.url, httpOnly: true };
  });
}
