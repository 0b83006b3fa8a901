import { existsSync, readFileSync } from "node:fs";

// One folder further up when this runs from `dist`.
const manifest = ["../../package.json", "../../../package.json"]
  .map((path) => new URL(path, import.meta.url))
  .find(existsSync) as URL;

export const VERSION: string = JSON.parse(readFileSync(manifest, "utf8")).version;
