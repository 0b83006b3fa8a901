import "./overview.css";
import { DeliveryService } from "@api/delivery_pb.js";
import { useQuery } from "@connectrpc/connect-query";
import { useState } from "react";
import { QueryState } from "../ui/states.js";
import { FirstRun } from "./first-run.js";
import { OverviewPage } from "./overview-page.js";

export default function OverviewArea() {
  const latest = useQuery(DeliveryService.method.listDeliveries, { limit: 1 }, { gcTime: 0 });
  return (
    <QueryState query={latest} isQuietWhenStale>
      {({ data }) => <Start isEmpty={data.length === 0} />}
    </QueryState>
  );
}

/** The first steps stay once they are shown, so that they can announce the first delivery. */
function Start({ isEmpty }: { isEmpty: boolean }) {
  const [isFirstRun, setFirstRun] = useState(isEmpty);
  return isFirstRun ? <FirstRun onDone={() => setFirstRun(false)} /> : <OverviewPage />;
}
