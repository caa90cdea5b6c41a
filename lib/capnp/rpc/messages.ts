// The messages of rpc.capnp, Level 1. They are read by hand, since every call passes through here.

import { sharedBytes } from "../../common/bytes.ts";
import { Builder, ROOT } from "../encoding/builder.ts";
import { malformed, type Pointer, type Struct } from "../encoding/reader.ts";
import { EXCEPTION_KINDS, type ExceptionKind } from "../error.ts";
import type { Path } from "./hooks.ts";

/** An export of the receiver, or with a path, a capability in the results of one of its answers. */
export interface Target {
  id: number;
  path?: Path;
}

export type Descriptor =
  | { kind: "none" }
  | { kind: "senderHosted" | "senderPromise"; id: number }
  | { kind: "receiver"; target: Target };

export interface WirePayload {
  content: Pointer;
  caps: Descriptor[];
}

export interface Exception {
  kind: ExceptionKind;
  message: string;
}

export interface Call {
  type: "call";
  id: number;
  target: Target;
  interfaceId: bigint;
  methodId: number;
  params: WirePayload;
  /** Whether the callee keeps the results, for a tail call. */
  yourself: boolean;
}

export type Returned =
  | { kind: "results"; results: WirePayload }
  | { kind: "exception"; exception: Exception }
  | { kind: "canceled" | "resultsSentElsewhere" }
  | { kind: "takeFromOtherQuestion"; id: number };

export interface Return {
  type: "return";
  id: number;
  releaseParamCaps: boolean;
  noFinishNeeded: boolean;
  returned: Returned;
}

export type RpcMessage =
  | Call
  | Return
  | { type: "unimplemented"; original: Pointer }
  | { type: "abort"; exception: Exception }
  | { type: "finish"; id: number; releaseResultCaps: boolean }
  | { type: "resolve"; id: number; to: Descriptor | Exception }
  | { type: "release"; id: number; count: number }
  | { type: "bootstrap"; id: number }
  | { type: "disembargo"; id: number; target: Target; isReply: boolean };

const TAGS = {
  unimplemented: 0,
  abort: 1,
  call: 2,
  return: 3,
  finish: 4,
  resolve: 5,
  release: 6,
  bootstrap: 8,
  disembargo: 13,
};
const RETURNED = [
  "results",
  "exception",
  "canceled",
  "resultsSentElsewhere",
  "takeFromOtherQuestion",
] as const;
const MAX_PATH = 64;

function readPromisedAnswer(from: Struct): Target {
  const steps = from.pointer(0).list();
  if (steps.length > MAX_PATH) malformed(`a pipeline has over ${MAX_PATH} steps`);
  const path = steps.map((step) => {
    if (step.uint16(0) > 1) malformed("a pipeline has an unknown step");
    return step.uint16(0) === 1 ? [step.uint16(16)] : [];
  });
  return { id: from.uint32(0), path: path.flat() };
}

function readTarget(from: Struct): Target {
  if (from.uint16(32) === 0) return { id: from.uint32(0) };
  return from.uint16(32) === 1
    ? readPromisedAnswer(from.pointer(0).struct())
    : malformed("a target is of an unknown kind");
}

function readDescriptor(from: Struct): Descriptor {
  const id = from.uint32(32);
  switch (from.uint16(0)) {
    case 1:
      return { kind: "senderHosted", id };
    case 2:
      return { kind: "senderPromise", id };
    case 3:
      return { kind: "receiver", target: { id } };
    case 4:
      return { kind: "receiver", target: readPromisedAnswer(from.pointer(0).struct()) };
    case 5:
      // At Level 1, a third party's capability is used through its vine.
      return { kind: "senderHosted", id: from.pointer(0).struct().uint32(0) };
    default:
      return { kind: "none" };
  }
}

function readPayload(from: Struct): WirePayload {
  return { content: from.pointer(0), caps: from.pointer(1).list().map(readDescriptor) };
}

function readException(from: Struct): Exception {
  return { kind: EXCEPTION_KINDS[from.uint16(32)] ?? "failed", message: from.pointer(0).text() };
}

function readReturned(from: Struct): Returned {
  const kind = RETURNED[from.uint16(48)] ?? malformed("a Return is of an unknown kind");
  if (kind === "results") return { kind, results: readPayload(from.pointer(0).struct()) };
  if (kind === "exception") return { kind, exception: readException(from.pointer(0).struct()) };
  return kind === "takeFromOtherQuestion" ? { kind, id: from.uint32(64) } : { kind };
}

