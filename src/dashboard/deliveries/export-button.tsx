import { DeliveryService, type ExportDeliveriesRequestSchema, ExportFormat } from "@api/delivery_pb.js";
import { createClient } from "@connectrpc/connect";
import { useTransport } from "@connectrpc/connect-query";
import { useEffect, useState } from "react";
import type { RequestFields } from "../client/request-fields.js";
import { DialogButton, FormDialog } from "../ui/dialog.js";
import { download } from "../ui/download.js";
import { SelectField, TextField } from "../ui/fields.js";
import type { FormValues } from "../ui/form.js";
import { countOf } from "../ui/format.js";
import { Notice } from "../ui/states.js";
import { toast } from "../ui/toasts.js";

/** A browser holds the whole file until it is saved. */
const MOST_ROWS = 100_000;
const FORMATS = [
  { value: ExportFormat.CSV, label: "CSV" },
  { value: ExportFormat.JSON, label: "JSON" },
];

interface ExportProps {
  request: RequestFields<typeof ExportDeliveriesRequestSchema>;
  /** The names of the list's filters that an export cannot apply. Empty ones are left out. */
  ignored: string[];
}

export function ExportButton(props: ExportProps) {
  return <DialogButton dialog={(close) => <ExportDialog {...props} onClose={close} />}>Export</DialogButton>;
}

function ExportDialog({ request, ignored, onClose }: ExportProps & { onClose: () => void }) {
  const client = createClient(DeliveryService, useTransport());
  const [closed] = useState(() => new AbortController());
  useEffect(() => () => closed.abort(), [closed]);
  const unapplied = ignored.filter(Boolean).join(", ");

  async function save(values: FormValues) {
    const input = { ...request, format: values.number("format"), limit: values.number("limit") };
    const pieces: Uint8Array[] = [];
    let [fileName, rows] = ["", 0];
    for await (const piece of client.exportDeliveries(input, { signal: closed.signal })) {
      pieces.push(piece.data);
      fileName ||= piece.fileName;
      rows = piece.rows;
    }
    download(fileName, pieces);
    toast(`Exported ${countOf(rows, "row")}${rows === input.limit ? ", which is the limit that you set" : ""}`);
  }

  return (
    <FormDialog title="Export" submitLabel="Download" onSubmit={save} onClose={onClose}>
      <p>The file holds the rows that match the list's filters, oldest first.</p>
      {unapplied && <Notice tone="warning">An export cannot filter by {unapplied}.</Notice>}
      <SelectField name="format" label="Format" options={FORMATS} />
      <TextField
        name="limit"
        label="Most rows"
        type="number"
        min={1}
        max={MOST_ROWS}
        defaultValue={MOST_ROWS}
        hint="For more, use the command line or the API."
        required
      />
    </FormDialog>
  );
}
