import { Suspense, useEffect, useRef } from "react";
import { useLocation } from "wouter";
import type { Area } from "../routes.js";
import { Loading } from "../ui/states.js";
import { ErrorBoundary } from "./error-boundary.js";
import { NotFound } from "./not-found.js";

export const isInArea = (path: string, area: Pick<Area, "path">): boolean => `/${path.split("/")[1]}` === area.path;

/** Shows the area that the address names. */
export function AreaOutlet({ areas }: { areas: Area[] }) {
  const [path] = useLocation();
  const area = areas.find((each) => isInArea(path, each));
  const shownPath = useRef(path);
  useEffect(() => {
    if (shownPath.current === path) return;
    shownPath.current = path;
    scrollTo(0, 0);
    // The link that led here went with its page, and the keyboard would start again from the top.
    if (document.activeElement === document.body) document.querySelector("main")?.focus({ preventScroll: true });
  }, [path]);
  return (
    <ErrorBoundary key={area?.path}>
      <Suspense fallback={<Loading />}>{area ? <area.Pages /> : <NotFound />}</Suspense>
    </ErrorBoundary>
  );
}
