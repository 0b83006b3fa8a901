// Serves the built browser app, as the dashboard and as the portal.
import { readFile } from "node:fs/promises";
import { Code } from "@connectrpc/connect";
import { ApiError } from "../base/errors.js";
import { packageFile } from "../base/package-files.js";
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

async function fileFor(request: HttpRequest): Promise<[Buffer, Record<string, string>]> {
  const url = request.url ?? "";
  if (!url.startsWith("/dashboard/assets/")) {
    const framing = url.startsWith("/portal") ? FRAMED_ANYWHERE : NEVER_FRAMED;
    const headers = { ...framing, "content-type": "text/html; charset=utf-8", "cache-control": "no-cache" };
    return [await readFile(new URL("index.html", FOLDER)), headers];
  }
  const [, name, extension = ""] = ASSET.exec(url) ?? [];
  if (!name) throw new Error("not the name of an asset");
  const accepted = (headerOf(request, "accept-encoding") ?? "").split(/\s*,\s*/);
  const packed = ENCODINGS.find(({ encoding }) => accepted.includes(encoding));
  return [
    await readFile(new URL(name + (packed?.suffix ?? ""), FOLDER)),
    {
      ...NEVER_FRAMED,
      ...(packed && { "content-encoding": packed.encoding }),
      "content-type": `${MEDIA_TYPES[extension]}; charset=utf-8`,
      // An asset's name holds a hash of its content.
      "cache-control": "public, max-age=31536000, immutable",
      vary: "accept-encoding",
    },
  ];
}

export const serveBrowserApp: HttpHandler = async (request, response) => {
  const isRead = request.method === "GET" || request.method === "HEAD";
  const file = isRead ? await fileFor(request).catch(() => undefined) : undefined;
  if (file) send(response, 200, ...file);
  else sendError(response, new ApiError(Code.NotFound, "the dashboard has no such file"));
};
