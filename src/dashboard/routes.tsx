import { type ComponentType, lazy } from "react";

/**
 * A part of the app, loaded when first visited. Its index holds a `Switch` of its pages, whose paths and links start
 * at the app's base (`/endpoints/:id`), so that they work under `/dashboard` and `/portal` alike.
 */
export interface Area {
  path: string;
  label: string;
  /** The heading that it stands under in the navigation. */
  group?: string;
  Pages: ComponentType;
}

const area = (path: string, label: string, load: () => Promise<{ default: ComponentType }>, group?: string): Area => ({
  path,
  label,
  group,
  Pages: lazy(load),
});

export const AREAS: Area[] = [
  area("/", "Overview", () => import("./overview/index.js")),
  area("/events", "Events", () => import("./events/index.js"), "Activity"),
  area("/deliveries", "Deliveries", () => import("./deliveries/index.js"), "Activity"),
  area("/dlq", "Dead letters", () => import("./dlq/index.js"), "Activity"),
  area("/endpoints", "Endpoints", () => import("./endpoints/index.js"), "Sending"),
  area("/subscriptions", "Subscriptions", () => import("./subscriptions/index.js"), "Sending"),
  area("/transforms", "Transforms", () => import("./transforms/index.js"), "Sending"),
  area("/event-types", "Event types", () => import("./event-types/index.js"), "Sending"),
  area("/applications", "Applications", () => import("./applications/index.js"), "Sending"),
  area("/hooks", "Hooks", () => import("./hooks/index.js"), "Receiving"),
  area("/settings", "Settings", () => import("./settings/index.js"), "Project"),
];
