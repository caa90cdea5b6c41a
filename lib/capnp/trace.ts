// Describes each message of a connection in one line, for a person to read.

import { messageOf } from "../common/errors.ts";
import { encodeHex } from "../common/hex.ts";
import { checkOptionNames, type OptionNames } from "../common/options.ts";
import { printable } from "../common/text.ts";
import { decodeStruct } from "./encoding/decode.ts";
import { MessageReader } from "./encoding/reader.ts";
import { DEFAULT_LIMITS } from "./limits.ts";
import type {
  CallMessage,
  CapDescriptor,
  MessageTarget,
  ReturnMessage,
  RpcMessage,
  WireException,
  WirePayload,
} from "./rpc/messages.ts";
import { readMessage } from "./rpc/read_message.ts";
import type { InterfaceType, Method, StructType } from "./schema.ts";
import type { Transport } from "./transport.ts";

/** Options of {@linkcode traced}. */
export interface TraceOptions {
  /**
   * The interfaces whose calls are shown with their names and values. Other calls are shown by
   * their ids. This is read again for each call, so it may change while the connection is open.
   *
   * @default {[]}
   */
  interfaces?: readonly InterfaceType[];
}

const TRACE_OPTION_NAMES: OptionNames<TraceOptions> = { interfaces: true };

/** A longer value is cut off. */
const MAX_SHOWN_CHARACTERS = 64;
const MAX_SHOWN_BYTES = 32;
const MAX_SHOWN_ITEMS = 8;

type TraceDirection = "sent" | "received";

/**
 * Wraps a transport, so that `log` gets one readable line for each message in either direction.
 *
 * @example
 * ```ts
 * import { clientOf, Connection, Persistent, pipe, traced } from "@btc-toolkit/btc/capnp";
 *
 * const [near, far] = pipe();
 * using bootstrap = clientOf(Persistent, { save: () => ({ sturdyRef: "saved" }) });
 * await using server = new Connection(far, { bootstrap });
 * const transport = traced(near, console.log, { interfaces: [Persistent] });
 * await using connection = new Connection(transport);
 * using client = connection.bootstrap(Persistent);
 * await client.save();
 * ```
 */
export function traced(
  transport: Transport,
  log: (line: string) => void,
  options: TraceOptions = {},
): Transport {
  checkOptionNames(options, TRACE_OPTION_NAMES);
  const tracer = new MessageTracer(options);
  return {
    send(messages: Uint8Array[]): Promise<void> {
      for (const frame of messages) log(tracer.showFrame(frame, "sent"));
      return transport.send(messages);
    },
    async receive(): Promise<Uint8Array[] | null> {
      const messages = await transport.receive();
      for (const frame of messages ?? []) log(tracer.showFrame(frame, "received"));
      return messages;
    },
    close: () => transport.close(),
    keepAlive: (alive) => transport.keepAlive?.(alive),
  };
}

