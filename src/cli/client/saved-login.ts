import { mkdir, readFile, rename, writeFile } from "node:fs/promises";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { decodeText } from "../../base/decode-text.js";
import { CliError } from "../exit.js";

export interface Login {
  url: string;
  key: string;
  project?: string;
}

export const LOGIN_FILE = join(process.env.XDG_CONFIG_HOME || join(homedir(), ".config"), "hookwright", "login.json");

export async function readLogin(): Promise<Login | undefined> {
  try {
    const login = JSON.parse(decodeText(await readFile(LOGIN_FILE), LOGIN_FILE));
    if (typeof login.url === "string" && typeof login.key === "string") return login;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "ENOENT") return undefined;
  }
  // The parser's own message could quote the key.
  throw new CliError(`${LOGIN_FILE} cannot be read: delete it, and run \`hookwright login\``);
}

/** A new file replaces the old one, so the key is never in one that others can read. */
export async function saveLogin(login: Login): Promise<void> {
  const draft = `${LOGIN_FILE}.${process.pid}`;
  await mkdir(dirname(LOGIN_FILE), { recursive: true, mode: 0o700 });
  await writeFile(draft, `${JSON.stringify(login, null, 2)}\n`, { mode: 0o600, flag: "wx" });
  await rename(draft, LOGIN_FILE);
}
