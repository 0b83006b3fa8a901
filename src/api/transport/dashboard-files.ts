// Serves the built browser app, as the dashboard and as the portal.
import { existsSync, readFileSync } from "node:fs";
import { Code } from "@connectrpc/connect";
import { ApiError } from "../../base/errors.js";
import { packageFile } from "../../base/package-files.js";
import { type HttpHandler, type HttpRequest, headerOf, send } from "./http.js";
import { sendError } from "./rest/rest-error.js";

const FOLDER = packageFile("dist/dashboard/");
const ASSET = /^\/dashboard\/(assets\/[\w-]+\.(js|css|svg))(?:\?|$)/;
const MEDIA_TYPES: Record<string, string> = { js: "text/javascript", css: "text/css", svg: "image/svg+xml" };
const ENCODINGS = [
  { encoding: "br", suffix: ".br" },
  { encoding: "gzip", suffix: ".gz" },
];

const POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'; " +
  "worker-src 'self'; base-uri 'none'; form-action 'self'";
const EVERY_FILE = { "x-content-type-options": "nosniff", "referrer-policy": "no-referrer" };
const FRAMED_ANYWHERE = { ...EVERY_FILE, "content-security-policy": POLICY };
const NEVER_FRAMED = {
  ...EVERY_FILE,
  "content-security-policy": `${POLICY}; frame-ancestors 'none'`,
  "x-frame-options": "DENY",
};

export const isBrowserPath = (url: string): boolean => /^\/(dashboard|portal)([/?]|$)/.test(url);

type File = [content: Buffer, headers: Record<string, string>];

/** One copy of each file that exists, however many clients ask for it and however slowly they read. */
const contents = new Map<string, Buffer>();

function fileNamed(name: string, headers: Record<string, string>): File | undefined {
  const path = new URL(name, FOLDER);
  if (!contents.has(name) && existsSync(path)) contents.set(name, readFileSync(path));
  const content = contents.get(name);
  return content && [content, headers];
}

function fileFor(request: HttpRequest): File | undefined {
  const url = request.url ?? "";
  if (!url.startsWith("/dashboard/assets/")) {
    const framing = url.startsWith("/portal") ? FRAMED_ANYWHERE : NEVER_FRAMED;
    const headers = { ...framing, "content-type": "text/html; charset=utf-8", "cache-control": "no-cache" };
    return fileNamed("index.html", headers);
  }
  const [, name, extension = ""] = ASSET.exec(url) ?? [];
  if (!name) return undefined;
  const accepted = (headerOf(request, "accept-encoding") ?? "").split(/\s*,\s*/);
  const packed = ENCODINGS.find(({ encoding }) => accepted.includes(encoding));
  return fileNamed(name + (packed?.suffix ?? ""), {
    ...NEVER_FRAMED,
    ...(packed && { "content-encoding": packed.encoding }),
    "content-type": `${MEDIA_TYPES[extension]}; charset=utf-8`,
    // An asset's name holds a hash of its content.
    "cache-control": "public, max-age=31536000, immutable",
    vary: "accept-encoding",
  });
}

export const serveBrowserApp: HttpHandler = (request, response) => {
  const file = request.method === "GET" || request.method === "HEAD" ? fileFor(request) : undefined;
  if (file) send(response, 200, ...file);
  else sendError(response, new ApiError(Code.NotFound, "the dashboard has no such file"));
};
