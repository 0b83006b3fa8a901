import type { ReactNode } from "react";
import { errorMessage } from "../client/errors.js";
import type { Tone } from "./badge.js";
import { Button } from "./button.js";

export function Loading() {
  return (
    <p className="state loading" role="status">
      Loading…
    </p>
  );
}

export function Empty({ title, action, children }: { title: string; action?: ReactNode; children?: ReactNode }) {
  return (
    <div className="state">
      <strong>{title}</strong>
      {children && <p>{children}</p>}
      {action}
    </div>
  );
}

export function Notice({ tone = "info", action, children }: { tone?: Tone; action?: ReactNode; children: ReactNode }) {
  return (
    <div className={`notice tone-${tone}`} role={tone === "danger" ? "alert" : "status"}>
      <div>{children}</div>
      {action}
    </div>
  );
}

export interface QueryLike<Data> {
  data: Data | undefined;
  error: unknown;
  refetch: () => unknown;
}

interface QueryStateProps<Data> {
  query: QueryLike<Data>;
  /** Says nothing of a refresh that failed. */
  isQuietWhenStale?: boolean;
  children: (data: Data) => ReactNode;
}

/** Shows a query's loading state, its error, or its data. When a refresh fails, the data stays below the error. */
export function QueryState<Data>({ query, isQuietWhenStale, children }: QueryStateProps<Data>) {
  const { data, error, refetch } = query;
  const hasData = data !== undefined;
  if (!hasData && !error) return <Loading />;
  const retry = (
    <Button size="small" onClick={() => refetch()}>
      Try again
    </Button>
  );
  return (
    <>
      {!!error && !(hasData && isQuietWhenStale) && (
        <Notice tone="danger" action={retry}>
          {errorMessage(error)}
        </Notice>
      )}
      {hasData && children(data)}
    </>
  );
}
