import { CliError, EXIT } from "../exit.js";
import { type Login, readLogin } from "./saved-login.js";

export interface ServerFlags {
  server?: string;
  project?: string;
}

const DEFAULT_URL = "http://127.0.0.1:8080";

export function httpUrlOf(text: string, subject: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url && /^https?:$/.test(url.protocol) && !url.username && !url.password) return url;
  throw new CliError(`${subject} must be an http:// or https:// URL, with no user name or password`);
}

/** In one spelling, so that two can be compared. */
export function serverUrlOf(flags: ServerFlags, saved?: Login): string {
  const text = flags.server || process.env.HOOKWRIGHT_URL || saved?.url || DEFAULT_URL;
  const { origin, pathname } = httpUrlOf(text, "the server's address");
  return origin + pathname.replace(/\/+$/, "");
}

export const givenProject = (flags: ServerFlags) => flags.project || process.env.HOOKWRIGHT_PROJECT || undefined;
export const givenKey = () => process.env.HOOKWRIGHT_API_KEY?.trim() || undefined;

/** Flags win over variables, and those over the saved login, whose key goes only to the URL it was saved for. */
export async function credentialsOf(flags: ServerFlags): Promise<Login> {
  const key = givenKey();
  const saved = key && (flags.server || process.env.HOOKWRIGHT_URL) ? undefined : await readLogin();
  const url = serverUrlOf(flags, saved);
  if (key) return { url, key, project: givenProject(flags) };
  if (saved?.url === url) return { ...saved, project: givenProject(flags) ?? saved.project };
  const problem = saved ? `the saved key is for ${saved.url}, not ${url}` : "there is no key";
  throw new CliError(`${problem}: set HOOKWRIGHT_API_KEY, or run \`hookwright login\``, EXIT.notAllowed);
}
