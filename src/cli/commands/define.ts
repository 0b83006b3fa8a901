// Makes commands of the catalogue's entries.
import { type DescMessage, getOption } from "@bufbuild/protobuf";
import { FieldMaskSchema } from "@bufbuild/protobuf/wkt";
import type { Command } from "commander";
import { http } from "../../../gen/google/api/annotations_pb.js";
import { JobSchema } from "../../../gen/hookwright/v1/job_pb.js";
import { readRequest } from "../../model/wire/read-request.js";
import { CliError } from "../exit.js";
import { COMMANDS } from "./catalogue.js";
import type { CommandSpec, Invocation } from "./command.js";
import { dashed, FILTER, type FieldFlag, flagsOf, jsonOf, type Member, objectOf, optionsOf } from "./field-flags.js";
import { commentOf } from "./proto-comments.js";
import { addServerOptions } from "./server-options.js";

const holds = (schema: DescMessage, type: DescMessage): boolean =>
  schema.fields.some(({ message }) => message === type);

function addOwnOptions(command: Command, { method, options = {}, confirm }: CommandSpec): void {
  for (const [flags, help] of Object.entries(options)) command.option(flags, help);
  if (method.output.field.pagination) command.option("--all", "Reads every page.");
  if (holds(method.input, FieldMaskSchema)) {
    const help = "Restores the default of what a flag sets. May be repeated.";
    command.option("--unset <flag>", help, (name, earlier: string[] = []) => [...earlier, name]);
  }
  if (confirm) command.option("-y, --yes", "Does not ask first.");
  if (confirm && holds(method.output, JobSchema)) command.option("--no-wait", "Returns once the job has started.");
  addServerOptions(command).option("--json", "Prints JSON, in the form of the REST API.");
}

/** `name` is a flag, or the prefix that those of a nested message share. */
function unsetMember(name: string, flags: FieldFlag[]): Member {
  const paths = flags.flatMap(({ path }) => [path, path.slice(0, 1)]);
  const path = paths.find((each) => dashed(each.join("-")) === dashed(name));
  if (!path) throw new CliError(`--unset: there is no flag --${name}`);
  return { path, json: "null" };
}

function define(command: Command, fullName: string, spec: CommandSpec): void {
  const { method, omit = [] } = spec;
  const inPath = [...String(getOption(method, http).pattern.value).matchAll(/\{(\w+)\}/g)].map(([, name]) => name);
  const args = method.input.fields.filter(({ name }) => inPath.includes(name) || spec.args?.includes(name));
  const flags = flagsOf(method.input, [...omit, ...args.map(({ name }) => name)]);

  for (const arg of args)
    command.argument(`<${dashed(arg.name)}${arg.fieldKind === "list" ? "..." : ""}>`, commentOf(arg));
  addOwnOptions(command, spec);
  command.optionsGroup("Fields:");
  const added = flags.map((flag) => {
    const options = optionsOf(flag);
    for (const option of options) command.addOption(option);
    return { flag, key: options[0].attributeName() };
  });
  command.optionsGroup("Options:");
  const examples = spec.examples ?? [args.map(({ name }) => name.toUpperCase()).join(" ")];
  const lines = examples.map((example) => `  hookwright ${fullName} ${example}`.trimEnd());
  command.addHelpText("after", `\nExamples:\n${lines.join("\n")}`);

  command.action(async () => {
    const options = command.opts();
    const given = added.filter(({ key }) => options[key] !== undefined);
    const members: Member[] = [
      ...args.map(({ name }, at) => ({ path: [name], json: JSON.stringify(command.processedArgs[at]) })),
      ...given.map(({ flag, key }) => ({ path: flag.path, json: jsonOf(flag, options[key]) })),
      ...(options.unset ?? []).map((name: string) => unsetMember(name, flags)),
    ];
    const isUnfiltered = given.length === 0 && flags.some(({ path }) => path[0] === FILTER);
    if (isUnfiltered) members.push({ path: [FILTER], json: "{}" });
    const request = readRequest(method.input, { body: objectOf(members), query: "", pathFields: {} });
    // The mask names what changes, which the id does not.
    const { updateMask } = request as { updateMask?: { paths: string[] } };
    if (updateMask) updateMask.paths = updateMask.paths.filter((path) => !inPath.includes(path));

    const { connect } = await import("../client/connection.js");
    const api = connect(await (await import("../client/credentials.js")).credentialsOf(options));
    if (spec.confirm && !options.yes) {
      const chosen = [...command.args, ...given.map(({ flag, key }) => `${flag.name} ${options[key]}`)];
      const { confirm } = await import("../terminal/prompts.js");
      await confirm(`${spec.confirm} (${chosen.join(", ") || "no filter, so all of them"}) at ${api.url}`);
    }
    const { run } = await (spec.action?.() ?? import("../actions/call.js"));
    await run({ api, method, request, options } as Invocation<never>);
  });
}

/** Fills in a top-level command: its subcommands, or its own flags. */
export function defineCommands(parent: Command): void {
  for (const [fullName, spec] of Object.entries(COMMANDS)) {
    const [group, name] = fullName.split(" ");
    if (group !== parent.name()) continue;
    const description = spec.summary ?? commentOf(spec.method);
    const summary = description.replace(/\. .*/, ".");
    define(name ? parent.command(name).description(description).summary(summary) : parent, fullName, spec);
  }
}
