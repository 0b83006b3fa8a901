import { Command, InvalidArgumentError, Option } from "commander";
import { WORKLOADS } from "./workloads.js";

export type Sizes = [small: number, large: number];

export interface Options {
  only?: string[];
  long?: boolean;
  seconds: number;
  rounds: number;
  profile?: string;
  growth?: "scale" | "routing";
  sizes?: Sizes;
}

const NAMES = WORKLOADS.map(({ name }) => name);

function parseNames(text: string): string[] {
  const names = text.split(",");
  if (!names.every((name) => NAMES.includes(name))) throw new InvalidArgumentError(`Choose from ${NAMES.join(", ")}.`);
  return names;
}

function parseCount(text: string): number {
  if (!/^[1-9]\d{0,2}$/.test(text)) throw new InvalidArgumentError("Give a whole number from 1 to 999.");
  return Number(text);
}

function parseSizes(text: string): Sizes {
  const [small = 0, large = 0] = /^\d{1,8},\d{1,8}$/.test(text) ? text.split(",").map(Number) : [];
  if (small < 1 || large <= small) throw new InvalidArgumentError("Give two whole numbers, such as 5000,30000.");
  return [small, large];
}

/** Ends the process after `--help` or a bad flag. */
export const readOptions = (): Options =>
  new Command("npm run bench --")
    .description("Measures Hookwright beside a relay that stores nothing.")
    .option("--only <names>", `some of ${NAMES.join(",")}`, parseNames)
    .option("--long", "also the workloads with a million records, which take minutes")
    .option("--seconds <count>", "how long each round publishes", parseCount, 5)
    .option("--rounds <count>", "how many rounds each figure is the median of", parseCount, 3)
    .option("--profile <dir>", "write the server's CPU profiles there; this slows it")
    .addOption(
      new Option("--growth <name>", "instead, compare Hookwright with itself at two sizes")
        .choices(["scale", "routing"])
        .conflicts(["only", "profile"]),
    )
    .option(
      "--sizes <small,large>",
      "deliveries for scale (100000,1000000), endpoints for routing (10,10000)",
      parseSizes,
    )
    .parse()
    .opts();
