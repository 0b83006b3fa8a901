// Decides when a lane may start an attempt, as far as that depends on what lanes share.
import { createRation } from "../../base/ration.js";
import { type ConfigCache, FRESH_MS } from "../../config/config-cache.js";
import type { ProjectConfig } from "../../config/project-config.js";
import type { LaneOwner } from "../../model/lane.js";
import type { Recorder } from "../outcomes/recorder.js";
import { type Permits, windowsOf } from "./permits.js";

/** About 10 ms of signing and sending. */
const STARTS_PER_ROUND = 128;
/** These wait for no further round. While rounds are long, the check would be stale by then, again and again. */
const STARTS_PER_CHECK = 8;

export interface Applicant {
  owner: LaneOwner;
  /** `config` was checked within `FRESH_MS`, and is missing if its project is. Returns whether an attempt began. */
  takeTurn(config: ProjectConfig | undefined): boolean;
  refuseTurn(): void;
  /** Once it is not, it need not be called at all. */
  isServing(): boolean;
}

/** Calls one of the applicant's methods, once, at once or later. `wanted`: how many attempts it could start. */
export type Admission = (applicant: Applicant, wanted: number) => void;

interface AdmissionParts {
  configs: Pick<ConfigCache, "cached" | "find">;
  permits: Permits;
  recorder: Pick<Recorder, "isBehind">;
}

export function createAdmission({ configs, permits, recorder }: AdmissionParts): Admission {
  const ration = createRation(STARTS_PER_ROUND);

  /** How many lanes each check of a configuration has let go at once. */
  const admittedBy = new WeakMap<Promise<unknown>, number>();

  function askWithNewConfig(applicant: Applicant, wanted: number): void {
    const check = configs.find(applicant.owner.project);
    const place = admittedBy.get(check) ?? 0;
    admittedBy.set(check, place + 1);
    check.then(
      (config) => {
        if (!config) applicant.takeTurn(undefined);
        else if (place < STARTS_PER_CHECK) admit(applicant, wanted, false);
        else ask(applicant, wanted);
      },
      () => applicant.refuseTurn(),
    );
  }

  /** Returns whether an attempt began. */
  function admit(applicant: Applicant, wanted: number, hasPermit: boolean): boolean {
    const { owner } = applicant;
    const config = configs.cached(owner.project, FRESH_MS);
    const recipient = config?.recipientOf(owner);
    const application = config?.applicationOf(recipient);
    if (!config) askWithNewConfig(applicant, wanted);
    else if (recorder.isBehind(owner.project)) applicant.refuseTurn();
    else if (hasPermit || !application || windowsOf(application).length === 0) return applicant.takeTurn(config);
    else
      permits(application, {
        wanted,
        isWaiting: () => applicant.isServing(),
        use: () => admit(applicant, wanted, true),
        askAgain: () => ask(applicant, wanted),
      });
    return false;
  }

  function ask(applicant: Applicant, wanted: number): void {
    ration(applicant.owner.project, () => admit(applicant, wanted, false));
  }

  return ask;
}
