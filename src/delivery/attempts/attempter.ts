import { clock } from "../../base/clock.js";
import { describeError } from "../../base/errors.js";
import type { Logger } from "../../base/log.js";
import { DecryptionError } from "../../base/secret-box.js";
import type { DeliveryRules } from "../../config/rules.js";
import type { Interruption, Sender } from "../../destinations/http/sender.js";
import { NOBODY_LISTENS } from "../../destinations/listener/listeners.js";
import type { Attempt, DeliveryRow } from "../../model/delivery.js";
import type { Meter } from "../../telemetry/meter.js";
import type { Metrics } from "../../telemetry/metrics.js";
import { type Decision, decide, giveUp, handBack } from "../outcomes/decide.js";
import type { ContentCache } from "./content-cache.js";
import type { Preparer } from "./preparer.js";

/** Makes one attempt and decides what follows. It never rejects. */
export type Attempter = (row: DeliveryRow, rules: DeliveryRules, interruption: Interruption) => Promise<Decision>;

interface AttempterParts {
  contents: ContentCache;
  prepare: Preparer;
  send: Sender;
  meter: Meter;
  metrics: Metrics;
  log: Logger;
}

export function createAttempter({ contents, prepare, send, meter, metrics, log }: AttempterParts): Attempter {
  function report({ row, status }: Decision, { result, status: httpStatus, durationMs, error }: Attempt): void {
    const { _id: delivery, event, project, endpoint } = row;
    meter.count(project, "attempts", 1);
    metrics.attempts.inc({ result });
    metrics.attemptSeconds.observe(durationMs / 1000);
    const level = status === "delivered" ? "debug" : "info";
    if (!log.isLevelEnabled(level)) return;
    const attempt = row.attempts + 1;
    log[level](
      { project, event, delivery, endpoint, attempt, result, httpStatus, durationMs, error, status },
      "attempt",
    );
  }

  return async (row, rules, interruption) => {
    const { address, policy, config } = rules;
    if (!address) return giveUp(row, "endpoint_not_found", policy);
    try {
      const prepared = await prepare(row, await contents.load(row), config);
      if (prepared === "unmatched") return { row, status: "skipped" };
      if ("reason" in prepared) return { ...giveUp(row, prepared.reason, policy), error: prepared.error };

      const message = { eventId: row.event, attemptNumber: row.attempts + 1, content: prepared.content };
      const attempted = await send(message, address, rules, interruption);
      if (!attempted && !interruption.requested)
        return { ...handBack(row), halt: { state: "paused", reason: NOBODY_LISTENS } };
      if (!attempted) return handBack(row);
      const decision = decide(row, attempted, policy);
      report(decision, attempted.attempt);
      return decision;
    } catch (error) {
      if (error instanceof DecryptionError) return giveUp(row, "secret_decryption_failed", policy);
      log.warn({ delivery: row._id, error: describeError(error) }, "could not begin an attempt");
      return { ...handBack(row), due: clock.now() + 1000 };
    }
  };
}
