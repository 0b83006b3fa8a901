import { BackoffSchema } from "@api/common_pb.js";
import { useState } from "react";
import { enumName, enumOptions, enumValue } from "../ui/enums.js";
import { SelectField, TextField } from "../ui/fields.js";
import type { FormValues } from "../ui/form.js";
import { optionalBoolean } from "./enabled-filter.js";
import { NumberField } from "./number-field.js";
import { type PolicyLayer, policyOf, RetrySchedule } from "./retry-schedule.js";

const SWITCHES = [
  ["retryOn4xx", "Retry a 4xx answer"],
  ["deadLetter", "Keep as a dead letter"],
  ["pauseOnExhaustion", "Pause on giving up"],
] as const;
const WAITS = [
  { value: "", label: "Default" },
  { value: "schedule", label: "A list of waits" },
  ...enumOptions(BackoffSchema),
];

type Part = keyof PolicyLayer;

function parse(text: (part: Part) => string): PolicyLayer {
  const number = (part: Part) => (text(part) ? Number(text(part)) : undefined);
  const seconds = text("backoff") === "schedule" ? text("schedule").match(/\d*\.?\d+/g) : undefined;
  return {
    schedule: seconds?.map(Number) ?? [],
    backoff: enumValue(BackoffSchema, text("backoff")) || undefined,
    baseMs: number("baseMs"),
    maxAttempts: number("maxAttempts"),
    ...Object.fromEntries(SWITCHES.map(([part]) => [part, optionalBoolean(text(part))])),
  };
}

export const readRetryPolicy = (form: FormValues): PolicyLayer => parse((part) => form.text(`retryPolicy.${part}`));

/** A policy's fields, with the schedule that they give. One that is left empty follows `inherited`. */
export function RetryPolicyFields({ policy = {}, inherited }: { policy?: PolicyLayer; inherited?: PolicyLayer }) {
  const [draft, setDraft] = useState<Partial<Record<Part, string>>>({
    schedule: policy.schedule?.join(", ") ?? "",
    backoff: policy.schedule?.length ? "schedule" : enumName(BackoffSchema, policy.backoff),
  });
  const text = (part: Part) => draft[part] ?? String(policy[part] ?? "");
  const field = (part: Part) => ({
    name: `retryPolicy.${part}`,
    value: text(part),
    onChange: (event: { target: { value: string } }) => setDraft({ ...draft, [part]: event.target.value }),
  });
  const defaults = policyOf(inherited);
  const layers = [inherited, parse(text)];
  return (
    <>
      <div className="columns">
        <NumberField {...field("maxAttempts")} label="Most attempts" placeholder={String(defaults.maxAttempts)} />
        <SelectField {...field("backoff")} label="Waits" options={WAITS} />
        {policyOf(...layers).backoff && text("backoff") !== "schedule" && (
          <NumberField {...field("baseMs")} label="First wait (ms)" placeholder={String(defaults.baseMs)} />
        )}
      </div>
      {text("backoff") === "schedule" && (
        <TextField
          {...field("schedule")}
          label="Seconds between attempts"
          hint="Numbers, separated by commas. The last repeats."
          placeholder={defaults.schedule?.join(", ")}
          pattern="[\d.,\s]*"
          required
        />
      )}
      <RetrySchedule layers={layers} />
      <div className="columns">
        {SWITCHES.map(([part, label]) => (
          <SelectField
            key={part}
            {...field(part)}
            label={label}
            options={[
              { value: "", label: `Default (${defaults[part] ? "yes" : "no"})` },
              { value: "true", label: "Yes" },
              { value: "false", label: "No" },
            ]}
          />
        ))}
      </div>
    </>
  );
}
