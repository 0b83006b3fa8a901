import type { DescMessage, DescMethodUnary, MessageInitShape, MessageShape } from "@bufbuild/protobuf";
import { callUnaryMethod, useTransport } from "@connectrpc/connect-query";
import { useQueryClient } from "@tanstack/react-query";
import { useCallback } from "react";

/**
 * Returns a function that makes a changing call and then refreshes what is on screen. It throws on a refusal, so use it
 * inside an `ActionButton` or a `Form`, which show the error.
 */
export function useCall() {
  const transport = useTransport();
  const queryClient = useQueryClient();
  return useCallback(
    async <I extends DescMessage, O extends DescMessage>(
      method: DescMethodUnary<I, O>,
      input: MessageInitShape<I>,
    ): Promise<MessageShape<O>> => {
      const reply = await callUnaryMethod(transport, method, input);
      // A task later, so that a caller who leaves a deleted record's page has left before it is read again.
      setTimeout(() => queryClient.invalidateQueries());
      return reply;
    },
    [transport, queryClient],
  );
}
