// The build holds copies of other people's code, and so must hold their licences.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";

function noticeOf(folder) {
  const { name, version, license } = JSON.parse(readFileSync(`${folder}/package.json`, "utf8"));
  const files = readdirSync(folder).filter((file) => /^(licen[cs]e|notice|copying)/i.test(file));
  return [`${name} ${version} (${license})`, ...files.map((file) => readFileSync(`${folder}/${file}`, "utf8"))].join(
    "\n\n",
  );
}

/** `inputs` are the paths of the files that were bundled. */
export function writeNotices(inputs) {
  const folders = new Set(inputs.flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []));
  writeFileSync(
    "dist/THIRD-PARTY-NOTICES.txt",
    [...folders]
      .sort()
      .map(noticeOf)
      .join(`\n\n${"-".repeat(80)}\n\n`),
  );
}
