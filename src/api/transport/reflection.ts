import {
  createFileRegistry,
  type DescFile,
  type DescService,
  type MessageInitShape,
  toBinary,
} from "@bufbuild/protobuf";
import { FileDescriptorProtoSchema } from "@bufbuild/protobuf/wkt";
import { Code, type ConnectRouter } from "@connectrpc/connect";
import {
  ServerReflection,
  type ServerReflectionRequest,
  type ServerReflectionResponseSchema,
} from "../../../gen/grpc/reflection/v1/reflection_pb.js";
import { ServerReflection as ServerReflectionAlpha } from "../../../gen/grpc/reflection/v1alpha/reflection_pb.js";

type Answer = NonNullable<MessageInitShape<typeof ServerReflectionResponseSchema>["messageResponse"]>;

const withImports = (file: DescFile): DescFile[] => [...new Set([file, ...file.dependencies.flatMap(withImports)])];

/** The descriptor as generated code embeds it may lack its imports' names. */
const descriptorOf = ({ proto, dependencies }: DescFile) => ({
  ...proto,
  dependency: dependencies.map((dependency) => dependency.proto.name),
});

/** gRPC server reflection, v1 and v1alpha, for the given services and itself. */
export function addReflection(router: ConnectRouter, served: DescService[]): void {
  const services = [...served, ServerReflection, ServerReflectionAlpha];
  const files = new Map(services.flatMap(({ file }) => withImports(file)).map((file) => [file.proto.name, file]));
  const registry = createFileRegistry(
    ...services.map(({ file }) => createFileRegistry(descriptorOf(file), (name) => files.get(name))),
  );

  const missing = (what: string): Answer => ({
    case: "errorResponse",
    value: { errorCode: Code.NotFound, errorMessage: `${what} is not known` },
  });

  function fileAnswer(file: DescFile | undefined, asked: string): Answer {
    if (!file) return missing(asked);
    const fileDescriptorProto = withImports(file).map((each) =>
      toBinary(FileDescriptorProtoSchema, descriptorOf(each)),
    );
    return { case: "fileDescriptorResponse", value: { fileDescriptorProto } };
  }

  /** A method or a field is found through its parent. */
  function fileOfSymbol(symbol: string): DescFile | undefined {
    const dot = symbol.lastIndexOf(".");
    const parent = registry.get(symbol.slice(0, dot));
    const members = parent?.kind === "service" ? parent.methods : parent?.kind === "message" ? parent.fields : [];
    return (members.some(({ name }) => name === symbol.slice(dot + 1)) ? parent : registry.get(symbol))?.file;
  }

  const extensionsOf = (type: string) =>
    [...registry].filter((desc) => desc.kind === "extension").filter(({ extendee }) => extendee.typeName === type);

  function answer({ messageRequest: question }: ServerReflectionRequest): Answer {
    switch (question.case) {
      case "listServices":
        return {
          case: "listServicesResponse",
          value: { service: services.map(({ typeName }) => ({ name: typeName })) },
        };
      case "fileByFilename":
        return fileAnswer(files.get(question.value), question.value);
      case "fileContainingSymbol":
        return fileAnswer(fileOfSymbol(question.value), question.value);
      case "fileContainingExtension": {
        const { containingType, extensionNumber } = question.value;
        const extension = extensionsOf(containingType).find(({ number }) => number === extensionNumber);
        return fileAnswer(extension?.file, `extension ${extensionNumber} of ${containingType}`);
      }
      case "allExtensionNumbersOfType": {
        if (!registry.getMessage(question.value)) return missing(question.value);
        const extensionNumber = extensionsOf(question.value).map(({ number }) => number);
        return { case: "allExtensionNumbersResponse", value: { baseTypeName: question.value, extensionNumber } };
      }
      default:
        return missing("an empty request");
    }
  }

  // The two versions differ only in their package's name.
  for (const service of [ServerReflection, ServerReflectionAlpha as unknown as typeof ServerReflection]) {
    router.service(service, {
      async *serverReflectionInfo(requests) {
        for await (const request of requests) {
          yield { validHost: request.host, originalRequest: request, messageResponse: answer(request) };
        }
      },
    });
  }
}
