import { describeError, quotable } from "../../base/errors.js";
import {
  type Answer,
  type Batch,
  type Input,
  type Language,
  type Reply,
  type Stop,
  type Task,
  TURN_MS,
} from "../protocol.js";
import type { Engine, Program } from "./engine.js";
import { filterEngine } from "./filter/engine.js";
import { forgetPatterns } from "./patterns.js";
import { ProgramCache } from "./program-cache.js";
import { schemaEngine } from "./schema/engine.js";
import { runWithin } from "./time-limit.js";
import { transformEngine } from "./transform/engine.js";

const ENGINES: Record<Language, Engine> = { filter: filterEngine, transform: transformEngine, schema: schemaEngine };

// An object that occurs many times in a reply is sent once.
const TRUE = { value: true };
const FALSE = { value: false };

function attempt<Value>(step: () => Value): Answer<Value> {
  try {
    const value = step();
    return (value === true ? TRUE : value === false ? FALSE : { value }) as Answer<Value>;
  } catch (error) {
    const message = describeError(error);
    if (message.includes("call stack size")) return { error: "it nests or recurses beyond the limit of the stack" };
    if (/Invalid (string|array) length/.test(message)) return { error: "it builds a value beyond the limit of memory" };
    return { error: quotable(message) };
  }
}

/** Works on a batch in order, until an evaluation is stopped or the turn is over. `announce` precedes each task. */
export function createBatchRunner(cacheBytes: number, announce: (task: number) => void): (batch: Batch) => Reply {
  // Never touched under a time limit, which could stop it halfway through a change.
  const cache = new ProgramCache<Answer<Program>>(cacheBytes);

  return ({ sources, inputs, tasks, budget, patience }) => {
    const keyOf = ({ language }: Task, source: number): string => `${language} ${sources[source]}`;
    /** `null` for one that is known not to be in the cache. */
    const programs: (Answer<Program> | null | undefined)[] = new Array(sources.length);
    const compiled: { task: Task; source: number; program: Answer<Program> }[] = [];
    const subjects: (Answer | undefined)[] = [];
    const answers: Answer[] = [];
    const spentMs = tasks.map(() => 0);
    const at = { task: 0, place: 0 };

    /** Takes a step for each evaluation, until one returns false or the turn is over. */
    function walk(step: (task: Task, source: number) => boolean): void {
      let now = performance.now();
      const turnEndsAt = now + TURN_MS;
      for (const [index, task] of tasks.entries()) {
        Object.assign(at, { task: index, place: 0 });
        announce(index);
        for (const [place, source] of task.sources.entries()) {
          at.place = place;
          const before = now;
          if (!step(task, source)) return;
          now = performance.now();
          spentMs[index] = (spentMs[index] ?? 0) + now - before;
          if (now >= turnEndsAt) return;
        }
      }
    }

    function prepare(task: Task, source: number): true {
      const { language, input } = task;
      if (!programs[source]) {
        const program = attempt(() => ENGINES[language].compile(sources[source] as string));
        programs[source] = program;
        compiled.push({ task, source, program });
      }
      if (input !== undefined) subjects[input] ??= attempt(() => ENGINES[language].read(inputs[input] as Input));
      return true;
    }

    function evaluate({ input }: Task, source: number): boolean {
      const program = programs[source];
      const subject = input === undefined ? null : subjects[input];
      if (!program || subject === undefined) return false;
      if ("error" in program) answers.push(program);
      else if (!subject) answers.push({ value: undefined });
      else answers.push("error" in subject ? subject : attempt(() => program.value.run(subject.value)));
      return true;
    }

    // Setting a time limit starts a thread, which costs more than most steps, so those of a turn share one.
    function walkWithin(budgetMs: number, overrun: Stop, step: typeof evaluate): Stop | undefined {
      const end = runWithin(budgetMs, budgetMs * patience + TURN_MS, () => walk(step));
      return end === "done" ? undefined : end === "overran" ? overrun : "interrupted";
    }

    for (const task of tasks) {
      for (const source of task.sources) {
        if (programs[source] === undefined) programs[source] = cache.get(task.project, keyOf(task, source)) ?? null;
      }
    }
    const unprepared = walkWithin(budget.prepareMs, "prepared-too-long", prepare);
    for (const { task, source, program } of compiled) cache.set(task.project, keyOf(task, source), program);
    const why = unprepared ?? walkWithin(budget.runMs, "ran-too-long", evaluate);
    if (!why) return { answers, spentMs };

    const task = tasks[at.task] as Task;
    forgetPatterns();
    cache.delete(task.project, keyOf(task, task.sources[at.place] ?? 0));
    return { answers, spentMs, stopped: { ...at, why } };
  };
}
