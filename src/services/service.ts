import type { DescMessage, DescMethod, DescService, Message, MessageInitShape, MessageShape } from "@bufbuild/protobuf";

/** What a handler knows of a call besides its request. It is the same on every protocol. */
export interface Call {
  project: string;
  header(name: string): string | undefined;
  /** A field's path as the caller's protocol writes it. */
  spell(path: string): string;
}

export type Handlers<Service extends DescService> = {
  [Name in keyof Service["method"]]: (
    request: MessageShape<Service["method"][Name]["input"]>,
    call: Call,
  ) => Promise<MessageInitShape<Service["method"][Name]["output"]>>;
};

export interface Rpc {
  method: DescMethod;
  handle(request: Message, call: Call): Promise<MessageInitShape<DescMessage>>;
}

export function implement<Service extends DescService>(service: Service, handlers: Handlers<Service>): Rpc[] {
  return service.methods.map((method) => ({ method, handle: handlers[method.localName] as unknown as Rpc["handle"] }));
}
