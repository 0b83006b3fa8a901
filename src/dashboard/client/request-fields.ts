import type { DescMessage, MessageInitShape } from "@bufbuild/protobuf";

/** Some fields of a request, as a plain object that more can be spread into. */
export type RequestFields<Schema extends DescMessage> = Extract<MessageInitShape<Schema>, { $typeName?: undefined }>;
