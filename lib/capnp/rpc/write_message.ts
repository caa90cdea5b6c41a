// Writes the messages of rpc.capnp.

import { concat, sharedBytes } from "../../common/bytes.ts";
import { MessageBuilder, ROOT_ADDRESS } from "../encoding/builder.ts";
import { WORD_BYTES } from "../encoding/layout.ts";
import type { PointerReader } from "../encoding/reader.ts";
import { EXCEPTION_KINDS } from "../error.ts";
import {
  BOOTSTRAP,
  CALL,
  CAP_DESCRIPTOR,
  CAP_DESCRIPTOR_TAG,
  DISEMBARGO,
  DISEMBARGO_CONTEXT,
  EXCEPTION,
  FINISH,
  MESSAGE,
  MESSAGE_TAG,
  MESSAGE_TARGET,
  MESSAGE_TARGET_TAG,
  PAYLOAD,
  PROMISED_ANSWER,
  RELEASE,
  RESOLVE,
  RESOLVE_TAG,
  RETURN,
  RETURN_TAG,
  SEND_RESULTS_TO,
  type StructSize,
  TRANSFORM_OP,
  TRANSFORM_OP_TAG,
} from "./message_layout.ts";
import type {
  BootstrapMessage,
  CallMessage,
  CapDescriptor,
  DisembargoMessage,
  FinishMessage,
  MessageTarget,
  PipelinePath,
  ReleaseMessage,
  ResolveMessage,
  ReturnMessage,
  RpcMessage,
  WireException,
  WirePayload,
} from "./messages.ts";

/** The text of an exception is cut off after this many characters. */
const MAX_REASON_LENGTH = 65_536;

/**
 * Sets the fields of one struct. A data field is named by its first bit, a pointer by its index.
 */
class StructWriter {
  constructor(
    readonly builder: MessageBuilder,
    readonly start: number,
    readonly size: StructSize,
  ) {}

