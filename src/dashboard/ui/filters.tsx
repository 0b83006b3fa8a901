import { type ReactNode, useEffect, useState } from "react";
import { useSearchParams } from "wouter";
import { Button } from "./button.js";
import { type Option, SelectField, TextField } from "./fields.js";

export interface Filters<Name extends string> {
  /** Each is empty where it is not set. */
  values: Record<Name, string>;
  isFiltered: boolean;
  set(name: Name, value: string): void;
  clear(): void;
}

/** Filters that live in the address's query, so that a view can be reloaded and shared. */
export function useFilters<const Name extends string>(...names: Name[]): Filters<Name> {
  const [params, setParams] = useSearchParams();
  function change(changed: Name[], value: string) {
    const next = new URLSearchParams(location.search);
    for (const name of changed) {
      if (value) next.set(name, value);
      else next.delete(name);
    }
    setParams(next, { replace: true });
  }
  return {
    values: Object.fromEntries(names.map((name) => [name, params.get(name) ?? ""])) as Record<Name, string>,
    isFiltered: names.some((name) => params.get(name)),
    set: (name, value) => change([name], value),
    clear: () => change(names, ""),
  };
}

/** A path with those of `query` that are set. */
export function withQuery(path: string, query: Record<string, string | undefined>): string {
  const params = new URLSearchParams(Object.entries(query).filter((entry): entry is [string, string] => !!entry[1]));
  return params.size > 0 ? `${path}?${params}` : path;
}

export function FilterBar<Name extends string>({ filters, children }: { filters: Filters<Name>; children: ReactNode }) {
  return (
    <search className="filter-bar">
      {children}
      {filters.isFiltered && (
        <Button variant="quiet" onClick={filters.clear}>
          Clear filters
        </Button>
      )}
    </search>
  );
}

export interface FilterProps<Name extends string> {
  filters: Filters<Name>;
  name: NoInfer<Name>;
  label: string;
}

export function SelectFilter<Name extends string>(props: FilterProps<Name> & { options: Option[]; anyLabel?: string }) {
  const { filters, name, label, options, anyLabel = "Any" } = props;
  const value = filters.values[name];
  const unlisted = value && !options.some((option) => String(option.value) === value) ? [{ value, label: value }] : [];
  return (
    <SelectField
      name={name}
      label={label}
      options={[{ value: "", label: anyLabel }, ...options, ...unlisted]}
      value={value}
      onChange={(event) => filters.set(name, event.target.value)}
    />
  );
}

/** Applies its text at Enter, when it loses the focus, and when it is emptied. */
export function TextFilter<Name extends string>(props: FilterProps<Name> & { placeholder?: string }) {
  const { filters, name, label, placeholder } = props;
  const applied = filters.values[name];
  const [draft, setDraft] = useState(applied);
  useEffect(() => setDraft(applied), [applied]);
  const apply = () => filters.set(name, draft.trim());
  return (
    <TextField
      type="search"
      name={name}
      label={label}
      placeholder={placeholder}
      value={draft}
      onChange={({ target }) => {
        setDraft(target.value);
        if (!target.value) filters.set(name, "");
      }}
      onBlur={apply}
      onKeyDown={(event) => event.key === "Enter" && apply()}
    />
  );
}
