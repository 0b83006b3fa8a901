import { isExact } from "./exact-numbers.js";

/** Compact JSON. It stops at the limit, since a result that repeats its parts can be far larger than it is in memory. */
export function writeJson(root: unknown, maxBytes: number): string {
  const tooLarge = () => new Error(`the result is larger than the limit of ${maxBytes} bytes`);
  let text = "";

  function writeString(value: string): void {
    if (value.length > maxBytes) throw tooLarge();
    text += JSON.stringify(value);
  }

  function write(value: unknown): void {
    if (typeof value === "string") {
      writeString(value);
    } else if (typeof value !== "object" || value === null) {
      text += isExact(value) ? value.description : (JSON.stringify(value) ?? "null");
    } else if (Array.isArray(value)) {
      text += "[";
      for (const [index, element] of value.entries()) {
        if (index > 0) text += ",";
        write(element);
      }
      text += "]";
    } else {
      text += "{";
      for (const [index, key] of Object.keys(value).entries()) {
        if (index > 0) text += ",";
        writeString(key);
        text += ":";
        write((value as Record<string, unknown>)[key]);
      }
      text += "}";
    }
    if (text.length > maxBytes) throw tooLarge();
  }

  write(root);
  if (Buffer.byteLength(text) > maxBytes) throw tooLarge();
  return text;
}
