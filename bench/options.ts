import { existsSync } from "node:fs";
import { join } from "node:path";
import { Command, InvalidArgumentError, Option } from "commander";
import { namesAmong, parseCount, parseScale } from "./flag-values.js";
import { workloadsAt } from "./workloads.js";

export type Sizes = [small: number, large: number];

/** In seconds, but for `rounds`. */
export interface Timing {
  seconds: number;
  rounds: number;
  warmUp: number;
  quiet: number;
}

/** On two cores, V8 takes 10 s under load to compile the server. */
const FULL: Timing = { seconds: 5, rounds: 3, warmUp: 10, quiet: 15 };
const QUICK: Timing = { seconds: 3, rounds: 1, warmUp: 4, quiet: 4 };

export interface Options extends Timing {
  only?: string[];
  long?: boolean;
  quick?: boolean;
  scale: number;
  profile?: string;
  against?: string;
  growth?: "scale" | "routing";
  sizes?: Sizes;
}

const NAMES = workloadsAt(1).map(({ name }) => name);

const defaultsOf = (name: keyof Timing): string => `(${FULL[name]}; with --quick, ${QUICK[name]})`;

function parseCheckout(folder: string): string {
  if (!existsSync(join(folder, "dist/main.js"))) throw new InvalidArgumentError("It has no build: run npm ci there.");
  return folder;
}

function parseSizes(text: string): Sizes {
  const [small = 0, large = 0] = /^\d{1,8},\d{1,8}$/.test(text) ? text.split(",").map(Number) : [];
  if (small < 1 || large <= small) throw new InvalidArgumentError("Give two whole numbers, such as 5000,30000.");
  return [small, large];
}

/** Ends the process after `--help` or a bad flag. */
export function readOptions(): Options {
  const flags = new Command("npm run bench --")
    .description("Measures Hookwright beside a relay that stores nothing. Both run on the Node that runs this.")
    .option("--only <names>", `some of ${NAMES.join(",")}`, namesAmong(NAMES))
    .option("--long", "also the workloads that take minutes")
    .option("--quick", "rough figures, for tuning: one short round")
    .option("--seconds <count>", `how long each round publishes ${defaultsOf("seconds")}`, parseCount)
    .option("--rounds <count>", `how many rounds each figure is the median of ${defaultsOf("rounds")}`, parseCount)
    .option("--warm-up <seconds>", `how long a server is loaded before its rounds ${defaultsOf("warmUp")}`, parseCount)
    .option("--quiet <seconds>", `the quiet time of the workloads that have one ${defaultsOf("quiet")}`, parseCount)
    .option("--scale <factor>", "fewer applications, a narrower fan-out and a shorter backlog", parseScale, 1)
    .option("--profile <dir>", "write a CPU profile of each server process there; this slows it")
    .option("--against <dir>", "the baseline is another checkout, which must be built", parseCheckout)
    .addOption(
      new Option("--growth <name>", "instead, compare Hookwright with itself at two sizes")
        .choices(["scale", "routing"])
        .conflicts(["only", "profile", "against"]),
    )
    .option(
      "--sizes <small,large>",
      "deliveries for scale (100000,1000000), endpoints for routing (10,10000)",
      parseSizes,
    )
    .parse()
    .opts<Omit<Options, keyof Timing> & Partial<Timing>>();
  return { ...(flags.quick ? QUICK : FULL), ...flags };
}
