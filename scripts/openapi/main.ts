// Writes gen/openapi.json and docs/reference.md under the folder that its argument names.
import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { documentOf } from "./document.js";
import { servicesOf } from "./image.js";
import { referenceOf } from "./reference.js";

function write(name: string, text: string): void {
  const path = join(process.argv[2] ?? ".", name);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}

const services = servicesOf(execFileSync("buf", ["build", "--output", "-"], { maxBuffer: 2 ** 26 }));
const { version } = JSON.parse(readFileSync("package.json", "utf8"));
write("gen/openapi.json", `${JSON.stringify(documentOf(services, version), null, 2)}\n`);
write("docs/reference.md", referenceOf(services));
