/** An error that says where in `source` the problem is. Lines and columns count from 1. */
export function errorAt(source: string, offset: number, problem: string): Error {
  const lines = source.slice(0, offset).split(/\r\n|\r|\n/);
  return new Error(`${problem} at line ${lines.length}, column ${[...(lines.at(-1) ?? "")].length + 1}`);
}
