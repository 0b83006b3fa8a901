import { type Delivery, DlqReason, DlqReasonSchema } from "@api/delivery_pb.js";
import { DlqService } from "@api/dlq_pb.js";
import { useCall } from "../client/use-call.js";
import { usePagedList } from "../client/use-paged-list.js";
import { DELIVERY_COLUMN } from "../deliveries/delivery-columns.js";
import { LOG_FILTERS, LogFilterFields, selectionOf } from "../deliveries/log-filters.js";
import { PageJob } from "../deliveries/page-job.js";
import { REASON_WORDS } from "../deliveries/words.js";
import { useAbilities } from "../shell/abilities.js";
import { ActionButton } from "../ui/action-button.js";
import { enumOptions, enumValue } from "../ui/enums.js";
import { FilterBar, SelectFilter, useFilters } from "../ui/filters.js";
import { PageHeader } from "../ui/page.js";
import { Empty } from "../ui/states.js";
import { type Column, PagedTable } from "../ui/table.js";
import { Time } from "../ui/time.js";
import { BulkArchiveButton, BulkRetryButton } from "./bulk-buttons.js";
import { DlqGroups, reasonLabel } from "./dlq-groups.js";

const REASON_OPTIONS = enumOptions(DlqReasonSchema).map(({ value }) => ({ value, label: reasonLabel(value) }));

const COLUMNS: Column<Delivery>[] = [
  DELIVERY_COLUMN.link,
  DELIVERY_COLUMN.target,
  {
    header: "Reason",
    cell: ({ dlqReason }) => <span className="no-wrap">{REASON_WORDS[dlqReason ?? DlqReason.UNSPECIFIED].label}</span>,
  },
  DELIVERY_COLUMN.answer,
  { header: "Given up", cell: ({ dlqMovedAt }) => <Time value={dlqMovedAt} /> },
];
const ACTIONS: Column<Delivery> = { header: "Actions", kind: "actions", cell: ({ id }) => <RowActions id={id} /> };

function RowActions({ id }: { id: string }) {
  const call = useCall();
  return (
    <>
      <ActionButton size="small" action={() => call(DlqService.method.retryDeadLetter, { id })} done="Queued">
        Retry
      </ActionButton>
      {!useAbilities().isPortal && (
        <ActionButton
          size="small"
          action={() => call(DlqService.method.archiveDeadLetter, { id })}
          done="Archived"
          confirm={{ title: "Archive this dead letter?", body: "It leaves this queue as failed, and keeps its log." }}
        >
          Archive
        </ActionButton>
      )}
    </>
  );
}

export function DlqPage() {
  const { mayManage, isPortal } = useAbilities();
  const filters = useFilters("reason", ...LOG_FILTERS);
  const filter = { ...selectionOf(filters.values), reason: enumValue(DlqReasonSchema, filters.values.reason) };
  const list = usePagedList(DlqService.method.listDeadLetters, filter);
  const [scope, which] = filters.isFiltered
    ? ["matching", "Every dead letter that matches the filters"]
    : ["all", "Every dead letter"];

  const actions = mayManage && !!list.data?.length && (
    <>
      {!isPortal && (
        <BulkArchiveButton filter={filter} which={which}>
          Archive {scope}
        </BulkArchiveButton>
      )}
      <BulkRetryButton variant="primary" filter={filter} which={which}>
        Retry {scope}
      </BulkRetryButton>
    </>
  );
  const empty = filters.isFiltered ? (
    <Empty title="No dead letter matches these filters" />
  ) : (
    <Empty title="No dead letters">A delivery that is given up waits here until you retry or archive it.</Empty>
  );
  return (
    <>
      <PageHeader title="Dead letters" description="Deliveries that were given up (the DLQ)." actions={actions} />
      <PageJob />
      <DlqGroups />
      <FilterBar filters={filters}>
        <SelectFilter filters={filters} name="reason" label="Reason" options={REASON_OPTIONS} />
        <LogFilterFields filters={filters} />
      </FilterBar>
      <PagedTable label="Dead letters" list={list} columns={[...COLUMNS, mayManage && ACTIONS]} empty={empty} />
    </>
  );
}
