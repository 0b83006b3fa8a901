const KEEP_URL_MS = 60_000;

/** Saves a file. Its type is opaque, so that a browser never renders it in this origin. */
export function download(fileName: string, parts: (string | Uint8Array)[]): void {
  const href = URL.createObjectURL(new Blob(parts as BlobPart[], { type: "application/octet-stream" }));
  Object.assign(document.createElement("a"), { href, download: fileName }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEEP_URL_MS);
}
