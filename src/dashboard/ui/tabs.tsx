import { Link, useLocation } from "wouter";

/** Links to a page's parts, each of which has its own path. */
export function Tabs({ label, tabs }: { label: string; tabs: ({ href: string; label: string } | false)[] }) {
  const [path] = useLocation();
  return (
    <nav className="tabs" aria-label={label}>
      {tabs.map(
        (tab) =>
          tab && (
            <Link key={tab.href} href={tab.href} aria-current={tab.href === path && "page"}>
              {tab.label}
            </Link>
          ),
      )}
    </nav>
  );
}

interface SegmentedProps<Value> {
  label: string;
  options: readonly { value: Value; label: string }[];
  value: Value;
  onChange: (value: Value) => void;
}

/** A choice of one among a few, all in view. */
export function Segmented<Value extends string>({ label, options, value, onChange }: SegmentedProps<Value>) {
  return (
    <fieldset className="segmented" aria-label={label}>
      {options.map((option) => (
        <button
          key={option.value}
          type="button"
          aria-pressed={option.value === value}
          onClick={() => onChange(option.value)}
        >
          {option.label}
        </button>
      ))}
    </fieldset>
  );
}
