import { Fragment, useState } from "react";
import { Link, useLocation } from "wouter";
import { AREAS } from "../routes.js";
import { Button } from "../ui/button.js";
import { Segmented } from "../ui/tabs.js";
import { useAbilities } from "./abilities.js";
import { isInArea } from "./area-outlet.js";
import { Brand } from "./brand.js";
import { useSession } from "./session.js";
import { SignOutButton } from "./sign-out-button.js";
import { ThemeSwitch } from "./theme.js";

const MODES = [
  { value: "live", label: "Live" },
  { value: "test", label: "Test" },
];

export function Sidebar() {
  const { user, project, switchProject, setTestMode } = useSession();
  const { isTestMode } = useAbilities();
  const [path] = useLocation();
  const [isOpen, setOpen] = useState(false);
  return (
    <header className="sidebar" data-open={isOpen}>
      <div className="row spread">
        <Brand />
        <Button className="menu-button" aria-expanded={isOpen} aria-controls="menu" onClick={() => setOpen(!isOpen)}>
          Menu
        </Button>
      </div>
      <div id="menu" className="menu">
        <select aria-label="Project" value={project.id} onChange={(event) => switchProject(event.target.value)}>
          {user.projects.map(({ id, name }) => (
            <option key={id} value={id}>
              {name}
            </option>
          ))}
        </select>
        <Segmented
          label="Mode"
          options={MODES}
          value={isTestMode ? "test" : "live"}
          onChange={(mode) => setTestMode(mode === "test")}
        />
        <nav aria-label="Main">
          {AREAS.map((area, index) => (
            <Fragment key={area.path}>
              {area.group !== AREAS[index - 1]?.group && <p className="nav-group">{area.group}</p>}
              <Link href={area.path} aria-current={isInArea(path, area) && "page"} onClick={() => setOpen(false)}>
                {area.label}
              </Link>
            </Fragment>
          ))}
        </nav>
        <ThemeSwitch />
        <div className="row spread no-wrap">
          <span className="muted truncate" title={user.email}>
            {user.name}
          </span>
          <SignOutButton />
        </div>
      </div>
    </header>
  );
}
