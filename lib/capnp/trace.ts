import { messageOf } from "../common/errors.ts";
import { encodeHex } from "../common/hex.ts";
import { printable } from "../common/text.ts";
import { readStruct } from "./encoding/decode.ts";
import { Message } from "./encoding/reader.ts";
import { DEFAULT_LIMITS } from "./limits.ts";
import {
  type Descriptor,
  readMessage,
  type RpcMessage,
  type Target,
  type WirePayload,
} from "./rpc/messages.ts";
import type { InterfaceType, Method, StructType } from "./schema.ts";
import type { Transport } from "./transport.ts";

/** Options of {@linkcode traced}. */
export interface TraceOptions {
  /** The interfaces whose calls are shown with their names and values. It is read at each call. */
  interfaces?: readonly InterfaceType[];
}

const MAX_SHOWN = 64;

const showTarget = ({ id, path }: Target): string =>
  path ? `answer ${[id, ...path].join(".")}` : `cap ${id}`;

function showDescriptor(descriptor: Descriptor | undefined): string {
  if (descriptor === undefined || descriptor.kind === "none") return "null";
  if (descriptor.kind === "receiver") return `<your ${showTarget(descriptor.target)}>`;
  return `<my ${descriptor.kind === "senderPromise" ? "promise" : "cap"} ${descriptor.id}>`;
}

class Tracer {
  /** The method of each open question, by its direction and id. */
  readonly #methods = new Map<string, Method>();

  constructor(readonly options: TraceOptions) {}

  line(frame: Uint8Array, isOurs: boolean): string {
    let text: string;
    try {
      const message = readMessage(new Message(frame, DEFAULT_LIMITS).root);
      text = message
        ? `${message.type} ${this.#details(message, isOurs)}`
        : "a message beyond Level 1";
    } catch (error) {
      text = messageOf(error);
    }
    return printable(`${isOurs ? "->" : "<-"} ${text.trim()}`);
  }

  #value(value: unknown): string {
    if (typeof value === "function") return value();
    if (value instanceof Uint8Array) {
      return `0x${encodeHex(value.subarray(0, MAX_SHOWN / 2))}${
        value.length > MAX_SHOWN / 2 ? `… (${value.length} bytes)` : ""
      }`;
    }
    if (typeof value === "string") {
      return JSON.stringify(value.length > MAX_SHOWN ? value.slice(0, MAX_SHOWN) + "…" : value);
    }
    if (Array.isArray(value)) {
      return `[${value.slice(0, 8).map((each) => this.#value(each)).join(", ")}${
        value.length > 8 ? ", …" : ""
      }]`;
    }
    if (typeof value !== "object" || value === null) return String(value);
    if (Symbol.dispose in value) return "<any>";
    const members = Object.entries(value).filter(([key]) => key !== "which")
      .map(([key, each]) => `${key}: ${this.#value(each)}`);
    return `(${members.join(", ")})`;
  }

  #payload({ content, caps }: WirePayload, type: StructType | undefined): string {
    if (type === undefined) return caps.map(showDescriptor).join(" ");
    const capability = (index: number) => (): string => showDescriptor(caps[index]);
    return this.#value(readStruct(content.struct(), type, { capability, omitUnset: true }));
  }

  #details(message: RpcMessage, isOurs: boolean): string {
    switch (message.type) {
      case "call": {
        const { id, interfaceId, methodId, target, params, yourself } = message;
        const isIt = (each: Method): boolean =>
          each.interfaceId === interfaceId && each.ordinal === methodId;
        const type = this.options.interfaces?.find(({ methods }) => methods.some(isIt));
        const method = type?.methods.find(isIt);
        if (method) this.#methods.set(`${isOurs}${id}`, method);
        const name = method
          ? `${type!.name}.${method.name}`
          : `0x${interfaceId.toString(16)}@${methodId} `;
        return `#${id}${yourself ? " (tail)" : ""} on ${showTarget(target)}: ${name}${
          this.#payload(params, method?.params)
        }`;
      }
      case "return": {
        const { id, returned } = message;
        const method = this.#methods.get(`${!isOurs}${id}`);
        this.#methods.delete(`${!isOurs}${id}`);
        if (returned.kind === "results") {
          return `#${id} ${this.#payload(returned.results, method?.results)}`;
        }
        if (returned.kind === "exception") {
          return `#${id} ${returned.exception.kind}: ${returned.exception.message}`;
        }
        return `#${id} ${returned.kind}${"id" in returned ? ` #${returned.id}` : ""}`;
      }
      case "resolve": {
        const { id, to } = message;
        return `promise ${id} to ${
          "message" in to ? `${to.kind}: ${to.message}` : showDescriptor(to)
        }`;
      }
      case "release":
        return `cap ${message.id} x${message.count}`;
      case "disembargo":
        return `${message.id} ${message.isReply ? "back" : "out"} through ${
          showTarget(message.target)
        }`;
      case "abort":
        return message.exception.message;
      default:
        return "id" in message ? `#${message.id}` : "";
    }
  }
}

/** Wraps a transport so that `log` gets one readable line for each message, either way. */
export function traced(
  transport: Transport,
  log: (line: string) => void,
  options: TraceOptions = {},
): Transport {
  const tracer = new Tracer(options);
  return {
    send(messages: Uint8Array[]): Promise<void> {
      for (const frame of messages) log(tracer.line(frame, true));
      return transport.send(messages);
    },
    async receive(): Promise<Uint8Array[] | null> {
      const messages = await transport.receive();
      for (const frame of messages ?? []) log(tracer.line(frame, false));
      return messages;
    },
    close: () => transport.close(),
    keepAlive: (alive) => transport.keepAlive?.(alive),
  };
}
