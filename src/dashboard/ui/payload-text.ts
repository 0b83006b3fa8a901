const JSON_TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"?|\{\s*\}|\[\s*\]|[{}[\],:]|[^\s"{}[\],:]+/gs;
const MAX_INDENT = 40;
const BYTES_IN_LINE = 16;

/** Re-indents JSON by moving only the white space between its tokens, so no number, escape or key changes. */
export function indentJson(text: string): string {
  const pieces: string[] = [];
  let depth = 0;
  const newLine = () => `\n${"  ".repeat(Math.max(0, Math.min(depth, MAX_INDENT)))}`;
  for (const [token] of text.matchAll(JSON_TOKEN)) {
    if (token === "{" || token === "[") {
      depth++;
      pieces.push(token, newLine());
    } else if (token === "}" || token === "]") {
      depth--;
      pieces.push(newLine(), token);
    } else if (token === ",") pieces.push(token, newLine());
    else pieces.push(token === ":" ? ": " : token);
  }
  return pieces.join("");
}

/** The bytes as text, if they are UTF-8 without control characters. */
export function asText(bytes: Uint8Array): string | undefined {
  try {
    const text = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(bytes);
    return /[^\P{Cc}\t\n\r]/u.test(text) ? undefined : text;
  } catch {
    return undefined;
  }
}

/** `text.slice`, with a cut inside a surrogate pair moved to after it. */
export function sliceText(text: string, start: number, end: number): string {
  const whole = (index: number) => ((text.codePointAt(index - 1) ?? 0) > 0xffff ? index + 1 : index);
  return text.slice(whole(start), whole(end));
}

export function hexDump(bytes: Uint8Array, start: number, end: number): string {
  const hex = (value: number, digits: number) => value.toString(16).padStart(digits, "0");
  const lines: string[] = [];
  for (let offset = start; offset < Math.min(end, bytes.length); offset += BYTES_IN_LINE) {
    const line = [...bytes.subarray(offset, offset + BYTES_IN_LINE)];
    const codes = line.map((byte) => hex(byte, 2)).join(" ");
    const letters = line.map((byte) => (byte >= 32 && byte < 127 ? String.fromCharCode(byte) : ".")).join("");
    lines.push(`${hex(offset, 8)}  ${codes.padEnd(BYTES_IN_LINE * 3)} ${letters}`);
  }
  return lines.join("\n");
}