  bool(bit: number, value: boolean): void {
    if (value) this.builder.bytes[this.#addressOfBit(bit)] |= 1 << (bit & 7);
  }

  uint16(bit: number, value: number): void {
    this.builder.view.setUint16(this.#addressOfBit(bit), value, true);
  }

  uint32(bit: number, value: number): void {
    this.builder.view.setUint32(this.#addressOfBit(bit), value, true);
  }

  uint64(bit: number, value: bigint): void {
    this.builder.view.setBigUint64(this.#addressOfBit(bit), value, true);
  }

  text(pointer: number, value: string): void {
    this.builder.text(this.#addressOfPointer(pointer), value);
  }

  data(pointer: number, value: Uint8Array): void {
    this.builder.data(this.#addressOfPointer(pointer), value);
  }

  copy(pointer: number, from: PointerReader): void {
    this.builder.copy(this.#addressOfPointer(pointer), from);
  }

  /** Adds a struct, and gives the writer of its fields. */
  struct(pointer: number, size: StructSize): StructWriter {
    const start = this.builder.struct(this.#addressOfPointer(pointer), size.words, size.pointers);
    return new StructWriter(this.builder, start, size);
  }

  /** Adds a list with one struct for each item, and has `write` fill each of them. */
  structList<T>(
    pointer: number,
    size: StructSize,
    items: readonly T[],
    write: (to: StructWriter, item: T) => void,
  ): void {
    const at = this.#addressOfPointer(pointer);
    const first = this.builder.structList(at, items.length, size.words, size.pointers);
    const stride = (size.words + size.pointers) * WORD_BYTES;
    items.forEach((item, index) => {
      write(new StructWriter(this.builder, first + index * stride, size), item);
    });
  }

  #addressOfBit(bit: number): number {
    return this.start + (bit >> 3);
  }

  #addressOfPointer(index: number): number {
    return this.start + (this.size.words + index) * WORD_BYTES;
  }
}

/** Gives the frame of a message. A small frame shares its buffer with others. */
export function writeMessage(message: RpcMessage): Uint8Array {
  const builder = new MessageBuilder(sharedBytes);
  const start = builder.struct(ROOT_ADDRESS, MESSAGE.size.words, MESSAGE.size.pointers);
  const root = new StructWriter(builder, start, MESSAGE.size);
  root.uint16(MESSAGE.which, MESSAGE_TAG[message.type]);
  writeBody(root, message);
  return builder.finish();
}

function writeBody(root: StructWriter, message: RpcMessage): void {
  const { bodyPointer } = MESSAGE;
  switch (message.type) {
    case "call":
      return writeCall(root.struct(bodyPointer, CALL.size), message);
    case "return":
      return writeReturn(root.struct(bodyPointer, RETURN.size), message);
    case "finish":
      return writeFinish(root.struct(bodyPointer, FINISH.size), message);
    case "release":
      return writeRelease(root.struct(bodyPointer, RELEASE.size), message);
    case "resolve":
      return writeResolve(root.struct(bodyPointer, RESOLVE.size), message);
    case "disembargo":
      return writeDisembargo(root.struct(bodyPointer, DISEMBARGO.size), message);
    case "bootstrap":
      return writeBootstrap(root.struct(bodyPointer, BOOTSTRAP.size), message);
    case "abort":
      return writeException(root.struct(bodyPointer, EXCEPTION.size), message.exception);
    case "unimplemented":
      return root.copy(bodyPointer, message.original);
  }
}

function writeBootstrap(to: StructWriter, { questionId, objectId }: BootstrapMessage): void {
  to.uint32(BOOTSTRAP.questionId, questionId);
  // The ID is a Text, and so ends in a zero, but its bytes need not be UTF-8.
  if (objectId?.length) to.data(BOOTSTRAP.objectIdPointer, concat([objectId, Uint8Array.of(0)]));
}

function writeCall(to: StructWriter, message: CallMessage): void {
  to.uint32(CALL.questionId, message.questionId);
  to.uint64(CALL.interfaceId, message.interfaceId);
  to.uint16(CALL.methodId, message.methodId);
  if (message.sendResultsToYourself) to.uint16(CALL.sendResultsTo, SEND_RESULTS_TO.yourself);
  writeTarget(to.struct(CALL.targetPointer, MESSAGE_TARGET.size), message.target);
  writePayload(to.struct(CALL.paramsPointer, PAYLOAD.size), message.params);
}

function writeReturn(to: StructWriter, message: ReturnMessage): void {
  const { body } = message;
  to.uint32(RETURN.answerId, message.answerId);
  to.bool(RETURN.releaseParamCaps, !message.releaseParamCaps);
  to.bool(RETURN.noFinishNeeded, message.noFinishNeeded);
  to.uint16(RETURN.which, RETURN_TAG[body.kind]);
  if (body.kind === "results") {
    writePayload(to.struct(RETURN.resultsPointer, PAYLOAD.size), body.results);
  } else if (body.kind === "exception") {
    writeException(to.struct(RETURN.exceptionPointer, EXCEPTION.size), body.exception);
  } else if (body.kind === "takeFromOtherQuestion") {
    to.uint32(RETURN.takeFromOtherQuestion, body.questionId);
  }
}

function writeFinish(to: StructWriter, message: FinishMessage): void {
  to.uint32(FINISH.questionId, message.questionId);
  to.bool(FINISH.releaseResultCaps, !message.releaseResultCaps);
}

function writeRelease(to: StructWriter, message: ReleaseMessage): void {
  to.uint32(RELEASE.id, message.id);
  to.uint32(RELEASE.referenceCount, message.referenceCount);
}

function writeResolve(to: StructWriter, { promiseId, resolution }: ResolveMessage): void {
  to.uint32(RESOLVE.promiseId, promiseId);
  if ("message" in resolution) {
    to.uint16(RESOLVE.which, RESOLVE_TAG.exception);
    writeException(to.struct(RESOLVE.exceptionPointer, EXCEPTION.size), resolution);
  } else {
    to.uint16(RESOLVE.which, RESOLVE_TAG.cap);
    writeCapDescriptor(to.struct(RESOLVE.capPointer, CAP_DESCRIPTOR.size), resolution);
  }
}

function writeDisembargo(to: StructWriter, message: DisembargoMessage): void {
  to.uint32(DISEMBARGO.embargoId, message.embargoId);
  to.uint16(DISEMBARGO.context, DISEMBARGO_CONTEXT[message.context]);
  writeTarget(to.struct(DISEMBARGO.targetPointer, MESSAGE_TARGET.size), message.target);
}

function writeTarget(to: StructWriter, { id, path }: MessageTarget): void {
  if (path === undefined) {
    to.uint16(MESSAGE_TARGET.which, MESSAGE_TARGET_TAG.importedCap);
    to.uint32(MESSAGE_TARGET.importedCap, id);
  } else {
    to.uint16(MESSAGE_TARGET.which, MESSAGE_TARGET_TAG.promisedAnswer);
    const answer = to.struct(MESSAGE_TARGET.promisedAnswerPointer, PROMISED_ANSWER.size);
    writePromisedAnswer(answer, id, path);
  }
}

function writePromisedAnswer(to: StructWriter, questionId: number, path: PipelinePath): void {
  to.uint32(PROMISED_ANSWER.questionId, questionId);
  to.structList(PROMISED_ANSWER.transformPointer, TRANSFORM_OP.size, path, writeTransformOp);
}

function writeTransformOp(to: StructWriter, pointerIndex: number): void {
  to.uint16(TRANSFORM_OP.which, TRANSFORM_OP_TAG.getPointerField);
  to.uint16(TRANSFORM_OP.getPointerField, pointerIndex);
}

function writePayload(to: StructWriter, { content, capTable }: WirePayload): void {
  content.message.resetBudget();
  to.copy(PAYLOAD.contentPointer, content);
  if (capTable.length === 0) return;
  to.structList(PAYLOAD.capTablePointer, CAP_DESCRIPTOR.size, capTable, writeCapDescriptor);
}

function writeCapDescriptor(to: StructWriter, descriptor: CapDescriptor): void {
  if (descriptor.kind !== "receiver") {
    to.uint16(CAP_DESCRIPTOR.which, CAP_DESCRIPTOR_TAG[descriptor.kind]);
    if (descriptor.kind !== "none") to.uint32(CAP_DESCRIPTOR.id, descriptor.id);
    return;
  }
  const { id, path } = descriptor.target;
  if (path === undefined) {
    to.uint16(CAP_DESCRIPTOR.which, CAP_DESCRIPTOR_TAG.receiverHosted);
    to.uint32(CAP_DESCRIPTOR.id, id);
  } else {
    to.uint16(CAP_DESCRIPTOR.which, CAP_DESCRIPTOR_TAG.receiverAnswer);
    const answer = to.struct(CAP_DESCRIPTOR.receiverAnswerPointer, PROMISED_ANSWER.size);
    writePromisedAnswer(answer, id, path);
  }
}

function writeException(to: StructWriter, { kind, message }: WireException): void {
  to.uint16(EXCEPTION.type, EXCEPTION_KINDS.indexOf(kind));
  to.text(EXCEPTION.reasonPointer, message.slice(0, MAX_REASON_LENGTH));
}
