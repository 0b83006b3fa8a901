// Generated descriptors carry no comments, so help is read from the proto files, which ship in the package.
import { readFileSync } from "node:fs";
import type { DescField, DescFile, DescMethod } from "@bufbuild/protobuf";
import { packageFile } from "../../base/package-files.js";

const FOLDER = packageFile("proto/");
const DECLARATION = /^(?:message|service) (\w+)|^ {2}(?:rpc (\w+)|\w.* (\w+) = \d)/;

const files = new Map<DescFile, Map<string, string>>();

/** By `Parent.member`. It relies on the layout that `buf format` gives. */
function readComments(file: DescFile): Map<string, string> {
  const comments = new Map<string, string>();
  let parent = "";
  let above: string[] = [];
  for (const line of readFileSync(new URL(`${file.name}.proto`, FOLDER), "utf8").split("\n")) {
    const [, opened, rpc, field] = DECLARATION.exec(line) ?? [];
    parent = opened ?? parent;
    if (rpc ?? field) comments.set(`${parent}.${rpc ?? field}`, above.join(" "));
    above = line.startsWith("  // ") ? [...above, line.slice(5).trim()] : [];
  }
  return comments;
}

/** Without the sentences that are about one protocol. */
export function commentOf({ parent, name }: DescField | DescMethod): string {
  const comments = files.get(parent.file) ?? readComments(parent.file);
  files.set(parent.file, comments);
  const sentences = (comments.get(`${parent.name}.${name}`) ?? "").split(/(?<=\.) (?=[A-Z`])/);
  return sentences.filter((sentence) => !/REST|gRPC|`Idempotency-Key`|update_mask/.test(sentence)).join(" ");
}
