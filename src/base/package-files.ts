import { existsSync } from "node:fs";

function findRoot(folder: URL): URL {
  return existsSync(new URL("package.json", folder)) ? folder : findRoot(new URL("..", folder));
}

const ROOT = findRoot(new URL(".", import.meta.url));

/** A file of the package, whether this runs from the sources or from the build. */
export const packageFile = (path: string): URL => new URL(path, ROOT);
