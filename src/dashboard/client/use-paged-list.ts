import type { Pagination } from "@api/common_pb.js";
import type { DescMessage, DescMethodUnary, MessageInitShape, MessageShape } from "@bufbuild/protobuf";
import { createConnectQueryKey, useQuery } from "@connectrpc/connect-query";
import { useState } from "react";
import type { QueryLike } from "../ui/states.js";

export interface PagedList<Row> extends QueryLike<Row[]> {
  page: number;
  /** Each is unset where there is no such page. */
  next?: () => void;
  previous?: () => void;
}

type RowOf<O extends DescMessage> = MessageShape<O> extends { data: (infer Row)[] } ? Row : never;

/** One page of any list RPC, for a `PagedTable`. A change of `input` returns to the first page. */
export function usePagedList<I extends DescMessage, O extends DescMessage>(
  method: DescMethodUnary<I, O>,
  input: MessageInitShape<I>,
  options: { refetchInterval?: number | false; enabled?: boolean } = {},
): PagedList<RowOf<O>> {
  const listKey = JSON.stringify(createConnectQueryKey({ schema: method, input, cardinality: "finite" }));
  const [trail, setTrail] = useState({ listKey, cursors: [] as string[] });
  if (trail.listKey !== listKey) setTrail({ listKey, cursors: [] });
  const cursors = trail.listKey === listKey ? trail.cursors : [];

  const query = useQuery(method, { ...input, cursor: cursors.at(-1) } as MessageInitShape<I>, options);
  const reply = query.data as { data: RowOf<O>[]; pagination?: Pagination } | undefined;
  const nextCursor = reply?.pagination?.nextCursor;
  return {
    data: reply?.data,
    error: query.error,
    refetch: query.refetch,
    page: cursors.length + 1,
    next: nextCursor ? () => setTrail({ listKey, cursors: [...cursors, nextCursor] }) : undefined,
    previous: cursors.length > 0 ? () => setTrail({ listKey, cursors: cursors.slice(0, -1) }) : undefined,
  };
}
