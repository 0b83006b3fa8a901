import { EndpointState, EndpointStateSchema } from "@api/endpoint_pb.js";
import { type Hook, HookService } from "@api/hook_pb.js";
import { useQuery } from "@connectrpc/connect-query";
import { useCall } from "../client/use-call.js";
import { useAbilities } from "../shell/abilities.js";
import { ActionButton } from "../ui/action-button.js";
import { StatusBadge } from "../ui/badge.js";
import { DialogButton } from "../ui/dialog.js";
import { PageHeader } from "../ui/page.js";
import { Notice, QueryState } from "../ui/states.js";
import { Tabs } from "../ui/tabs.js";
import { HookAddress } from "./hook-address.js";
import { EditHookDialog } from "./hook-dialogs.js";
import { HookSettings } from "./hook-settings.js";
import { RequestInspector } from "./request-inspector.js";

const STATE_NOTES: Partial<Record<EndpointState, string>> = {
  [EndpointState.PAUSED]: "This hook accepts requests, and holds their relays until it is resumed.",
  [EndpointState.DISABLED]: "This hook refuses requests until it is resumed.",
};

function HookActions({ hook }: { hook: Hook }) {
  const call = useCall();
  const isActive = hook.state === EndpointState.ACTIVE;
  const { id } = hook;
  return (
    <>
      <ActionButton
        action={() =>
          isActive ? call(HookService.method.pauseHook, { id }) : call(HookService.method.resumeHook, { id })
        }
        done={isActive ? "Hook paused" : "Hook resumed"}
      >
        {isActive ? "Pause" : "Resume"}
      </ActionButton>
      <DialogButton dialog={(close) => <EditHookDialog hook={hook} onClose={close} />}>Edit</DialogButton>
    </>
  );
}

export function HookPage({ id, tab }: { id: string; tab: "requests" | "settings" }) {
  const { mayManage } = useAbilities();
  const query = useQuery(HookService.method.getHook, { id });
  const hook = query.data?.hook;
  const tabs = [
    { href: `/hooks/${id}`, label: "Requests" },
    { href: `/hooks/${id}/settings`, label: "Configuration" },
    { href: `/deliveries?hook=${id}`, label: "All deliveries" },
  ];
  return (
    <>
      <PageHeader
        title={hook?.name ?? "Hook"}
        back={{ href: "/hooks", label: "Hooks" }}
        badge={<StatusBadge schema={EndpointStateSchema} value={hook?.state} />}
        actions={hook && mayManage && <HookActions hook={hook} />}
      />
      <QueryState query={{ ...query, data: hook }}>
        {(hook) => (
          <>
            {STATE_NOTES[hook.state] && <Notice tone="warning">{STATE_NOTES[hook.state]}</Notice>}
            <HookAddress hook={hook} />
            <Tabs label="Hook" tabs={tabs} />
            {tab === "requests" ? <RequestInspector hookId={id} /> : <HookSettings hook={hook} />}
          </>
        )}
      </QueryState>
    </>
  );
}
