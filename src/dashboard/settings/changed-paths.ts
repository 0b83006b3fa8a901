type Fields = Record<string, unknown>;

const hasParts = (value: unknown): value is Fields => typeof value === "object" && !!value && !Array.isArray(value);
const snakeCase = (name: string) => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

/** The update mask that names only those of `edited`'s fields, and of their parts, which differ from `original`'s. */
export function changedPaths(original: object, edited: object): string[] {
  return Object.entries(edited).flatMap(([name, value]) => {
    const before = (original as Fields)[name];
    if (hasParts(value))
      return changedPaths(hasParts(before) ? before : {}, value).map((part) => `${snakeCase(name)}.${part}`);
    return JSON.stringify(before) === JSON.stringify(value) ? [] : [snakeCase(name)];
  });
}