class MessageTracer {
  readonly #options: TraceOptions;
  /** A Return does not name its method, so this keeps the method of each open question. */
  readonly #openCalls: Record<TraceDirection, Map<number, Method>> = {
    sent: new Map(),
    received: new Map(),
  };

  constructor(options: TraceOptions) {
    this.#options = options;
  }

  /** Never throws. For a frame that cannot be read, the line says why. */
  showFrame(frame: Uint8Array, direction: TraceDirection): string {
    let text: string;
    try {
      const message = readMessage(new MessageReader(frame, DEFAULT_LIMITS).root);
      text = message
        ? `${message.type} ${this.#showDetails(message, direction)}`
        : "a message beyond Level 1";
    } catch (error) {
      text = messageOf(error);
    }
    const arrow = direction === "sent" ? "->" : "<-";
    return printable(`${arrow} ${text.trim()}`);
  }

  #showDetails(message: RpcMessage, direction: TraceDirection): string {
    switch (message.type) {
      case "call":
        return this.#showCall(message, direction);
      case "return":
        return this.#showReturn(message, direction);
      case "bootstrap":
        return `#${message.questionId}${message.objectId ? " with an ID" : ""}`;
      case "finish":
        return `#${message.questionId}`;
      case "resolve": {
        const { promiseId, resolution } = message;
        const shown = "message" in resolution
          ? showException(resolution)
          : showCapability(resolution);
        return `promise ${promiseId} to ${shown}`;
      }
      case "release":
        return `cap ${message.id} x${message.referenceCount}`;
      case "disembargo": {
        const way = message.context === "senderLoopback" ? "out" : "back";
        return `${message.embargoId} ${way} through ${showTarget(message.target)}`;
      }
      case "abort":
        return hideUris(message.exception.message);
      case "unimplemented":
        return "";
    }
  }

  #showCall(call: CallMessage, direction: TraceDirection): string {
    const tailMark = call.sendResultsToYourself ? " (tail)" : "";
    const head = `#${call.questionId}${tailMark} on ${showTarget(call.target)}`;
    for (const type of this.#options.interfaces ?? []) {
      const method = type.methods.find(({ interfaceId, ordinal }) =>
        interfaceId === call.interfaceId && ordinal === call.methodId
      );
      if (method === undefined) continue;
      this.#openCalls[direction].set(call.questionId, method);
      return `${head}: ${type.name}.${method.name}${showPayload(call.params, method.params)}`;
    }
    const ids = `0x${call.interfaceId.toString(16)}@${call.methodId}`;
    return `${head}: ${ids} ${showPayload(call.params, undefined)}`;
  }

  #showReturn({ answerId, body }: ReturnMessage, direction: TraceDirection): string {
    // The call went the other way.
    const openCalls = this.#openCalls[direction === "sent" ? "received" : "sent"];
    const method = openCalls.get(answerId);
    openCalls.delete(answerId);
    switch (body.kind) {
      case "results":
        return `#${answerId} ${showPayload(body.results, method?.results)}`;
      case "exception":
        return `#${answerId} ${showException(body.exception)}`;
      case "takeFromOtherQuestion":
        return `#${answerId} ${body.kind} #${body.questionId}`;
      default:
        return `#${answerId} ${body.kind}`;
    }
  }
}

function showException({ kind, message }: WireException): string {
  return `${kind}: ${hideUris(message)}`;
}

/** A `capnp://` URI ends in a secret, and results such as those of `Persistent.save` hold one. */
function hideUris(text: string): string {
  return text.replace(/capnp:\/\/.*/gi, "capnp://…");
}

function showTarget({ id, path }: MessageTarget): string {
  return path ? `answer ${[id, ...path].join(".")}` : `cap ${id}`;
}

/** "My" and "your" are as the sender of the message would say them. */
function showCapability(descriptor: CapDescriptor | undefined): string {
  switch (descriptor?.kind) {
    case "senderHosted":
      return `<my cap ${descriptor.id}>`;
    case "senderPromise":
      return `<my promise ${descriptor.id}>`;
    case "receiver":
      return `<your ${showTarget(descriptor.target)}>`;
    default:
      return "null";
  }
}

/** Stands in a decoded value where a client would be. */
class ShownCapability {
  constructor(readonly text: string) {}
}

/** Without its type, only the capabilities of a payload can be shown. */
function showPayload({ content, capTable }: WirePayload, type: StructType | undefined): string {
  if (type === undefined) return capTable.map(showCapability).join(" ");
  const value = decodeStruct(content.struct(), type, {
    capability: (index) => new ShownCapability(showCapability(capTable[index])),
    omitUnset: true,
  });
  return showValue(value);
}

function showValue(value: unknown): string {
  if (value instanceof ShownCapability) return value.text;
  if (value instanceof Uint8Array) {
    const rest = value.length > MAX_SHOWN_BYTES ? `… (${value.length} bytes)` : "";
    return `0x${encodeHex(value.subarray(0, MAX_SHOWN_BYTES))}${rest}`;
  }
  if (typeof value === "string") {
    const text = hideUris(value);
    const rest = text.length > MAX_SHOWN_CHARACTERS ? "…" : "";
    return JSON.stringify(text.slice(0, MAX_SHOWN_CHARACTERS) + rest);
  }
  if (Array.isArray(value)) {
    const items = value.slice(0, MAX_SHOWN_ITEMS).map(showValue);
    if (value.length > MAX_SHOWN_ITEMS) items.push("…");
    return `[${items.join(", ")}]`;
  }
  if (typeof value !== "object" || value === null) return String(value);
  // Here, only an AnyPointer is disposable.
  if (Symbol.dispose in value) return "<any>";
  const members = Object.entries(value)
    .filter(([key]) => key !== "which")
    .map(([key, member]) => `${key}: ${showValue(member)}`);
  return `(${members.join(", ")})`;
}
