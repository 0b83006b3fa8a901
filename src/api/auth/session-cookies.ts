// A browser's session. A page on another origin can make a browser send the cookie, but cannot add a header of its
// own without a CORS preflight, which this server never grants. So the cookie counts only beside such a header.
import { forbidden } from "../../base/errors.js";
import type { Pair } from "../../base/pairs.js";
import type { SessionCookie } from "../common/service.js";
import { type HttpRequest, headerOf } from "../transport/http.js";

const NAME_PREFIX = "hookwright_session_";

export interface SessionCookies {
  /** Nothing unless the request is from a page of ours. */
  tokenOf(request: HttpRequest): string | undefined;
  writerFor(request: HttpRequest, replyHeaders: Record<string, string>): SessionCookie;
}

const isOurOwn = (request: HttpRequest): boolean =>
  headerOf(request, "hookwright-csrf") === "1" &&
  (headerOf(request, "sec-fetch-site") ?? "same-origin") === "same-origin";

/** A browser that opens a hook's URL sends its session too, which must be neither kept nor relayed. */
export const withoutSessions = (headers: Pair[]): Pair[] =>
  headers.flatMap((header) => {
    if (!header.value.includes(NAME_PREFIX) || header.name.toLowerCase() !== "cookie") return header;
    const others = header.value.split(/;\s*/).filter((cookie) => !cookie.includes(NAME_PREFIX));
    return others.length > 0 ? { name: header.name, value: others.join("; ") } : [];
  });

/** Cookies ignore ports, so the name holds the installation's: two on one host keep their sessions apart. */
export function createSessionCookies(installation: string, isHttps: boolean): SessionCookies {
  const name = `${isHttps ? "__Host-" : ""}${NAME_PREFIX}${installation}`;
  const attributes = `Path=/; HttpOnly; SameSite=Strict${isHttps ? "; Secure" : ""}`;
  return {
    tokenOf(request) {
      const cookies = isOurOwn(request) ? request.headers.cookie?.split(/;\s*/) : undefined;
      return cookies?.find((cookie) => cookie.startsWith(`${name}=`))?.slice(name.length + 1);
    },
    writerFor(request, replyHeaders) {
      if (!isOurOwn(request))
        throw forbidden("a session cookie needs the header `Hookwright-CSRF: 1`, from a page on this server's origin");
      const set = (token: string, lifeMs: number): void => {
        replyHeaders["set-cookie"] = `${name}=${token}; Max-Age=${lifeMs / 1000}; ${attributes}`;
      };
      return { set, clear: () => set("", 0) };
    },
  };
}
