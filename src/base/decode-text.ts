import { invalidRequest } from "./errors.js";

const decoders = {
  "UTF-8": new TextDecoder("utf-8", { fatal: true }),
  "UTF-16LE": new TextDecoder("utf-16le", { fatal: true }),
  "UTF-16BE": new TextDecoder("utf-16be", { fatal: true }),
};

function encodingOf([first, second]: Uint8Array): keyof typeof decoders {
  if (first === 0xff && second === 0xfe) return "UTF-16LE";
  if (first === 0xfe && second === 0xff) return "UTF-16BE";
  return "UTF-8";
}

/** Reads UTF-8, or UTF-16 with a byte-order mark. The mark is dropped, and nothing else changes. */
export function decodeText(bytes: Uint8Array, subject: string): string {
  const encoding = encodingOf(bytes);
  const advice = "save it as UTF-8, or as UTF-16 with a byte-order mark";
  let text: string;
  try {
    text = decoders[encoding].decode(bytes);
  } catch {
    throw invalidRequest(`${subject} is not valid ${encoding} text: ${advice}`);
  }
  if (text.includes("\0")) throw invalidRequest(`${subject} is not valid text, since it holds zero bytes: ${advice}`);
  return text;
}