/** Gives `undefined` for a message beyond Level 1. */
export function readMessage(root: Pointer): RpcMessage | undefined {
  const envelope = root.struct();
  const tag = envelope.uint16(0);
  if (tag === TAGS.unimplemented) return { type: "unimplemented", original: envelope.pointer(0) };
  if (tag > TAGS.release && tag !== TAGS.bootstrap && tag !== TAGS.disembargo) return undefined;
  const body = envelope.pointer(0).struct();
  const id = body.uint32(0);
  const inner = (index: number): Struct => body.pointer(index).struct();
  switch (tag) {
    case TAGS.abort:
      return { type: "abort", exception: readException(body) };
    case TAGS.call:
      return body.uint16(48) > 1 ? undefined : {
        type: "call",
        id,
        target: readTarget(inner(0)),
        interfaceId: body.uint64(64),
        methodId: body.uint16(32),
        params: readPayload(inner(1)),
        yourself: body.uint16(48) === 1,
      };
    case TAGS.return: {
      const [releaseParamCaps, noFinishNeeded] = [!body.bool(32), body.bool(33)];
      return { type: "return", id, releaseParamCaps, noFinishNeeded, returned: readReturned(body) };
    }
    case TAGS.finish:
      return { type: "finish", id, releaseResultCaps: !body.bool(32) };
    case TAGS.resolve:
      return {
        type: "resolve",
        id,
        to: (body.uint16(32) ? readException : readDescriptor)(inner(0)),
      };
    case TAGS.release:
      return { type: "release", id, count: body.uint32(32) };
    case TAGS.bootstrap:
      return { type: "bootstrap", id };
    default:
      if (body.uint16(32) > 1) return undefined;
      return {
        type: "disembargo",
        id,
        target: readTarget(inner(0)),
        isReply: body.uint16(32) === 1,
      };
  }
}

const same = (index: number): number => index;

class Writer extends Builder {
  /** Makes a struct whose first four bytes are `id`. */
  withId(at: number, words: number, pointers: number, id: number): number {
    const start = this.struct(at, words, pointers);
    this.view.setUint32(start, id, true);
    return start;
  }

  uint16(at: number, value: number): void {
    this.view.setUint16(at, value, true);
  }

  promisedAnswer(at: number, id: number, path: Path): void {
    const first = this.structList(this.withId(at, 1, 1, id) + 8, path.length, 1, 0);
    path.forEach((index, step) => this.view.setUint32(first + step * 8, 1 | index << 16, true));
  }

  target(at: number, { id, path }: Target): void {
    const start = this.withId(at, 1, 1, path ? 0 : id);
    if (!path) return;
    this.uint16(start + 4, 1);
    this.promisedAnswer(start + 8, id, path);
  }

  descriptor(start: number, descriptor: Descriptor): void {
    if (descriptor.kind === "none") return;
    const { id, path } = descriptor.kind === "receiver" ? descriptor.target : descriptor as Target;
    this.uint16(
      start,
      { senderHosted: 1, senderPromise: 2, receiver: path ? 4 : 3 }[descriptor.kind],
    );
    if (path) this.promisedAnswer(start + 8, id, path);
    else this.view.setUint32(start + 4, id, true);
  }

  payload(at: number, { content, caps }: WirePayload): void {
    const start = this.struct(at, 0, 2);
    content.message.renew();
    this.copy(start, content, same);
    if (caps.length === 0) return;
    const first = this.structList(start + 8, caps.length, 1, 1);
    caps.forEach((descriptor, index) => this.descriptor(first + index * 16, descriptor));
  }

  exception(at: number, { kind, message }: Exception): void {
    const start = this.struct(at, 1, 1);
    this.uint16(start + 4, EXCEPTION_KINDS.indexOf(kind));
    this.text(start + 8, message.slice(0, 2 ** 16));
  }

  call(at: number, message: Call): void {
    const start = this.withId(at, 3, 3, message.id);
    this.uint16(start + 4, message.methodId);
    this.uint16(start + 6, Number(message.yourself));
    this.view.setBigUint64(start + 8, message.interfaceId, true);
    this.target(start + 24, message.target);
    this.payload(start + 32, message.params);
  }

  return(at: number, { id, releaseParamCaps, noFinishNeeded, returned }: Return): void {
    const start = this.withId(at, 2, 1, id);
    this.uint16(start + 4, Number(!releaseParamCaps) | Number(noFinishNeeded) << 1);
    this.uint16(start + 6, RETURNED.indexOf(returned.kind));
    if (returned.kind === "results") this.payload(start + 16, returned.results);
    else if (returned.kind === "exception") this.exception(start + 16, returned.exception);
    else if ("id" in returned) this.view.setUint32(start + 8, returned.id, true);
  }

  body(at: number, message: RpcMessage): void {
    switch (message.type) {
      case "unimplemented":
        return this.copy(at, message.original, same);
      case "abort":
        return this.exception(at, message.exception);
      case "call":
        return this.call(at, message);
      case "return":
        return this.return(at, message);
      case "bootstrap":
        return void this.withId(at, 1, 1, message.id);
      case "finish":
        return this.uint16(
          this.withId(at, 1, 0, message.id) + 4,
          Number(!message.releaseResultCaps),
        );
      case "release": {
        const start = this.withId(at, 1, 0, message.id);
        return this.view.setUint32(start + 4, message.count, true);
      }
      case "resolve": {
        const [start, { to }] = [this.withId(at, 1, 1, message.id), message];
        this.uint16(start + 4, Number("message" in to));
        if ("message" in to) return this.exception(start + 8, to);
        return this.descriptor(this.struct(start + 8, 1, 1), to);
      }
      case "disembargo": {
        const start = this.withId(at, 1, 1, message.id);
        this.uint16(start + 4, Number(message.isReply));
        return this.target(start + 8, message.target);
      }
    }
  }
}

export function writeMessage(message: RpcMessage): Uint8Array {
  const writer = new Writer(sharedBytes);
  writer.body(writer.withId(ROOT, 1, 1, TAGS[message.type]) + 8, message);
  return writer.finish();
}
