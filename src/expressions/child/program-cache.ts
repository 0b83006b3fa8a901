import { KIB } from "../../base/limits.js";
import { Tally } from "../../base/tally.js";

/** A rough guess at the memory that a compiled source takes. */
const compiledBytes = (key: string): number => KIB + 32 * key.length;

/** Compiled sources. When it is full the project that holds most gives way, so none can evict one that holds less. */
export class ProgramCache<Program> {
  /** Each project's programs, the least recently used first. */
  readonly #byProject = new Map<string, Map<string, Program>>();
  readonly #held = new Tally();

  constructor(private readonly maxBytes: number) {}

  get(project: string, key: string): Program | undefined {
    const own = this.#byProject.get(project);
    const program = own?.get(key);
    if (program !== undefined && own?.delete(key)) own.set(key, program);
    return program;
  }

  set(project: string, key: string, program: Program): void {
    this.delete(project, key);
    this.#byProject.set(project, (this.#byProject.get(project) ?? new Map<string, Program>()).set(key, program));
    this.#held.add(project, compiledBytes(key));
    while (this.#held.total > this.maxBytes) this.#evict();
  }

  delete(project: string, key: string): void {
    const own = this.#byProject.get(project);
    if (!own?.delete(key)) return;
    this.#held.add(project, -compiledBytes(key));
    if (own.size === 0) this.#byProject.delete(project);
  }

  #evict(): void {
    const largest = [...this.#byProject.keys()].reduce((a, b) => (this.#held.of(b) > this.#held.of(a) ? b : a));
    const [oldest] = this.#byProject.get(largest)?.keys() ?? [];
    this.delete(largest, oldest as string);
  }
}
