import { create, createFileRegistry, fromBinary } from "@bufbuild/protobuf";
import { FileDescriptorProtoSchema, FileDescriptorSetSchema } from "@bufbuild/protobuf/wkt";
import { Code } from "@connectrpc/connect";
import { describe, expect, test } from "vitest";
import { ServerReflection } from "../../gen/grpc/reflection/v1/reflection_pb.js";
import { ServerReflection as ServerReflectionAlpha } from "../../gen/grpc/reflection/v1alpha/reflection_pb.js";
import { useNode } from "../support/fixtures.js";
import { rpcClient } from "../support/rpc-clients.js";

const node = useNode();

const filesOf = ({ fileDescriptorProto }) =>
  fileDescriptorProto.map((bytes) => fromBinary(FileDescriptorProtoSchema, bytes));

/** Throws if a file imports one that was not sent, or uses a type that none of them defines. */
function link(files) {
  const ordered = new Set();
  function add(file) {
    for (const name of file.dependency) add(files.find((other) => other.name === name) ?? expect.unreachable(name));
    ordered.add(file);
  }
  add(files[0]);
  return createFileRegistry(create(FileDescriptorSetSchema, { file: [...ordered] }));
}

describe.each([
  ["v1", ServerReflection],
  ["v1alpha", ServerReflectionAlpha],
])("reflection %s, with no key", (_version, service) => {
  /** Asks on one stream, and returns the answers. */
  async function ask(kind, ...values) {
    async function* questions() {
      for (const value of values) yield { messageRequest: { case: kind, value } };
    }
    const answers = [];
    for await (const reply of rpcClient(service, { url: node.url }).serverReflectionInfo(questions())) {
      answers.push(reply.messageResponse.value);
    }
    expect(answers).toHaveLength(values.length);
    return answers;
  }

  test("lists every service, and the descriptors of each link", async () => {
    const names = (await ask("listServices", ""))[0].service.map(({ name }) => name);
    const ours = ["Event", "Endpoint", "Subscription", "Delivery", "Dlq"].map((name) => `hookwright.v1.${name}Service`);
    expect(names).toEqual(expect.arrayContaining([...ours, "grpc.health.v1.Health", service.typeName]));
    for (const [index, answer] of (await ask("fileContainingSymbol", ...names)).entries()) {
      expect(link(filesOf(answer)).getService(names[index]).methods.length).toBeGreaterThan(0);
    }
  });

  test("finds the file of a method, a message, a field and an enum", async () => {
    const symbols = ["EventService.PublishEvent", "Event", "Event.payload_json", "EventStatus"];
    const answers = await ask("fileContainingSymbol", ...symbols.map((symbol) => `hookwright.v1.${symbol}`));
    expect(answers.map((answer) => filesOf(answer)[0].name)).toEqual(Array(4).fill("hookwright/v1/event.proto"));
  });

  test("serves every imported file by its name", async () => {
    const [first] = await ask("fileByFilename", "hookwright/v1/event.proto");
    const names = filesOf(first).map(({ name }) => name);
    expect(names).toEqual(expect.arrayContaining(["buf/validate/validate.proto", "google/protobuf/descriptor.proto"]));
    expect((await ask("fileByFilename", ...names)).map((answer) => filesOf(answer)[0].name)).toEqual(names);
  });

  test("knows the extensions", async () => {
    const containingType = "google.protobuf.MethodOptions";
    expect((await ask("allExtensionNumbersOfType", containingType))[0].extensionNumber).toContain(51001);
    const [answer] = await ask("fileContainingExtension", { containingType, extensionNumber: 51001 });
    expect(filesOf(answer)[0].name).toBe("hookwright/v1/options.proto");
  });

  test("answers an unknown name with not found, and goes on", async () => {
    const answers = await ask("fileContainingSymbol", "nothing", "hookwright.v1.Event.nothing", "hookwright.v1.Event");
    expect(answers.map(({ errorCode }) => errorCode)).toEqual([Code.NotFound, Code.NotFound, undefined]);
  });
});
