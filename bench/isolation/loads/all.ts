import { type Load, together } from "../load.js";
import * as answers from "./answers.js";
import * as expressions from "./expressions.js";
import * as fanOut from "./fan-out.js";
import * as floods from "./floods.js";
import * as management from "./management.js";
import * as ordering from "./ordering.js";
import * as readers from "./readers.js";

/** Runs the loads at the same time, each in a project of its own. */
const atOnce = (name: string, title: string, loads: Load[]): Load => ({
  name,
  title,
  async run(arena) {
    const outcomes = loads.map(async (load) => load.run({ ...arena, tenant: await arena.newTenant() }));
    return together(...(await Promise.all(outcomes)));
  },
});

const MIXED = [floods.batches, floods.largeToHanging, answers.hugeHeaders, expressions.slowFilters, fanOut.broadcasts];

export const LOADS: Load[] = [
  ...[fanOut, answers, floods, ordering, readers, expressions, management].flatMap((group) =>
    Object.values<Load>(group),
  ),
  atOnce("several-hanging", "Six projects run hanging-crowd at once", Array(6).fill(fanOut.hangingCrowd)),
  atOnce("several-mixed", `A project each for ${MIXED.map(({ name }) => name).join(", ")}`, MIXED),
];
