import "./portal.css";
import type { GetPortalResponse } from "@api/application_pb.js";
import { useLayoutEffect } from "react";
import { Link, Redirect, useLocation } from "wouter";
import { AREAS } from "../routes.js";
import { AbilitiesContext, NO_ABILITIES } from "../shell/abilities.js";
import { AreaOutlet, isInArea } from "../shell/area-outlet.js";
import { Badge } from "../ui/badge.js";
import { Time } from "../ui/time.js";
import { brandColors } from "./brand-colors.js";

const PORTAL_AREAS = ["/endpoints", "/deliveries", "/dlq", "/event-types"].flatMap((path) =>
  AREAS.filter((area) => area.path === path),
);

/** Sets the colours on the body, which also holds the dialogs. */
function useBrandColor(color: string | undefined) {
  useLayoutEffect(() => {
    const { style } = document.body;
    const properties = Object.entries(color ? brandColors(color) : {});
    for (const [name, value] of properties) style.setProperty(name, value);
    return () => {
      for (const [name] of properties) style.removeProperty(name);
    };
  }, [color]);
}

export function PortalLayout({ portal }: { portal: GetPortalResponse }) {
  const { applicationName, readOnly, expiresAt, branding } = portal;
  const [path] = useLocation();
  useBrandColor(branding?.color);
  return (
    <AbilitiesContext value={{ ...NO_ABILITIES, isPortal: true, mayManage: !readOnly }}>
      <header className="portal-header">
        <div className="page">
          <div className="row spread">
            <span className="brand">
              {branding?.logo && <img src={branding.logo} alt="" />}
              {branding?.name || "Webhooks"}
            </span>
            <span className="row">
              <strong>{applicationName}</strong>
              {readOnly && <Badge>Read only</Badge>}
              <span className="muted">
                Link expires <Time value={expiresAt} />
              </span>
            </span>
          </div>
          <nav className="tabs" aria-label="Main">
            {PORTAL_AREAS.map((area) => (
              <Link key={area.path} href={area.path} aria-current={isInArea(path, area) && "page"}>
                {area.label}
              </Link>
            ))}
          </nav>
        </div>
      </header>
      <main className="page">
        {path === "/" ? <Redirect to="/endpoints" replace /> : <AreaOutlet areas={PORTAL_AREAS} />}
      </main>
    </AbilitiesContext>
  );
}
