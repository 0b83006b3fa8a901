import { DeliveryService, DeliveryStatusSchema, ExportType } from "@api/delivery_pb.js";
import { usePagedList } from "../client/use-paged-list.js";
import { useAbilities } from "../shell/abilities.js";
import { DialogButton } from "../ui/dialog.js";
import { enumOptions, enumValue } from "../ui/enums.js";
import { FilterBar, SelectFilter, TextFilter, useFilters } from "../ui/filters.js";
import { PageHeader } from "../ui/page.js";
import { Empty } from "../ui/states.js";
import { PagedTable } from "../ui/table.js";
import { DELIVERY_COLUMNS } from "./delivery-columns.js";
import { ExportButton } from "./export-button.js";
import { LiveSwitch, useIsLive } from "./live-switch.js";
import { LiveTail } from "./live-tail.js";
import { LOG_FILTERS, LogFilterFields, selectionOf } from "./log-filters.js";
import { PageJob, useShowJob } from "./page-job.js";
import { ReplayRangeDialog } from "./replay-range-dialog.js";

export function DeliveriesPage() {
  const { isPortal, mayManage, isTestMode } = useAbilities();
  const filters = useFilters("status", "event", "hook", ...LOG_FILTERS);
  const { status, event, hook } = filters.values;
  const isLive = useIsLive();
  const showJob = useShowJob();
  const shared = selectionOf(filters.values);
  const selection = { ...shared, status: enumValue(DeliveryStatusSchema, status), hookId: hook };
  const list = usePagedList(
    DeliveryService.method.listDeliveries,
    { ...selection, eventId: event },
    { enabled: !isLive },
  );

  const actions = (
    <>
      <LiveSwitch />
      {!isPortal && (
        <ExportButton
          request={{ ...shared, status, type: ExportType.DELIVERIES }}
          ignored={[event && "event id", hook && "hook"]}
        />
      )}
      {mayManage && !isTestMode && !event && (
        <DialogButton dialog={(close) => <ReplayRangeDialog selection={selection} onJob={showJob} onClose={close} />}>
          Replay a range
        </DialogButton>
      )}
    </>
  );
  const empty = filters.isFiltered ? (
    <Empty title="No delivery matches these filters" />
  ) : (
    <Empty title="No deliveries yet">One appears here for each endpoint that an event is sent to.</Empty>
  );

  return (
    <>
      <PageHeader title="Deliveries" description="Each is one event on its way to one endpoint." actions={actions} />
      <PageJob />
      <FilterBar filters={filters}>
        <SelectFilter filters={filters} name="status" label="Status" options={enumOptions(DeliveryStatusSchema)} />
        <LogFilterFields filters={filters} hidesTime={isLive} />
        {!isLive && <TextFilter filters={filters} name="event" label="Event id" placeholder="evt_…" />}
        {hook && <TextFilter filters={filters} name="hook" label="Hook id" />}
      </FilterBar>
      {isLive ? (
        <LiveTail key={JSON.stringify(selection)} selection={selection} />
      ) : (
        <PagedTable label="Deliveries" list={list} columns={DELIVERY_COLUMNS} empty={empty} />
      )}
    </>
  );
}
