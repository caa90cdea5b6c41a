// Reads the messages of rpc.capnp.

import { ELEMENT_SIZE, POINTER_KIND, WORD_BITS } from "../encoding/layout.ts";
import type { PointerReader, StructReader } from "../encoding/reader.ts";
import { EXCEPTION_KINDS, throwMalformed } from "../error.ts";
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
  THIRD_PARTY_CAP_DESCRIPTOR,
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
  ReleaseMessage,
  ResolveMessage,
  ReturnBody,
  ReturnMessage,
  RpcMessage,
  WireException,
  WirePayload,
} from "./messages.ts";

const MAX_PIPELINE_STEPS = 64;

/** Reads a message from the root of its frame. Gives `undefined` for a message beyond Level 1. */
export function readMessage(root: PointerReader): RpcMessage | undefined {
  const message = root.struct();
  switch (message.uint16(MESSAGE.which)) {
    case MESSAGE_TAG.call:
      return readCall(bodyOf(message));
    case MESSAGE_TAG.return:
      return readReturn(bodyOf(message));
    case MESSAGE_TAG.finish:
      return readFinish(bodyOf(message));
    case MESSAGE_TAG.release:
      return readRelease(bodyOf(message));
    case MESSAGE_TAG.resolve:
      return readResolve(bodyOf(message));
    case MESSAGE_TAG.disembargo:
      return readDisembargo(bodyOf(message));
    case MESSAGE_TAG.bootstrap:
      return readBootstrap(bodyOf(message));
    case MESSAGE_TAG.abort:
      return { type: "abort", exception: readException(bodyOf(message)) };
    case MESSAGE_TAG.unimplemented:
      return { type: "unimplemented", original: message.pointer(MESSAGE.bodyPointer) };
    default:
      return undefined;
  }
}

function bodyOf(message: StructReader): StructReader {
  return message.pointer(MESSAGE.bodyPointer).struct();
}

/** The ID is a Text that holds raw bytes. Other kinds of ID, which we do not use, read as none. */
function readBootstrap(body: StructReader): BootstrapMessage {
  const questionId = body.uint32(BOOTSTRAP.questionId);
  const id = body.pointer(BOOTSTRAP.objectIdPointer);
  const isBytes = id.kind === POINTER_KIND.list && id.list().elementSize === ELEMENT_SIZE.byte;
  if (!isBytes || id.data().at(-1) !== 0) return { type: "bootstrap", questionId };
  return { type: "bootstrap", questionId, objectId: id.data().subarray(0, -1) };
}

function readCall(body: StructReader): CallMessage | undefined {
  const sendResultsTo = body.uint16(CALL.sendResultsTo);
  const sendResultsToYourself = sendResultsTo === SEND_RESULTS_TO.yourself;
  // Sending the results to a third party is beyond Level 1.
  if (sendResultsTo !== SEND_RESULTS_TO.caller && !sendResultsToYourself) return undefined;
  return {
    type: "call",
    questionId: body.uint32(CALL.questionId),
    target: readTarget(body.pointer(CALL.targetPointer).struct()),
    interfaceId: body.uint64(CALL.interfaceId),
    methodId: body.uint16(CALL.methodId),
    params: readPayload(body.pointer(CALL.paramsPointer).struct()),
    sendResultsToYourself,
  };
}

function readReturn(body: StructReader): ReturnMessage {
  return {
    type: "return",
    answerId: body.uint32(RETURN.answerId),
    releaseParamCaps: !body.bool(RETURN.releaseParamCaps),
    noFinishNeeded: body.bool(RETURN.noFinishNeeded),
    body: readReturnBody(body),
  };
}

function readReturnBody(body: StructReader): ReturnBody {
  switch (body.uint16(RETURN.which)) {
    case RETURN_TAG.results: {
      const results = readPayload(body.pointer(RETURN.resultsPointer).struct());
      return { kind: "results", results };
    }
    case RETURN_TAG.exception: {
      const exception = readException(body.pointer(RETURN.exceptionPointer).struct());
      return { kind: "exception", exception };
    }
    case RETURN_TAG.canceled:
      return { kind: "canceled" };
    case RETURN_TAG.resultsSentElsewhere:
      return { kind: "resultsSentElsewhere" };
    case RETURN_TAG.takeFromOtherQuestion: {
      const questionId = body.uint32(RETURN.takeFromOtherQuestion);
      return { kind: "takeFromOtherQuestion", questionId };
    }
    default:
      throwMalformed("a Return is of an unknown kind");
  }
}

function readFinish(body: StructReader): FinishMessage {
  return {
    type: "finish",
    questionId: body.uint32(FINISH.questionId),
    releaseResultCaps: !body.bool(FINISH.releaseResultCaps),
  };
}

