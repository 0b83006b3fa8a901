import { SelectField } from "../ui/fields.js";

const PERIODS = [
  { value: 0, label: "At once" },
  { value: 3600, label: "In an hour" },
  { value: 86_400, label: "In a day" },
];

/** `subject` is what a rotation replaces, such as "key". */
export function GracePeriodField({ subject, defaultSeconds }: { subject: string; defaultSeconds: number }) {
  return (
    <SelectField
      name="gracePeriodSeconds"
      label={`The old ${subject} stops working`}
      options={PERIODS}
      defaultValue={defaultSeconds}
    />
  );
}
