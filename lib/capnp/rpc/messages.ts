// The Level 1 messages of rpc.capnp, as plain values. Every call passes through them, so they are
// read and written by hand, in read_message.ts and write_message.ts, and not by descriptors.

import type { PointerReader } from "../encoding/reader.ts";
import type { ExceptionKind } from "../error.ts";

/** The indexes of the pointers that lead from the results of a call to a capability in them. */
export type PipelinePath = readonly number[];

/** Names a capability on the side that receives the message. */
export interface MessageTarget {
  /** Without a path, this is the id of an export. With one, it is the id of an answer. */
  id: number;
  path?: PipelinePath;
}

/** One entry in the table of capabilities that travels with parameters or results. */
export type CapDescriptor =
  | { kind: "none" }
  /** An export of the sender. For a promise, a Resolve will follow. */
  | { kind: "senderHosted" | "senderPromise"; id: number }
  /** A capability that goes back to the side that it came from. */
  | { kind: "receiver"; target: MessageTarget };

/** Parameters or results, as they are on the wire. */
export interface WirePayload {
  content: PointerReader;
  capTable: CapDescriptor[];
}

export interface WireException {
  kind: ExceptionKind;
  message: string;
}

/** Asks for the capability that the receiver offers. It is answered as a Call is. */
export interface BootstrapMessage {
  type: "bootstrap";
  questionId: number;
  /** At Level 2, the secret that names the capability. It is absent if it is empty. */
  objectId?: Uint8Array;
}

export interface CallMessage {
  type: "call";
  questionId: number;
  target: MessageTarget;
  interfaceId: bigint;
  methodId: number;
  params: WirePayload;
  /** Marks a tail call. The receiver keeps the results, to use them for a call of its own. */
  sendResultsToYourself: boolean;
}

/** How a call ended. */
export type ReturnBody =
  | { kind: "results"; results: WirePayload }
  | { kind: "exception"; exception: WireException }
  /** The caller sent its Finish before there were results. */
  | { kind: "canceled" }
  /** The call was a tail call, so its results stay with the sender of this Return. */
  | { kind: "resultsSentElsewhere" }
  /** The results are those of a tail call that the sender of this Return has made. */
  | { kind: "takeFromOtherQuestion"; questionId: number };

export interface ReturnMessage {
  type: "return";
  answerId: number;
  /** Whether this also counts as a Release of each capability in the parameters. */
  releaseParamCaps: boolean;
  /** Whether the sender has forgotten the answer already, so that no Finish need follow. */
  noFinishNeeded: boolean;
  body: ReturnBody;
}

/** Says that the caller is done with a question. Before the Return, this cancels the call. */
export interface FinishMessage {
  type: "finish";
  questionId: number;
  /** Whether this also counts as a Release of each capability in the results. */
  releaseResultCaps: boolean;
}

/** Says what an exported promise has become. */
export interface ResolveMessage {
  type: "resolve";
  promiseId: number;
  resolution: CapDescriptor | WireException;
}

/** Gives back references to an export of the receiver. */
export interface ReleaseMessage {
  type: "release";
  id: number;
  referenceCount: number;
}

/** Travels behind the calls on a promise and comes back, which shows that they have all arrived. */
export interface DisembargoMessage {
  type: "disembargo";
  embargoId: number;
  target: MessageTarget;
  /** It is `senderLoopback` on the way out, and `receiverLoopback` on the way back. */
  context: "senderLoopback" | "receiverLoopback";
}

/** Sends back a message that was not understood. */
export interface UnimplementedMessage {
  type: "unimplemented";
  original: PointerReader;
}

/** Gives the reason why the sender ends the connection. */
export interface AbortMessage {
  type: "abort";
  exception: WireException;
}

export type RpcMessage =
  | BootstrapMessage
  | CallMessage
  | ReturnMessage
  | FinishMessage
  | ResolveMessage
  | ReleaseMessage
  | DisembargoMessage
  | UnimplementedMessage
  | AbortMessage;
