import { create, type DescMessage } from "@bufbuild/protobuf";
import { stringify } from "csv-stringify/sync";
import {
  DeliverySchema,
  type ExportDeliveriesRequest,
  type ExportDeliveriesResponseSchema,
  ExportFormat,
  ExportType,
} from "../../../gen/hookwright/v1/delivery_pb.js";
import { EventSchema } from "../../../gen/hookwright/v1/event_pb.js";
import { invalidField } from "../../base/errors.js";
import { KIB } from "../../base/limits.js";
import { paced } from "../../base/pacing.js";
import { mapping } from "../../base/steps.js";
import { DELIVERY_STATUSES } from "../../model/delivery.js";
import { EVENT_STATUSES } from "../../model/event.js";
import { writeMessage } from "../../model/wire/write-reply.js";
import type { IdRange } from "../../store/paging.js";
import { deliveryFilterOf } from "../common/log-filters.js";
import type { Call, View } from "../common/service.js";
import { weightOf } from "../common/weight.js";
import { eventWithPayload } from "../events/event-view.js";
import { jobBoundsOf } from "../jobs/job-service.js";
import type { ServiceParts } from "../parts.js";
import { deliveryView } from "./delivery-view.js";

/** Rows are read by id in short stretches, so that no cursor has to outlive a slow reader. */
const ROWS_PER_READ = 100;
const READ_BYTES = 512 * KIB;
const PIECE_BYTES = 64 * KIB;

const DELIVERY_COLUMNS = [
  ...["id", "event_id", "event_type", "application_id", "application_name", "endpoint_id", "url", "status", "attempts"],
  ...["last_attempt.result", "last_attempt.response_status", "last_attempt.duration_ms", "last_attempt.error"],
  ...["dlq_reason", "error", "order_key", "replay_of", "created_at", "completed_at"],
];
const EVENT_COLUMNS = [
  ...["id", "type", "channel", "application_id", "endpoint_id", "destination", "status", "attempts", "order_key"],
  ...["idempotency_key", "labels", "metadata", "created_at", "content_type", "payload", "payload_bytes"],
];

interface Source {
  name: "deliveries" | "events";
  schema: DescMessage;
  columns: string[];
  read(range: IdRange): AsyncIterable<{ id?: string; payloadJson?: string }>;
}

function statusAmong<Status extends string>(word: string, statuses: readonly Status[]): Status | undefined {
  const status = statuses.find((each) => each === word.toLowerCase());
  if (word && !status) throw invalidField("status", `must be one of ${statuses.join(", ")}`);
  return status;
}

async function sourceOf(
  request: ExportDeliveriesRequest,
  call: Call,
  { store, configs, box }: ServiceParts,
): Promise<Source> {
  const config = await configs.current(call.project);
  const filter = deliveryFilterOf({ ...request, status: undefined }, call, config);
  if (request.type === ExportType.EVENTS) {
    const { project, application, endpoint, type } = filter;
    const events = { project, application, endpoint, type, status: statusAmong(request.status, EVENT_STATUSES) };
    return {
      ...{ name: "events", schema: EventSchema, columns: EVENT_COLUMNS },
      async *read(range) {
        for await (const event of store.events.list(events, range)) yield eventWithPayload(event, box);
      },
    };
  }
  filter.status = statusAmong(request.status, DELIVERY_STATUSES);
  return {
    ...{ name: "deliveries", schema: DeliverySchema, columns: DELIVERY_COLUMNS },
    async *read(range) {
      for await (const row of store.deliveries.list(filter, range)) yield deliveryView(row, config);
    },
  };
}

/** Each row as REST shows it; for CSV with the payload as text, so that it keeps its digits. */
function rowOf({ schema }: Source, view: { payloadJson?: string }, isCsv: boolean): string | object {
  if (!isCsv) return writeMessage(schema, create(schema, view));
  return {
    ...JSON.parse(writeMessage(schema, create(schema, { ...view, payloadJson: undefined }))),
    payload: view.payloadJson,
  };
}

export async function* exportLog(
  request: ExportDeliveriesRequest,
  call: Call,
  parts: ServiceParts,
): AsyncIterable<View<typeof ExportDeliveriesResponseSchema>> {
  const source = await sourceOf(request, call, parts);
  const isCsv = request.format === ExportFormat.CSV;
  const csvOf = (rows: unknown[], header: boolean): string =>
    stringify(rows, {
      header,
      columns: source.columns,
      escape_formulas: true,
      // That looks only at the first character, and a spreadsheet may trim a cell.
      cast: { string: (text) => (/^\s+[=+\-@＝＋－＠]/.test(text) ? `'${text}` : text) },
      record_delimiter: "windows",
      quote_record_delimiter: true,
    });
  const bounds = jobBoundsOf(request, source.name === "events" ? "evt" : "dlv", { needsStart: false });
  yield {
    contentType: isCsv ? "text/csv; charset=utf-8" : "application/json",
    fileName: `${source.name}.${isCsv ? "csv" : "json"}`,
    data: Buffer.from(isCsv ? csvOf([], true) : "["),
  };

  const most = request.limit ?? Number.POSITIVE_INFINITY;
  let { above } = bounds;
  let sent = 0;

  /** The next rows as text, which is all that stays in memory while the client reads them. Nothing at the end. */
  async function readStretch(): Promise<Buffer | undefined> {
    const views = [];
    let bytes = 0;
    for await (const view of source.read({
      ...bounds,
      above,
      descending: false,
      limit: Math.min(ROWS_PER_READ, most - sent),
    })) {
      views.push(view);
      above = view.id as string;
      bytes += weightOf(view);
      if (bytes > READ_BYTES) break;
    }
    const texts = await paced(
      call.tenant,
      mapping(views, (view) => {
        const row = rowOf(source, view, isCsv);
        sent++;
        return isCsv ? csvOf([row], false) : `${sent > 1 ? "," : ""}\n${row}`;
      }),
    );
    return texts.length > 0 ? Buffer.from(texts.join("")) : undefined;
  }

  while (sent < most) {
    const data = await call.withSlot(readStretch);
    if (!data) break;
    const letGo = call.hold(data.length);
    for (let at = 0; at < data.length; at += PIECE_BYTES)
      yield { data: data.subarray(at, at + PIECE_BYTES), rows: sent };
    letGo();
  }
  if (!isCsv) yield { data: Buffer.from("\n]\n") };
}
