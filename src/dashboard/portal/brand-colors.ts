type Rgb = number[];

const BLACK = [0, 0, 0];
const WHITE = [255, 255, 255];
const TEXT_CONTRAST = 4.5;
const CONTROL_CONTRAST = 3;
const STEPS = 50;

/** `surface` is what a control stands on. No surface or tint of the theme is harder to read on than `hardest`. */
const THEMES = [
  { ink: BLACK, surface: WHITE, hardest: [228, 228, 228] },
  { ink: WHITE, surface: [24, 27, 33], hardest: [51, 51, 51] },
];

function luminance(color: Rgb): number {
  const [red = 0, green = 0, blue = 0] = color.map((byte) =>
    byte <= 10 ? byte / 255 / 12.92 : ((byte / 255 + 0.055) / 1.055) ** 2.4,
  );
  return 0.2126 * red + 0.7152 * green + 0.0722 * blue;
}

/** The ratio that WCAG defines. */
function contrast(one: Rgb, other: Rgb): number {
  const ratio = (luminance(one) + 0.05) / (luminance(other) + 0.05);
  return Math.max(ratio, 1 / ratio);
}

/** `color`, with no more `ink` mixed in than it takes to stand out from `background`. */
function standingOut(color: Rgb, ink: Rgb, background: Rgb, least: number): Rgb {
  for (let step = 0; step < STEPS; step++) {
    const mixed = color.map((byte, index) => Math.round(byte + (((ink[index] ?? 0) - byte) * step) / STEPS));
    if (contrast(mixed, background) >= least) return mixed;
  }
  return ink;
}

const lightDark = (colors: Rgb[]) => `light-dark(${colors.map((color) => `rgb(${color.join(" ")})`).join(", ")})`;

/** The CSS properties that give the pages a `#rrggbb` colour, and meet AA in both themes whatever it is. */
export function brandColors(hex: string): Record<string, string> {
  const color = [1, 3, 5].map((start) => Number.parseInt(hex.slice(start, start + 2), 16));
  const accents = THEMES.map(({ ink, surface }) => standingOut(color, ink, surface, CONTROL_CONTRAST));
  return {
    "--accent": lightDark(accents),
    "--on-accent": lightDark(accents.map((accent) => (contrast(accent, WHITE) >= TEXT_CONTRAST ? WHITE : BLACK))),
    "--link": lightDark(THEMES.map(({ ink, hardest }) => standingOut(color, ink, hardest, TEXT_CONTRAST))),
  };
}
