import { Command } from "commander";
import { StartupError } from "../base/errors.js";
import { VERSION } from "../base/version.js";
import { flagOf, parseSwitch, SETTINGS, variableOf } from "../node/settings.js";

const program = new Command("hookwright").description("A self-hosted webhook service.").version(VERSION);

// Commands are imported when they run, so that `--help` is quick.
const serve = program
  .command("serve")
  .description("run the API and the workers")
  .action(async (flags) => (await import("./serve.js")).serve(flags));
for (const [name, setting] of Object.entries(SETTINGS)) {
  const fallback = "fallback" in setting ? `, default ${setting.fallback}` : "";
  const value = setting.parse === parseSwitch ? "[true|false]" : "<value>";
  serve.option(`${flagOf(name)} ${value}`, `${setting.help} (${variableOf(name)}${fallback})`);
}

program
  .command("demo")
  .description("show a fan-out, a retry, an ordered stream and a dead letter, on temporary data")
  .action(async () => (await import("./demo/demo.js")).demo());

try {
  await program.parseAsync();
} catch (error) {
  console.error(error instanceof StartupError ? `hookwright: ${error.message}` : error);
  process.exit(1);
}
