export const EVENT_TYPE = "invoice.issued";
const PAYLOAD_BYTES = 1024;

const INVOICE = JSON.stringify({
  account: { id: "acct_5d0c", name: "Example Tools Ltd", contact: "billing@example.com" },
  items: Array.from({ length: 12 }, (_, index) => ({
    code: `part-${200 + index}`,
    label: `Spare part ${index + 1}`,
    units: 1 + (index % 4),
    price: 1250,
  })),
});

/** Exactly 1 KiB of JSON, which carries the event's serial number. */
export const payloadOf = (serial: number): string =>
  `${`{"serial":${serial},"invoice":${INVOICE},"note":"`.padEnd(PAYLOAD_BYTES - 2, ".")}"}`;

export function serialIn(body: string): number | undefined {
  const digits = /"serial":(\d+)/.exec(body)?.[1];
  return digits === undefined ? undefined : Number(digits);
}
