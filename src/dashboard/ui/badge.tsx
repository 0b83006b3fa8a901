import type { DescEnum } from "@bufbuild/protobuf";
import type { ReactNode } from "react";
import { enumLabel, enumName } from "./enums.js";

export type Tone = "neutral" | "info" | "success" | "warning" | "danger";

const STATUSES: [Tone, string[]][] = [
  ["success", ["delivered", "active", "closed", "completed", "verified"]],
  ["info", ["queued", "delivering", "running"]],
  ["warning", ["retrying", "paused", "half_open"]],
  ["danger", ["dead", "failed", "open", "disabled", "rejected"]],
];

export function Badge({ tone = "neutral", children }: { tone?: Tone; children: ReactNode }) {
  return <span className={`badge tone-${tone}`}>{children}</span>;
}

/** A value of any status enum. A name has the same colour wherever it appears. */
export function StatusBadge({ schema, value }: { schema: DescEnum; value: number | undefined }) {
  const name = enumName(schema, value);
  return (
    name && <Badge tone={STATUSES.find(([, names]) => names.includes(name))?.[0]}>{enumLabel(schema, value)}</Badge>
  );
}
