import { Code, ConnectError, type Transport } from "@connectrpc/connect";
import { TransportProvider } from "@connectrpc/connect-query";
import { QueryClient, QueryClientProvider } from "@tanstack/react-query";
import type { ReactNode } from "react";

const MAX_RETRIES = 2;
const isPassing = (error: unknown) => [Code.Unavailable, Code.Unknown].includes(ConnectError.from(error).code);

/** Cache keys name their transport, so one project's or mode's rows never show under another. */
const queryClient = new QueryClient({
  defaultOptions: {
    // "always": a server on this machine answers even when the browser believes that it is offline.
    queries: { networkMode: "always", retry: (failures, error) => failures < MAX_RETRIES && isPassing(error) },
  },
});

export function ApiProvider({ transport, children }: { transport: Transport; children: ReactNode }) {
  return (
    <TransportProvider transport={transport}>
      <QueryClientProvider client={queryClient}>{children}</QueryClientProvider>
    </TransportProvider>
  );
}
