// What the generators of the SDKs share.
import { readdirSync, readFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { run } from "./project.mjs";

const PROTOS = "proto/hookwright/v1";

function pluralOf(name) {
  if (/(s|Dlq|Encryption)$/.test(name)) return name;
  return /[^aeiou]y$/.test(name) ? `${name.slice(0, -1)}ies` : `${name}s`;
}

/** Each proto file's stem, its messages and enums, and its services with their names on a client. */
export function readProtos() {
  return readdirSync(PROTOS)
    .sort()
    .map((file) => {
      const text = readFileSync(join(PROTOS, file), "utf8");
      const namesOf = (kind) => [...text.matchAll(new RegExp(`^(?:${kind}) (\\w+)`, "gm"))].map(([, name]) => name);
      const services = namesOf("service").map((name) => ({ name, field: pluralOf(name.replace(/Service$/, "")) }));
      return { stem: file.replace(/\.proto$/, ""), types: namesOf("message|enum"), services };
    });
}

/** Runs an SDK's `buf.gen.yaml` with the plugins in the folder `tools`. */
export function generateWith(tools, language, root) {
  const { PATH } = process.env;
  process.env.PATH = tools + delimiter + PATH;
  run("buf", "generate", "--template", `sdks/${language}/buf.gen.yaml`, "--output", root);
  process.env.PATH = PATH;
}
