import type { Pagination } from "@api/common_pb.js";
import { useId } from "react";
import { errorMessage } from "../client/errors.js";
import { SelectField, TextField } from "../ui/fields.js";
import type { QueryLike } from "../ui/states.js";

/** The longest page that a list gives. */
export const FULL_PAGE = { limit: 200 };

interface RecordFieldProps<Row> {
  name: string;
  label: string;
  hint?: string;
  list: QueryLike<{ data: Row[]; pagination?: Pagination }>;
  labelOf: (row: Row) => string;
  /** What the empty choice is called. Without it, a choice is required. */
  noneLabel?: string;
  value: string;
  onChange: (id: string) => void;
}

/** A choice of a record. Where they do not fit on one page, any id can be typed. */
export function RecordField<Row extends { id: string }>(props: RecordFieldProps<Row>) {
  const { list, labelOf, noneLabel, onChange, ...field } = props;
  const listId = useId();
  const options = list.data?.data.map((row) => ({ value: row.id, label: labelOf(row) })) ?? [];
  const control = {
    ...field,
    required: !noneLabel,
    onChange: (event: { target: { value: string } }) => onChange(event.target.value),
    hint: list.error ? errorMessage(list.error) : field.hint,
  };
  if (list.error || list.data?.pagination?.hasMore) {
    return (
      <>
        <TextField {...control} list={listId} placeholder="Choose, or type an id" />
        <datalist id={listId}>
          {options.map((option) => (
            <option key={option.value} {...option} />
          ))}
        </datalist>
      </>
    );
  }
  const { value } = field;
  const unlisted = value && !options.some((option) => option.value === value) ? [{ value, label: value }] : [];
  const none = { value: "", label: list.data ? (noneLabel ?? "Choose…") : "Loading…" };
  return <SelectField {...control} options={[none, ...options, ...unlisted]} />;
}
