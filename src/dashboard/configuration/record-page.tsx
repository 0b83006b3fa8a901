import type { ReactNode } from "react";
import { PageHeader } from "../ui/page.js";
import { type QueryLike, QueryState } from "../ui/states.js";

interface RecordPageProps<Data> {
  /** The heading while there is no record to name. */
  title: string;
  back: { href: string; label: string };
  query: QueryLike<Data>;
  children: (data: Data) => ReactNode;
}

/** The page of one record, which has a heading and a way back even if the record cannot be read. */
export function RecordPage<Data>({ title, back, query, children }: RecordPageProps<Data>) {
  return (
    <>
      {!query.data && <PageHeader title={title} back={back} />}
      <QueryState query={query}>{children}</QueryState>
    </>
  );
}
