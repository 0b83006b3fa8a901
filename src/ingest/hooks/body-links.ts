// Links that download a captured body without a key, for a short while.
import { clock } from "../../base/clock.js";
import type { SecretBox } from "../../base/secret-box.js";
import { equalInConstantTime } from "./providers/verify.js";

export const BODY_PATH = "/hook-bodies/";
const LINK_SECONDS = 600;

const signatureOf = (box: SecretBox, target: string): string => box.digest(`body link ${target}`);

export function bodyLinkOf(base: string, project: string, requestId: string, box: SecretBox): string {
  const target = `${BODY_PATH}${project}/${requestId}?expires=${Math.floor(clock.now() / 1000) + LINK_SECONDS}`;
  return `${base}${target}&signature=${signatureOf(box, target)}`;
}

/** Nothing unless the link is ours and has not expired. */
export function readBodyLink(url: string, box: SecretBox): { project: string; requestId: string } | undefined {
  const [, target = "", project = "", requestId = "", expires, signature = ""] =
    /^(\/[\w-]+\/(\w+)\/(\w+)\?expires=(\d+))&signature=(.+)$/.exec(url) ?? [];
  return equalInConstantTime(signature, signatureOf(box, target)) && Number(expires) * 1000 > clock.now()
    ? { project, requestId }
    : undefined;
}
