import { create, type DescMessage, equals } from "@bufbuild/protobuf";

type Fields = Record<string, unknown>;

function compare(schema: DescMessage, stored: Fields, edited: Fields): { changed: Fields; paths: string[] } {
  const changed: Fields = {};
  const paths: string[] = [];
  for (const field of schema.fields.filter(({ localName }) => localName in edited)) {
    const name = field.localName;
    const alone = (fields: Fields) => create(schema, { [name]: fields[name] });
    if (field.fieldKind === "message" && edited[name] && !field.message.typeName.startsWith("google.")) {
      const parts = compare(field.message, (stored[name] ?? {}) as Fields, edited[name] as Fields);
      if (parts.paths.length > 0) changed[name] = parts.changed;
      paths.push(...parts.paths.map((path) => `${field.name}.${path}`));
    } else if (!equals(schema, alone(stored), alone(edited))) {
      changed[name] = edited[name];
      paths.push(field.name);
    }
  }
  return { changed, paths };
}

/**
 * An update request with only those of `edited`'s fields that differ from `stored`. So a masked secret is not sent
 * back, an inherited value stays inherited, and what someone else has changed meanwhile is kept.
 */
export function changesTo<Edited extends object>(schema: DescMessage, stored: { id: string }, edited: Edited) {
  const { changed, paths } = compare(schema, stored, edited as Fields);
  return { ...(changed as Partial<Edited>), id: stored.id, updateMask: { paths } };
}
