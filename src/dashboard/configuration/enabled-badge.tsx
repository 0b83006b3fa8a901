import { Badge } from "../ui/badge.js";

export function EnabledBadge({ isEnabled }: { isEnabled: boolean }) {
  return <Badge tone={isEnabled ? "success" : "danger"}>{isEnabled ? "Enabled" : "Disabled"}</Badge>;
}
