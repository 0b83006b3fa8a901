/** The query options of what fills by itself. The query client pauses them while the page is hidden. */
export const POLLING = { refetchInterval: 1500 };
