import type { ProjectConfig } from "../../config/project-config.js";
import { policyFor } from "../../config/rules.js";
import type { LaneOwner } from "../../model/lane.js";
import { resolvePolicy } from "../../model/retry-policy.js";
import type { LaneRules } from "./lane-protocol.js";

const OF_NO_PROJECT: LaneRules = { state: "held", activeSince: 0, lastWithdrawal: 0, policyOf: () => resolvePolicy() };

/** `config` is missing once the project has been purged. */
export function laneRulesOf(owner: LaneOwner, config: ProjectConfig | undefined): LaneRules {
  if (!config) return OF_NO_PROJECT;
  const settings = config.recipientOf(owner);
  return {
    state: config.hasLost(owner) ? "gone" : config.holds(settings) ? "held" : "active",
    settings,
    activeSince: Math.max(
      settings?.stateSince ?? 0,
      config.applicationOf(settings)?.stateSince ?? 0,
      config.project.stateSince ?? 0,
    ),
    lastWithdrawal: config.lastWithdrawal,
    policyOf: (row) => policyFor(row, config),
  };
}
