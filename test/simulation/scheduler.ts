// A fake clock and event loop. Every task belongs to a process, and so does whatever that task schedules, so a crash
// or a freeze stops exactly one node's work.
import type { Random } from "./random.js";

export interface Process {
  isDead: boolean;
  frozenUntil: number;
}

export const newProcess = (): Process => ({ isDead: false, frozenUntil: 0 });

class Task {
  isCanceled = false;
  constructor(
    public at: number,
    readonly owner: Process,
    readonly run: () => void,
  ) {}

  unref(): this {
    return this;
  }
}

const DAY_MS = 86_400_000;
/** A run that needs more is spinning. */
const MAX_TASKS = 500_000;
/** Ids never step back in time, so each run starts later than the one before. */
let lastEpoch = Math.ceil(Date.now() / DAY_MS) * DAY_MS;

/** A tick runs only once every pending promise callback has. */
const promisesSettled = (): Promise<void> => new Promise((resume) => process.nextTick(resume));

export class Scheduler {
  /** Milliseconds since the run began. */
  now = 0;
  /** Owns what outlives every node: the stores, the receivers and the script. */
  readonly outside = newProcess();
  #current = this.outside;
  /** The next to run is the last. */
  readonly #tasks: Task[] = [];
  #tasksRun = 0;

  after(ms: number, owner: Process, run: () => void): Task {
    return this.#insert(new Task(this.now + ms, owner, run));
  }

  async runUntil(time: number): Promise<void> {
    await promisesSettled();
    while ((this.#tasks.at(-1)?.at ?? Number.POSITIVE_INFINITY) <= time) {
      const task = this.#tasks.pop() as Task;
      if (task.isCanceled || task.owner.isDead) continue;
      if (task.owner.frozenUntil > task.at) {
        task.at = task.owner.frozenUntil;
        this.#insert(task);
        continue;
      }
      if (++this.#tasksRun > MAX_TASKS) throw new Error(`the engine is spinning at ${this.now} ms`);
      this.now = task.at;
      this.#current = task.owner;
      task.run();
      await promisesSettled();
    }
    this.now = time;
    this.#current = this.outside;
  }

  /** Replaces the timers, the clocks and `Math.random` while `body` runs. */
  async control<T>(random: Random, body: () => Promise<T>): Promise<T> {
    lastEpoch += DAY_MS;
    const epoch = lastEpoch;
    const real = { setTimeout, clearTimeout, setImmediate, performance };
    const [realNow, realRandom] = [Date.now, Math.random];
    Object.assign(globalThis, {
      setTimeout: (run: () => void, ms = 1) => this.after(Math.max(1, ms), this.#current, run),
      clearTimeout: (task?: Task) => task && Object.assign(task, { isCanceled: true }),
      setImmediate: (run: () => void) => this.after(0, this.#current, run),
      performance: { now: () => this.now },
    });
    Date.now = () => epoch + Math.floor(this.now);
    Math.random = random.next;
    try {
      return await body();
    } finally {
      Object.assign(globalThis, real);
      [Date.now, Math.random] = [realNow, realRandom];
    }
  }

  #insert(task: Task): Task {
    const tasks = this.#tasks;
    let place = tasks.length;
    for (; place > 0 && (tasks[place - 1] as Task).at <= task.at; place--) tasks[place] = tasks[place - 1] as Task;
    tasks[place] = task;
    return task;
  }
}
