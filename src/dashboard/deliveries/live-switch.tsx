import { useFilters } from "../ui/filters.js";
import { Segmented } from "../ui/tabs.js";

const VIEWS = [
  { value: "", label: "History" },
  { value: "live", label: "Live tail" },
];

export const useIsLive = (): boolean => useFilters("view").values.view === "live";

export function LiveSwitch() {
  const { values, set } = useFilters("view");
  return <Segmented label="View" options={VIEWS} value={values.view} onChange={(view) => set("view", view)} />;
}
