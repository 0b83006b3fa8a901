import "./settings.css";
import { useLocation } from "wouter";
import { useAbilities } from "../shell/abilities.js";
import { NotFound } from "../shell/not-found.js";
import { useSession } from "../shell/session.js";
import { PageHeader } from "../ui/page.js";
import { Empty } from "../ui/states.js";
import { Tabs } from "../ui/tabs.js";
import { AccountTab } from "./account-tab.js";
import { AuditTab } from "./audit-tab.js";
import { BrandingTab } from "./branding-tab.js";
import { CreateProjectButton } from "./create-project-button.js";
import { KeysTab } from "./keys-tab.js";
import { MembersTab } from "./members-tab.js";
import { ProjectTab } from "./project-tab.js";
import { UsageTab } from "./usage-tab.js";

const TABS = [
  { href: "/settings", label: "Project", Content: ProjectTab },
  { href: "/settings/branding", label: "Portal branding", Content: BrandingTab, isForAdmins: true },
  { href: "/settings/keys", label: "API keys", Content: KeysTab, isForAdmins: true },
  { href: "/settings/members", label: "Members", Content: MembersTab },
  { href: "/settings/usage", label: "Usage", Content: UsageTab },
  { href: "/settings/audit-log", label: "Audit log", Content: AuditTab, isForAdmins: true },
  { href: "/settings/account", label: "Your account", Content: AccountTab },
];

export default function Settings() {
  const [path] = useLocation();
  const { project } = useSession();
  const { mayAdminister } = useAbilities();
  const allowed = TABS.filter(({ isForAdmins }) => mayAdminister || !isForAdmins);
  const tab = TABS.find(({ href }) => href === path);
  if (!tab) return <NotFound />;
  return (
    <>
      <PageHeader title="Settings" description={project.name} actions={<CreateProjectButton />} />
      <Tabs label="Settings" tabs={allowed} />
      {allowed.includes(tab) ? (
        <tab.Content />
      ) : (
        <Empty title="This page is for admins and owners">Ask one of them for another role.</Empty>
      )}
    </>
  );
}
