import type { Command } from "commander";

export const addServerOptions = (command: Command): Command =>
  command
    .option("--server <url>", "The server's address (HOOKWRIGHT_URL).")
    .option("--project <id>", "The project, for a key that has several (HOOKWRIGHT_PROJECT).");
