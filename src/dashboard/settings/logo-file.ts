import { formatCount } from "../ui/format.js";

export const LOGO_TYPES = ["image/png", "image/jpeg", "image/webp", "image/svg+xml"];

/** The most that fits in the API's 65,536 characters, as base64 after the longest `data:` prefix. */
const MAX_LOGO_BYTES = Math.floor((65_536 - "data:image/svg+xml;base64,".length) / 4) * 3;

/** The file as a `data:` URL. Throws a sentence that says why it cannot be a logo. */
export async function readLogo(file: File): Promise<string> {
  if (!LOGO_TYPES.includes(file.type)) throw new Error(`${file.name} is not a PNG, JPEG, WebP or SVG image.`);
  if (file.size > MAX_LOGO_BYTES) {
    const [size, limit] = [file.size, MAX_LOGO_BYTES].map(formatCount);
    throw new Error(`${file.name} is too large: it has ${size} bytes, and a logo may have ${limit}.`);
  }
  const bytes = new Uint8Array(await file.arrayBuffer());
  const src = `data:${file.type};base64,${btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""))}`;
  await Object.assign(new Image(), { src })
    .decode()
    .catch(() => Promise.reject(new Error(`${file.name} cannot be read as an image.`)));
  return src;
}
