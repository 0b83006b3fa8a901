// What must happen between an attempt and the storing of its outcome. It all comes first, so that a crash cannot lose it.

import { createBatcher } from "../../base/batcher.js";
import { describeError } from "../../base/errors.js";
import { createFairGate } from "../../base/fair-gate.js";
import type { Logger } from "../../base/log.js";
import type { ConfigCache } from "../../config/config-cache.js";
import type { ConfigChanges } from "../../config/config-changes.js";
import type { DeliveryRow } from "../../model/delivery.js";
import { type EndpointDoc, withState } from "../../model/endpoint.js";
import { isOwnType } from "../../model/event-types.js";
import { circuitNotice, deadNotice, type Notify, type Report } from "../../model/notices.js";
import type { OutcomeStore } from "../../store/outcomes.js";
import { retryWhileTransient } from "../../store/retry.js";
import type { Decision, Halt } from "./decide.js";
import type { Recorded, Recorder } from "./recorder.js";

export interface Conclusion {
  decision: Decision;
  /** Whether anything waits for it to be stored. */
  isAwaited: boolean;
  circuit?: "opened" | "closed";
}

/** It never rejects. */
export type Conclude = (conclusion: Conclusion) => Promise<Recorded>;

interface ConcludeParts {
  configs: Pick<ConfigCache, "cached">;
  changes: Pick<ConfigChanges, "modifyEndpoint" | "pauseHook">;
  notify: Notify;
  report: Report;
  recorder: Pick<Recorder, "record">;
  outcomes: Pick<OutcomeStore, "areCurrent">;
  log: Logger;
}

export function createConclude({ configs, changes, notify, report, recorder, outcomes, log }: ConcludeParts): Conclude {
  const fewAtOnce = createFairGate({ total: 16, perTenant: 8 });
  const isCurrent = createBatcher({
    maxWeight: 1000,
    tenantOf: ({ project }: DeliveryRow) => project,
    run: outcomes.areCurrent,
  });

  async function halt({ state, reason }: Halt, { row, attempt }: Decision): Promise<unknown> {
    const { project, endpoint: id = "", hook } = row;
    const config = configs.cached(project);
    if (hook) return config?.hooks.byId.get(hook)?.state === "active" && changes.pauseHook(project, hook);
    function applies(endpoint: EndpointDoc | undefined): endpoint is EndpointDoc {
      const hasMoved = attempt !== undefined && attempt.url !== endpoint?.url;
      return endpoint !== undefined && !hasMoved && endpoint.state !== "disabled" && endpoint.state !== state;
    }
    // Many attempts may have ended alike, and only the first needs a write.
    if (config && !applies(config.endpoints.get(id))) return undefined;
    return changes.modifyEndpoint({ project }, id, (stored) =>
      applies(stored) ? withState(stored, state, reason) : stored,
    );
  }

  async function concludeInFull({ decision, isAwaited, circuit }: Conclusion): Promise<Recorded> {
    const { row, attempt } = decision;
    const config = configs.cached(row.project);
    const endpoint = config?.endpoints.get(row.endpoint ?? "");
    const reportTo = config?.hooks.byId.get(row.hook ?? "")?.report;
    try {
      // A row that was canceled during its last attempt is not given up.
      const isGivenUp =
        decision.reason !== undefined && (!attempt || (await retryWhileTransient(() => isCurrent(row))));
      const wanted = decision.reason && !isGivenUp && decision.halt?.state === "paused" ? undefined : decision.halt;
      if (wanted) await fewAtOnce(row.project, () => retryWhileTransient(() => halt(wanted, decision)));
      // Our own events raise none, and so cannot loop.
      if (circuit && endpoint && attempt && !isOwnType(row.type))
        await notify(circuitNotice(endpoint, circuit, attempt.id));
      if (isGivenUp && decision.status === "dead" && !isOwnType(row.type)) await notify(deadNotice(decision));
      if (reportTo && attempt) await report(decision, attempt, reportTo);
    } catch (error) {
      log.warn({ delivery: row._id, error: describeError(error) }, "could not change an endpoint's state");
    }
    return recorder.record(decision, isAwaited);
  }

  return (conclusion) => {
    const { decision, isAwaited, circuit } = conclusion;
    const isPlain = !circuit && !decision.halt && decision.status !== "dead" && !decision.row.hook;
    return isPlain ? recorder.record(decision, isAwaited) : concludeInFull(conclusion);
  };
}
