// Prints a proto2 file descriptor as source. Options are left out: an importer needs only the declarations.
import { FieldDescriptorProto_Label as Label, FieldDescriptorProto_Type as Type } from "@bufbuild/protobuf/wkt";

const block = (head, lines) => `${head} {\n${lines.join("\n")}\n}`;
const bareField = (field) => `${field.typeName || Type[field.type].toLowerCase()} ${field.name} = ${field.number};`;
const labelledField = (field) => `${Label[field.label].toLowerCase()} ${bareField(field)}`;
const isInOneof = (field) => Object.hasOwn(field, "oneofIndex");

function printEnum({ name, value }) {
  return block(
    `enum ${name}`,
    value.map((entry) => `${entry.name} = ${entry.number};`),
  );
}

function printMessage(message) {
  const members = (index) => message.field.filter((field) => isInOneof(field) && field.oneofIndex === index);
  return block(`message ${message.name}`, [
    ...message.field.filter((field) => !isInOneof(field)).map(labelledField),
    ...message.oneofDecl.map((oneof, index) => block(`oneof ${oneof.name}`, members(index).map(bareField))),
    ...message.extensionRange.map((range) => `extensions ${range.start} to ${range.end - 1};`),
    ...message.enumType.map(printEnum),
    ...message.nestedType.map(printMessage),
  ]);
}

export function printProto2(file) {
  return [
    'syntax = "proto2";',
    `package ${file.package};`,
    ...file.dependency.map((name) => `import "${name}";`),
    ...file.extension.map((field) => block(`extend ${field.extendee}`, [labelledField(field)])),
    ...file.enumType.map(printEnum),
    ...file.messageType.map(printMessage),
  ].join("\n");
}
