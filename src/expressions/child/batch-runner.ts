import { LRUCache } from "lru-cache";
import { describeError, quotable } from "../../base/errors.js";
import { KIB } from "../../base/limits.js";
import { type Answer, type Batch, type Input, type Language, type Reply, type Stop, TURN_MS } from "../protocol.js";
import type { Engine, Program } from "./engine.js";
import { filterEngine } from "./filter/engine.js";
import { forgetPatterns } from "./patterns.js";
import { schemaEngine } from "./schema/engine.js";
import { runWithin } from "./time-limit.js";
import { transformEngine } from "./transform/engine.js";

type Task = Batch["tasks"][number];
type Source = Batch["sources"][number];

const ENGINES: Record<Language, Engine> = { filter: filterEngine, transform: transformEngine, schema: schemaEngine };

/** Parsing a larger payload could use up much of a task's budget, so it counts as preparation. */
const SMALL_PAYLOAD_BYTES = 16 * KIB;

const keyOf = ({ language, text }: Source): string => `${language} ${text}`;

/** A rough guess at the memory that a compiled source takes. */
const compiledBytes = (key: string): number => KIB + 32 * key.length;

function attempt<Value>(step: () => Value): Answer<Value> {
  try {
    return { value: step() };
  } catch (error) {
    const message = describeError(error);
    if (message.includes("call stack size")) return { error: "it nests or recurses beyond the limit of the stack" };
    if (/Invalid (string|array) length/.test(message)) return { error: "it builds a value beyond the limit of memory" };
    return { error: quotable(message) };
  }
}

/** Runs the tasks of a batch in order, until one is stopped or the turn is over. `announce` precedes each step. */
export function createBatchRunner(cacheBytes: number, announce: (task: number) => void): (batch: Batch) => Reply {
  // Never touched under a time limit, which could stop it halfway through a change.
  const cache = new LRUCache<string, Answer<Program>>({
    maxSize: cacheBytes,
    sizeCalculation: (_, key) => Math.min(compiledBytes(key), cacheBytes),
  });

  return ({ sources, inputs, tasks, budget, patience }) => {
    const programs = sources.map((source) => cache.get(keyOf(source)));
    const subjects: (Answer | undefined)[] = [];
    const answers: Answer[] = [];
    const turnEndsAt = performance.now() + TURN_MS;

    const sourceOf = (task: Task) => sources[task.source] as Source;
    const nextTask = () => (performance.now() < turnEndsAt ? tasks[answers.length] : undefined);

    function subjectOf(task: Task, input: number): Answer {
      subjects[input] ??= attempt(() => ENGINES[sourceOf(task).language].read(inputs[input] as Input));
      return subjects[input];
    }

    function isPrepared({ source, input }: Task): boolean {
      if (!programs[source]) return false;
      return input === undefined || !!subjects[input] || (inputs[input]?.payload?.length ?? 0) <= SMALL_PAYLOAD_BYTES;
    }

    function prepare(task: Task): void {
      const { language, text } = sourceOf(task);
      announce(answers.length);
      programs[task.source] ??= attempt(() => ENGINES[language].compile(text));
      if (task.input !== undefined) subjectOf(task, task.input);
    }

    function answer(task: Task): Answer {
      const program = programs[task.source] as Answer<Program>;
      if ("error" in program) return program;
      if (task.input === undefined) return { value: undefined };
      const subject = subjectOf(task, task.input);
      return "error" in subject ? subject : attempt(() => program.value.run(subject.value));
    }

    // Setting a time limit starts a thread, which costs more than most tasks, so those of a turn share one.
    function runPrepared(first: Task): void {
      for (let task: Task | undefined = first; task && isPrepared(task); task = nextTask()) {
        announce(answers.length);
        answers.push(answer(task));
      }
    }

    function stop(why: Stop): Reply {
      const task = tasks[answers.length];
      forgetPatterns();
      if (!task) return { answers };
      cache.delete(keyOf(sourceOf(task)));
      return { answers, stopped: { task: answers.length, why } };
    }

    for (let next = tasks[0]; next; next = nextTask()) {
      const task = next;
      if (!isPrepared(task)) {
        const end = runWithin(budget.prepareMs, budget.prepareMs * patience, () => prepare(task));
        if (end !== "done") return stop(end === "overran" ? "prepared-too-long" : "interrupted");
        cache.set(keyOf(sourceOf(task)), programs[task.source]);
      }
      const end = runWithin(budget.runMs, budget.runMs * patience + TURN_MS, () => runPrepared(task));
      if (end !== "done") return stop(end === "overran" ? "ran-too-long" : "interrupted");
    }
    return { answers };
  };
}
