const escapeKey = (key: string): string => key.replaceAll("~", "~0").replaceAll("/", "~1");

export const keysOfPointer = (pointer: string): string[] =>
  pointer
    .split("/")
    .slice(1)
    .map((key) => key.replaceAll("~1", "/").replaceAll("~0", "~"));

export type MemberTest = (key: string, value: unknown, parentPointer: string) => boolean;

/** The JSON pointer of the first member, at any depth, that passes the test. */
export function findPointer(node: unknown, test: MemberTest, pointer = ""): string | undefined {
  if (typeof node !== "object" || node === null) return undefined;
  for (const [key, value] of Object.entries(node)) {
    const here = `${pointer}/${escapeKey(key)}`;
    const found = test(key, value, pointer) ? here : findPointer(value, test, here);
    if (found) return found;
  }
  return undefined;
}
