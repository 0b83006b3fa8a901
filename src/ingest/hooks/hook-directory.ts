import { LRUCache } from "lru-cache";
import { createBatcher } from "../../base/batcher.js";
import { clock } from "../../base/clock.js";
import { isId } from "../../base/ids.js";
import { type Sealed, type SecretBox, unlessDamaged } from "../../base/secret-box.js";
import type { ConfigCache } from "../../config/config-cache.js";
import type { ProjectConfig } from "../../config/project-config.js";
import type { HookDoc } from "../../model/hook.js";
import type { Store } from "../../store/store.js";
import { equalInConstantTime } from "./providers/verify.js";

export interface OpenHook {
  hook: HookDoc;
  config: ProjectConfig;
}

export interface HookDirectory {
  /** Nothing for an unknown hook and for a wrong token alike. */
  open(id: string, token: string): Promise<OpenHook | undefined>;
  /** Only of a hook that this process has looked up before. */
  projectOf(id: string): string | undefined;
}

export function createHookDirectory(store: Store, configs: ConfigCache, box: SecretBox): HookDirectory {
  const projects = new LRUCache<string, string>({ max: 100_000 });
  const lookUp = createBatcher<string, string | undefined>({
    maxWeight: 1000,
    async run(ids) {
      const found = await store.hooks.projectsOf([...new Set(ids)]);
      for (const [id, project] of found) projects.set(id, project);
      return ids.map((id) => found.get(id));
    },
  });

  function opened(config: ProjectConfig | undefined, id: string, given: string): OpenHook | undefined {
    const hook = config?.project.deletedAt ? undefined : config?.hooks.byId.get(id);
    const fits = (token: Sealed): boolean => unlessDamaged(() => equalInConstantTime(given, box.open(token))) === true;
    const previous = hook?.previousToken;
    const isRight =
      hook && (fits(hook.token) || (previous && previous.expiresAt > clock.now() && fits(previous.token)));
    return config && hook && isRight ? { hook, config } : undefined;
  }

  async function open(id: string, token: string): Promise<OpenHook | undefined> {
    const project = isId("hook", id) ? (projects.get(id) ?? (await lookUp(id))) : undefined;
    const recent = project && (await configs.recent(project));
    if (!recent) return undefined;
    // A hook that was made or rotated through another node a moment ago must not lose a request.
    return opened(recent, id, token) ?? opened(await configs.current(project), id, token);
  }

  return { open, projectOf: (id) => projects.get(id) };
}
