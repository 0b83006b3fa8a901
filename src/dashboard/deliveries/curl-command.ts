import { base64Encode } from "@bufbuild/protobuf/wire";
import { asText } from "../ui/payload-text.js";

interface CurlRequest {
  method: string;
  url: string;
  headers: { name: string; value: string }[];
  body?: string | Uint8Array;
}

/** One word for a POSIX shell, in which nothing is expanded. */
export const shellQuote = (text: string): string => `'${text.replaceAll("'", "'\\''")}'`;

/** A terminal rewrites or acts on pasted control characters, so a body that has any but line feeds goes as base64. */
function printCommand(body: string | Uint8Array): string {
  const text = typeof body === "string" ? body : asText(body);
  if (text !== undefined && !/[^\P{Cc}\n]/u.test(text)) return `printf %s ${shellQuote(text)}`;
  return `printf %s ${base64Encode(typeof body === "string" ? new TextEncoder().encode(body) : body)} | base64 -d`;
}

/** A command that sends exactly these bytes. They are piped, since an argument has a size limit and may start with @. */
export function curlCommand({ method, url, headers, body = "" }: CurlRequest): string {
  const hasBody = body.length > 0;
  const hasType = headers.some(({ name }) => name.toLowerCase() === "content-type");
  const headerLines = headers
    .filter(({ name }) => name.toLowerCase() !== "content-length")
    // To curl, "name;" is an empty header, and "name:" removes one of its own.
    .map(({ name, value }) => (value ? `${name}: ${value}` : `${name};`))
    .concat(hasBody && !hasType ? "content-type:" : []);
  const lines = [
    `curl --globoff --path-as-is ${method === "HEAD" ? "--head" : `-X ${shellQuote(method)}`} ${shellQuote(url)}`,
    ...headerLines.map((line) => `-H ${shellQuote(line)}`),
  ];
  return (hasBody ? [`${printCommand(body)} |`, ...lines, "--data-binary @-"] : lines).join(" \\\n  ");
}
