import { useSyncExternalStore } from "react";
import { Segmented } from "../ui/tabs.js";
import { readPreference, savePreference } from "./preferences.js";

const THEMES = [
  { value: "light", label: "Light" },
  { value: "dark", label: "Dark" },
  { value: "system", label: "System" },
];
const root = document.documentElement;
const prefersDark = matchMedia("(prefers-color-scheme: dark)");
root.dataset.theme = readPreference("theme") || "system";

function subscribe(onChange: () => void) {
  const observer = new MutationObserver(onChange);
  observer.observe(root, { attributeFilter: ["data-theme"] });
  prefersDark.addEventListener("change", onChange);
  return () => {
    observer.disconnect();
    prefersDark.removeEventListener("change", onChange);
  };
}

const chosenTheme = () => root.dataset.theme ?? "system";
const isDark = () => (chosenTheme() === "system" ? prefersDark.matches : chosenTheme() === "dark");

/** For what a stylesheet cannot colour, such as a canvas. */
export const useIsDark = (): boolean => useSyncExternalStore(subscribe, isDark);

export function ThemeSwitch() {
  function choose(theme: string) {
    savePreference("theme", theme);
    root.dataset.theme = theme;
  }
  const theme = useSyncExternalStore(subscribe, chosenTheme);
  return <Segmented label="Theme" options={THEMES} value={theme} onChange={choose} />;
}
