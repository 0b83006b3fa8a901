import type { Delivery } from "@api/delivery_pb.js";
import { useState } from "react";
import { errorMessage } from "../client/errors.js";
import { Badge } from "../ui/badge.js";
import { Button } from "../ui/button.js";
import { countOf } from "../ui/format.js";
import { Empty, Notice } from "../ui/states.js";
import { Table } from "../ui/table.js";
import { DELIVERY_COLUMNS } from "./delivery-columns.js";
import { TAIL_ROWS, type TailSelection, useDeliveryTail } from "./use-delivery-tail.js";

const CONNECTION = {
  connecting: <Badge>Connecting</Badge>,
  live: <Badge tone="success">Connected</Badge>,
  reconnecting: <Badge tone="warning">Reconnecting</Badge>,
};

export function LiveTail({ selection }: { selection: TailSelection }) {
  const { rows, connection, changes, hasGaps, error } = useDeliveryTail(selection);
  const [frozenRows, setFrozenRows] = useState<Delivery[]>();
  if (error) return <Notice tone="danger">{errorMessage(error)}</Notice>;
  return (
    <>
      <div className="row spread">
        <div className="row">
          <span role="status">{CONNECTION[connection]}</span>
          <span className="muted">
            {countOf(changes, "change")} seen; the latest {TAIL_ROWS} deliveries are shown.
            {hasGaps && " Some were missed, and are in the history."}
          </span>
        </div>
        <Button size="small" onClick={() => setFrozenRows(frozenRows ? undefined : rows)}>
          {frozenRows ? "Resume" : "Freeze"}
        </Button>
      </div>
      <Table
        label="Live deliveries"
        rows={frozenRows ?? rows}
        columns={DELIVERY_COLUMNS}
        empty={<Empty title="Waiting for deliveries">They appear here as they are made, and as they change.</Empty>}
      />
    </>
  );
}
