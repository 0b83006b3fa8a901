import { type Hook, HookDirection } from "@api/hook_pb.js";
import { useAbilities } from "../shell/abilities.js";
import { Copyable } from "../ui/copy.js";
import { Card, DefinitionList } from "../ui/page.js";
import { Time } from "../ui/time.js";

function curlLine({ url, direction, targetUrls }: Hook): string {
  const needsTarget = direction === HookDirection.OUTBOUND && targetUrls.length === 0;
  const target = needsTarget ? " -H 'HR_TARGET_URL: http://localhost:3000/webhooks'" : "";
  return `curl '${url}'${target} -H 'Content-Type: application/json' -d '{"hello":"world"}'`;
}

export function HookAddress({ hook }: { hook: Hook }) {
  const { mayManage } = useAbilities();
  const { url, previousUrlExpiresAt, verification } = hook;
  const tryOut = (
    <div className="curl-line">
      <Copyable text={curlLine(hook)} label="curl command" />
      {verification && <p className="muted">This request has no signature, so it will show as rejected.</p>}
    </div>
  );
  return (
    <Card>
      <DefinitionList
        items={[
          ["URL", mayManage ? <Copyable key="url" text={url} label="URL" /> : <code key="url">{url}</code>],
          ["Try it", mayManage && tryOut],
          ["Old URL ends", previousUrlExpiresAt && <Time value={previousUrlExpiresAt} />],
        ]}
      />
    </Card>
  );
}
