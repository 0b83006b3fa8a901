import { withDefer } from "../../bench/service.js";
import { describeError } from "../../src/base/errors.js";
import { fanOut, hangingUrls, type Load, manyFilters, manyHeaders, unreadStreams } from "../hostile/loads.js";
import { accept, startHostileReceiver } from "../hostile/receiver.js";
import { createTenant } from "../hostile/tenant.js";
import { until } from "../waiting.js";
import type { FaultKind } from "./fault-kind.js";

/** Overload may slow the project that causes it, but its deliveries must end too. */
const FINISH_MS = 60_000;

/** A new project runs `load`. The fault lasts until that project has nothing under way. */
const hostile = (load: Load): FaultKind => ({
  harm: "other-tenant",
  strike: ({ fleet, during, onMisconduct }) =>
    during(() =>
      withDefer(async (defer) => {
        const receiver = await startHostileReceiver(defer);
        const tenant = await createTenant(fleet);
        const owed = await load({ tenant, receiver, defer }).catch((error) => {
          // The seed goes on, so that its verdict tells what the other project suffered.
          onMisconduct(describeError(error));
          receiver.release(accept);
          return 0;
        });
        const isFinished = async () => receiver.deliveries() >= owed && (await tenant.isIdle());
        await until("the hostile project", isFinished, FINISH_MS).catch(() =>
          onMisconduct(`the hostile project's deliveries did not end: ${receiver.deliveries()} of ${owed} arrived`),
        );
      }),
    ),
});

export const TENANT_FAULTS = {
  "hostile-fan-out": hostile(fanOut),
  "hostile-hanging-urls": hostile(hangingUrls),
  "hostile-headers": hostile(manyHeaders),
  "hostile-unread-streams": hostile(unreadStreams),
  "hostile-filters": hostile(manyFilters),
};