function readRelease(body: StructReader): ReleaseMessage {
  return {
    type: "release",
    id: body.uint32(RELEASE.id),
    referenceCount: body.uint32(RELEASE.referenceCount),
  };
}

function readResolve(body: StructReader): ResolveMessage {
  const resolution = body.uint16(RESOLVE.which) === RESOLVE_TAG.cap
    ? readCapDescriptor(body.pointer(RESOLVE.capPointer).struct())
    : readException(body.pointer(RESOLVE.exceptionPointer).struct());
  return { type: "resolve", promiseId: body.uint32(RESOLVE.promiseId), resolution };
}

function readDisembargo(body: StructReader): DisembargoMessage | undefined {
  const context = body.uint16(DISEMBARGO.context);
  const isOutbound = context === DISEMBARGO_CONTEXT.senderLoopback;
  // The other contexts involve a third party, which is beyond Level 1.
  if (!isOutbound && context !== DISEMBARGO_CONTEXT.receiverLoopback) return undefined;
  return {
    type: "disembargo",
    embargoId: body.uint32(DISEMBARGO.embargoId),
    target: readTarget(body.pointer(DISEMBARGO.targetPointer).struct()),
    context: isOutbound ? "senderLoopback" : "receiverLoopback",
  };
}

function readTarget(from: StructReader): MessageTarget {
  switch (from.uint16(MESSAGE_TARGET.which)) {
    case MESSAGE_TARGET_TAG.importedCap:
      return { id: from.uint32(MESSAGE_TARGET.importedCap) };
    case MESSAGE_TARGET_TAG.promisedAnswer:
      return readPromisedAnswer(from.pointer(MESSAGE_TARGET.promisedAnswerPointer).struct());
    default:
      throwMalformed("a target is of an unknown kind");
  }
}

function readPromisedAnswer(from: StructReader): MessageTarget {
  const steps = from.pointer(PROMISED_ANSWER.transformPointer).list();
  if (steps.length > MAX_PIPELINE_STEPS) {
    throwMalformed(`a pipeline has over ${MAX_PIPELINE_STEPS} steps`);
  }
  const path: number[] = [];
  for (let index = 0; index < steps.length; index++) {
    const step = steps.at(index);
    const tag = step.uint16(TRANSFORM_OP.which);
    if (tag === TRANSFORM_OP_TAG.noop) continue;
    if (tag !== TRANSFORM_OP_TAG.getPointerField) throwMalformed("a pipeline has an unknown step");
    path.push(step.uint16(TRANSFORM_OP.getPointerField));
  }
  return { id: from.uint32(PROMISED_ANSWER.questionId), path };
}

function readPayload(from: StructReader): WirePayload {
  const capTable = from.pointer(PAYLOAD.capTablePointer).list();
  // Entries that take no room on the wire would let a small message fill the memory.
  if (capTable.length > 0 && capTable.first.dataBits < WORD_BITS) {
    throwMalformed("a table of capabilities has empty entries");
  }
  return {
    content: from.pointer(PAYLOAD.contentPointer),
    capTable: capTable.map(readCapDescriptor),
  };
}

function readCapDescriptor(from: StructReader): CapDescriptor {
  const id = from.uint32(CAP_DESCRIPTOR.id);
  switch (from.uint16(CAP_DESCRIPTOR.which)) {
    case CAP_DESCRIPTOR_TAG.senderHosted:
      return { kind: "senderHosted", id };
    case CAP_DESCRIPTOR_TAG.senderPromise:
      return { kind: "senderPromise", id };
    case CAP_DESCRIPTOR_TAG.receiverHosted:
      return { kind: "receiver", target: { id } };
    case CAP_DESCRIPTOR_TAG.receiverAnswer: {
      const answer = from.pointer(CAP_DESCRIPTOR.receiverAnswerPointer).struct();
      return { kind: "receiver", target: readPromisedAnswer(answer) };
    }
    case CAP_DESCRIPTOR_TAG.thirdPartyHosted: {
      // We cannot reach a third party. The sender also exports a proxy for it, called the vine.
      const thirdParty = from.pointer(CAP_DESCRIPTOR.thirdPartyHostedPointer).struct();
      return { kind: "senderHosted", id: thirdParty.uint32(THIRD_PARTY_CAP_DESCRIPTOR.vineId) };
    }
    default:
      return { kind: "none" };
  }
}

function readException(from: StructReader): WireException {
  return {
    kind: EXCEPTION_KINDS[from.uint16(EXCEPTION.type)] ?? "failed",
    message: from.pointer(EXCEPTION.reasonPointer).text(),
  };
}
