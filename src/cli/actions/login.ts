import { buffer } from "node:stream/consumers";
import { Code, ConnectError } from "@connectrpc/connect";
import { EndpointService } from "../../../gen/hookwright/v1/endpoint_pb.js";
import { decodeText } from "../../base/decode-text.js";
import { connect } from "../client/connection.js";
import { givenKey, givenProject, type ServerFlags, serverUrlOf } from "../client/credentials.js";
import { LOGIN_FILE, readLogin, saveLogin } from "../client/saved-login.js";
import { CliError } from "../exit.js";
import { print } from "../terminal/output.js";
import { ask } from "../terminal/prompts.js";

/** Never a flag, which the shell's history and the list of processes would show. */
async function readKey(url: string): Promise<string | undefined> {
  if (process.stdin.isTTY) return givenKey() ?? ask(`API key for ${url}: `, { isSecret: true });
  return decodeText(await buffer(process.stdin), "standard input").trim() || givenKey();
}

export async function login(flags: ServerFlags): Promise<void> {
  const url = serverUrlOf(flags, await readLogin().catch(() => undefined));
  const key = await readKey(url);
  if (!key) throw new CliError("no key was given: type it, pipe it in, or set HOOKWRIGHT_API_KEY");
  const credentials = { url, key, project: givenProject(flags) };
  try {
    await connect(credentials).call(EndpointService.method.listEndpoints, { limit: 1 });
  } catch (error) {
    // A key that may only publish is refused this call, and is a good key. A proxy's 403 has no details.
    const isKnown = error instanceof ConnectError && error.code === Code.PermissionDenied && error.details.length > 0;
    if (!isKnown) throw error;
  }
  await saveLogin(credentials);
  print(`Logged in to ${url}. The key is saved in ${LOGIN_FILE}.`);
}
