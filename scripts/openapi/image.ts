// The API as a `buf build` image has it. Unlike the generated code, an image keeps the comments.
import { type AnyDesc, createFileRegistry, type DescFile, type DescService, fromBinary } from "@bufbuild/protobuf";
import { FileDescriptorSetSchema } from "@bufbuild/protobuf/wkt";

export function servicesOf(image: Uint8Array): DescService[] {
  const { files } = createFileRegistry(fromBinary(FileDescriptorSetSchema, image));
  const ours = [...files].filter(({ proto }) => proto.package === "hookwright.v1");
  return ours.flatMap(({ services }) => services).sort((a, b) => (a.name < b.name ? -1 : 1));
}

/** Where an element stands in its file's descriptor, as field numbers and indexes. */
function placeOf(desc: AnyDesc): { file: DescFile; path: number[] } {
  const under = (parent: AnyDesc, field: number, siblings: unknown[]) => {
    const { file, path } = placeOf(parent);
    return { file, path: [...path, field, siblings.indexOf(desc.proto)] };
  };
  switch (desc.kind) {
    case "file":
      return { file: desc, path: [] };
    case "service":
      return under(desc.file, 6, desc.file.proto.service);
    case "rpc":
      return under(desc.parent, 2, desc.parent.proto.method);
    case "message":
      return desc.parent
        ? under(desc.parent, 3, desc.parent.proto.nestedType)
        : under(desc.file, 4, desc.file.proto.messageType);
    case "field":
      return under(desc.parent, 2, desc.parent.proto.field);
    case "enum":
      return desc.parent
        ? under(desc.parent, 4, desc.parent.proto.enumType)
        : under(desc.file, 5, desc.file.proto.enumType);
    case "enum_value":
      return under(desc.parent, 2, desc.parent.proto.value);
    default:
      throw new Error(`no comment is read from a ${desc.kind}`);
  }
}

/** The comment above an element, on one line. */
export function commentOf(desc: AnyDesc): string {
  const { file, path } = placeOf(desc);
  const location = file.proto.sourceCodeInfo?.location.find(
    (each) => each.path.length === path.length && each.path.every((step, index) => step === path[index]),
  );
  return (location?.leadingComments ?? "").replace(/\s+/g, " ").trim();
}
