export function Brand() {
  return (
    <span className="brand">
      <svg viewBox="0 0 24 24" aria-hidden="true">
        <path d="M15 5v10a4 4 0 0 1-8 0v-3l2.5 2" />
      </svg>
      Hookwright
    </span>
  );
}
