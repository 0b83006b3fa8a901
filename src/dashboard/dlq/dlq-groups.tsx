import { type DlqReason, DlqReasonSchema } from "@api/delivery_pb.js";
import { DlqService } from "@api/dlq_pb.js";
import { useQuery } from "@connectrpc/connect-query";
import type { ComponentProps } from "react";
import { Link } from "wouter";
import { REASON_WORDS } from "../deliveries/words.js";
import { useAbilities } from "../shell/abilities.js";
import { enumValue } from "../ui/enums.js";
import { formatCount } from "../ui/format.js";
import { Card } from "../ui/page.js";
import { QueryState } from "../ui/states.js";
import { Table } from "../ui/table.js";
import { BulkRetryButton } from "./bulk-buttons.js";

export const reasonLabel = (name: string): string => REASON_WORDS[enumValue(DlqReasonSchema, name) as DlqReason].label;

interface Group {
  id: string;
  label: string;
  count: number;
  /** Unset for an unregistered URL, which no filter can name. */
  selection?: { href: string } & Pick<ComponentProps<typeof BulkRetryButton>, "filter" | "which">;
}

function GroupCard({ title, header, groups }: { title: string; header: string; groups: Group[] }) {
  const { mayManage } = useAbilities();
  return (
    <Card title={title}>
      <Table
        label={title}
        rows={groups}
        empty={null}
        columns={[
          {
            header,
            kind: "wide",
            cell: ({ label, selection }) => (selection ? <Link href={selection.href}>{label}</Link> : label),
          },
          { header: "Dead", kind: "number", cell: ({ count }) => formatCount(count) },
          mayManage && {
            header: "Actions",
            kind: "actions",
            cell: ({ selection }) =>
              selection && (
                <BulkRetryButton size="small" filter={selection.filter} which={selection.which}>
                  Retry these
                </BulkRetryButton>
              ),
          },
        ]}
      />
    </Card>
  );
}

/** The whole queue by reason and by endpoint. Nothing while it is empty. */
export function DlqGroups() {
  const stats = useQuery(DlqService.method.getDlqStats, {});
  return (
    <QueryState query={stats}>
      {({ total, byReason, topFailingEndpoints }) => {
        const reasons = Object.entries(byReason).map(([name, count]) => ({
          id: name,
          label: reasonLabel(name),
          count,
          selection: {
            href: `/dlq?reason=${name}`,
            filter: { reason: enumValue(DlqReasonSchema, name) },
            which: `Every dead letter with the reason “${reasonLabel(name)}”`,
          },
        }));
        const endpoints = topFailingEndpoints.map(
          ({ endpointId, endpointUrl = "A deleted endpoint", count }, index) => ({
            id: endpointId ?? String(index),
            label: endpointUrl,
            count,
            selection: endpointId
              ? {
                  href: `/dlq?endpoint=${endpointId}`,
                  filter: { endpointId },
                  which: `Every dead letter to ${endpointUrl}`,
                }
              : undefined,
          }),
        );
        return (
          total > 0 && (
            <div className="columns">
              <GroupCard title="By reason" header="Reason" groups={reasons.sort((a, b) => b.count - a.count)} />
              <GroupCard title="By endpoint" header="Endpoint" groups={endpoints} />
            </div>
          )
        );
      }}
    </QueryState>
  );
}
