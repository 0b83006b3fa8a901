import type { EventType } from "@api/event_type_pb.js";
import { EnabledBadge } from "../configuration/enabled-badge.js";
import { Badge } from "../ui/badge.js";

export function EventTypeBadges({ type }: { type: EventType }) {
  return (
    <span className="row">
      <EnabledBadge isEnabled={type.isEnabled} />
      {type.isDeprecated && <Badge tone="warning">Deprecated</Badge>}
    </span>
  );
}
