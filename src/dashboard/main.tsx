import "./styles/tokens.css";
import "./styles/base.css";
import "./styles/layout.css";
import "./styles/controls.css";
import "./styles/content.css";
import { lazy, Suspense } from "react";
import { createRoot } from "react-dom/client";
import { Router } from "wouter";
import { DashboardApp } from "./shell/dashboard-app.js";
import { ErrorBoundary } from "./shell/error-boundary.js";
import { Loading } from "./ui/states.js";
import { Toasts } from "./ui/toasts.js";

const PortalApp = lazy(() => import("./portal/portal-app.js"));
const isPortal = location.pathname.startsWith("/portal");

createRoot(document.getElementById("app") as HTMLElement).render(
  <ErrorBoundary>
    <Router base={isPortal ? "/portal" : "/dashboard"}>
      <Suspense fallback={<Loading />}>{isPortal ? <PortalApp /> : <DashboardApp />}</Suspense>
    </Router>
    <Toasts />
  </ErrorBoundary>,
);
