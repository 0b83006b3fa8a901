/** Parsing this and printing it again would change its spaces, digits, escapes and order. */
export const payloadOf = (serial: number): string =>
  `{ "serial":${serial}, "z":9007199254740993,\n "10":100.00, "text":"é\\u00e9 ${"x".repeat(serial % 400)}" }`;

export const serialIn = (body: string): number => Number(/"serial":(\d+)/.exec(body)?.[1]);
