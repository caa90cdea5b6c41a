// The peer's calls to us. An entry stays until the peer's Finish, even after we have sent the
// Return, because the peer may still be making calls on the results.

import { MessageBuilder, ROOT_ADDRESS } from "../encoding/builder.ts";
import { MessageReader } from "../encoding/reader.ts";
import { CapnpError, throwViolation, toException } from "../error.ts";
import { DEFAULT_LIMITS } from "../limits.ts";
import { CallAnswer } from "./answer.ts";
import type { ConnectionState } from "./connection_state.ts";
import {
  type AnswerSink,
  BrokenHook,
  type CallOutcome,
  type CallSlot,
  Hook,
  Payload,
  RefCounted,
  rejectCall,
} from "./hooks.ts";
import type {
  BootstrapMessage,
  CallMessage,
  FinishMessage,
  PipelinePath,
  ReturnBody,
  ReturnMessage,
} from "./messages.ts";

/** When this many times `writeQueue` waits for the peer, large results are dropped. */
export const BACKLOG_DROP_FACTOR = 2;
/** Results up to this size are never dropped, since the exception would not be much smaller. */
const SMALL_RESULT_BYTES = 1024;
/** About as much memory as one capability in the parameters takes. */
const CAPABILITY_BYTES = 512;

/** What the running calls of the peer take together. */
interface RunningCalls {
  count: number;
  bytes: number;
}

class Slot extends RefCounted implements CallSlot {
  readonly #running: RunningCalls;
  readonly #maxBytes: number;
  #bytes = 0;

  constructor(running: RunningCalls, maxBytes: number) {
    super();
    this.#running = running;
    this.#maxBytes = maxBytes;
    running.count++;
  }

  claim(bytes: number): void {
    if (bytes <= this.#bytes) return;
    const ofOthers = this.#running.bytes - this.#bytes;
    if (ofOthers > 0 && ofOthers + bytes > this.#maxBytes) {
      throw new CapnpError(
        "overloaded",
        `The calls that are running hold over ${this.#maxBytes} bytes`,
      );
    }
    this.#running.bytes = ofOthers + bytes;
    this.#bytes = bytes;
  }

  protected drop(): void {
    this.#running.count--;
    this.#running.bytes -= this.#bytes;
  }
}

/** Answers a Bootstrap by its ID, now or later. The results come from `capabilityPayload`. */
export type BootstrapHandler = (objectId: Uint8Array, answer: AnswerSink) => void;

interface AnswerEntry {
  readonly id: number;
  readonly answer: CallAnswer;
  /** Whether the results stay on our side, for a question of ours to take. */
  readonly isTailCall: boolean;
  /** Whether we have sent the Return. */
  hasReturned: boolean;
  /** The results, with each capability as the peer was told it. */
  sentResults: Payload | undefined;
  /** The ids of the exports in the results, which the Finish may release. */
  resultExports: readonly number[];
  /** The size of what is kept of the outcome until the Finish. */
  keptBytes: number;
  /** Whether a question of ours has taken the results of this tail call. */
  isTaken: boolean;
}

export class AnswerTable {
  readonly #state: ConnectionState;
  readonly #entries = new Map<number, AnswerEntry>();
  readonly #running: RunningCalls = { count: 0, bytes: 0 };
  /** The sum of the entries' `keptBytes`. */
  #keptBytes = 0;

  constructor(state: ConnectionState) {
    this.#state = state;
  }

  get size(): number {
    return this.#entries.size;
  }

  /** The number of the peer's calls that have no outcome yet, or whose handler has not ended. */
  get runningCount(): number {
    return this.#running.count;
  }

  /** Gives a new reference to the capability that is, or will be, at `path` in an answer. */
  pipeline(id: number, path: PipelinePath): Hook {
    const entry = this.#entries.get(id);
    if (entry) return entry.sentResults?.hookAt(path) ?? entry.answer.pipeline(path);
    return new BrokenHook(new CapnpError("failed", `There is no answer ${id} to call into`));
  }

  /** Gives a new reference to the answer to a tail call. */
  takeResults(id: number): CallAnswer {
    const entry = this.#entries.get(id);
    if (!entry?.isTailCall || entry.isTaken) throwViolation(`answer ${id} has no results to take`);
    entry.isTaken = true;
    return entry.answer.hold();
  }

  /** `offered` is the capability that our side offers, or the function that finds it. */
  handleBootstrap(message: BootstrapMessage, offered: Hook | BootstrapHandler | undefined): void {
    const { questionId, objectId = new Uint8Array(0) } = message;
    this.#checkNewQuestion(questionId);
    const answer = this.#add(questionId, false);
    if (offered instanceof Hook) answer.settle(capabilityPayload(offered.hold()));
    else if (!offered) answer.settle(new CapnpError("failed", "This side offers no capability"));
    else {
      const refusal = this.#reasonToRefuse(answer, objectId.buffer.byteLength);
      if (refusal) answer.settle(refusal);
      else offered(objectId, answer);
    }
  }

  handleCall(message: CallMessage): void {
    const { questionId, interfaceId, methodId } = message;
    const { imports } = this.#state;
    this.#checkNewQuestion(questionId);
    const hook = imports.localHook(message.target);
    try {
      const request = { interfaceId, methodId, params: imports.receivePayload(message.params) };
      const answer = this.#add(questionId, message.sendResultsToYourself);
      const { content, capTable } = message.params;
      const size = content.message.bytes.length + capTable.length * CAPABILITY_BYTES;
      const refusal = this.#reasonToRefuse(answer, size);
      if (refusal) rejectCall(request, answer, refusal);
      else hook.call(request, answer);
    } finally {
      hook.release();
    }
  }

  handleFinish({ questionId, releaseResultCaps }: FinishMessage): void {
    const entry = this.#entries.get(questionId);
    if (!entry) throwViolation(`there is no answer ${questionId} to finish`);
    // Every call gets a Return, since the peer cannot use the id again before that.
    if (!entry.hasReturned) this.#sendReturn(entry, { kind: "canceled" });
    this.#remove(entry);
    if (releaseResultCaps) this.#state.exports.releaseEach(entry.resultExports);
  }

  /** Drops every answer, which cancels the calls that still run. */
  close(): void {
    for (const entry of this.#entries.values()) this.#remove(entry);
  }

  #checkNewQuestion(id: number): void {
    const limit = this.#state.limits.questions;
    if (this.#entries.has(id)) throwViolation(`question ${id} is still in use`);
    if (this.size >= limit) throwViolation(`it has over ${limit} calls open`);
  }

  /** The number of bytes that wait for the peer to read them, or to send a Finish. */
  get #backlog(): number {
    return this.#state.queuedBytes + this.#keptBytes;
  }

  /** Gives the error for a call that has just been added, if it is beyond a limit. */
  #reasonToRefuse(answer: CallAnswer, size: number): CapnpError | undefined {
    const { concurrentCalls, writeQueue } = this.#state.limits;
    if (this.#running.count > concurrentCalls) {
      return new CapnpError("overloaded", "Too many calls are running");
    }
    if (this.#backlog > writeQueue) {
      return new CapnpError("overloaded", "Too many results wait for the caller to take them");
    }
    try {
      answer.slot?.claim(size);
      return undefined;
    } catch (error) {
      return toException(error);
    }
  }

  /** The call has run, so this error is not of the kind `overloaded`, which invites a repeat. */
  readonly #reasonToDrop = (outcome: CallOutcome): CapnpError | undefined => {
    if (this.#backlog <= this.#state.limits.writeQueue * BACKLOG_DROP_FACTOR) return undefined;
    if (sizeOf(outcome) <= SMALL_RESULT_BYTES) return undefined;
    const reason =
      "The call ran, but its results were dropped: the caller takes results too slowly";
    return new CapnpError("failed", reason);
  };

  /** Adds an entry, and gives its answer. Settling that answer sends the Return. */
  #add(id: number, isTailCall: boolean): CallAnswer {
    const answer = new CallAnswer();
    const entry: AnswerEntry = {
      id,
      answer,
      isTailCall,
      hasReturned: false,
      sentResults: undefined,
      resultExports: [],
      keptBytes: 0,
      isTaken: false,
    };
    this.#entries.set(id, entry);
    answer.slot = new Slot(this.#running, this.#state.limits.callBytes);
    answer.refuseOutcome = this.#reasonToDrop;
    answer.onSettled((outcome) => this.#sendOutcome(entry, outcome));
    if (!isTailCall) {
      answer.tailCaller = {
        peer: this.#state,
        takeFromQuestion: (questionId) => {
          this.#sendReturn(entry, { kind: "takeFromOtherQuestion", questionId });
        },
      };
    }
    return answer;
  }

  #remove({ id, answer, sentResults, keptBytes }: AnswerEntry): void {
    this.#entries.delete(id);
    this.#keptBytes -= keptBytes;
    answer.tailCaller = undefined;
    sentResults?.release();
    answer.release();
  }

  #sendOutcome(entry: AnswerEntry, outcome: CallOutcome): void {
    if (entry.hasReturned || this.#state.error) return;
    if (entry.isTailCall) this.#sendReturn(entry, { kind: "resultsSentElsewhere" });
    else if (outcome instanceof Payload) this.#sendResults(entry, outcome);
    else this.#sendException(entry, outcome);
    if (!(outcome instanceof Payload) && !entry.isTailCall) entry.answer.outcome = bare(outcome);
    // Whole results pin all of the buffer that they lie in.
    const isWhole = entry.isTailCall && outcome instanceof Payload;
    entry.keptBytes = isWhole ? outcome.content.message.bytes.buffer.byteLength : sizeOf(outcome);
    this.#keptBytes += entry.keptBytes;
  }

  #sendResults(entry: AnswerEntry, results: Payload): void {
    const { content, hooks } = results;
    const { exports } = this.#state;
    const pinnedHooks = hooks.map((hook) => hook === null ? null : exports.pin(hook).hold());
    entry.sentResults = new Payload(content, pinnedHooks);
    try {
      entry.resultExports = exports.sendPayload(
        entry.sentResults,
        (results) => returnMessage(entry.id, { kind: "results", results }),
      );
      this.#markReturned(entry);
    } catch (error) {
      // Results that are beyond a limit fail their own call, and not the connection.
      this.#sendException(entry, toException(error));
    }
    // A peer may never send its Finish, and can use nothing but the capabilities until then.
    results.keepOnlyCapabilities();
    entry.sentResults.content = results.content;
  }

  #sendReturn(entry: AnswerEntry, body: ReturnBody): void {
    this.#markReturned(entry);
    this.#state.send(returnMessage(entry.id, body));
  }

  #sendException(entry: AnswerEntry, error: CapnpError): void {
    this.#markReturned(entry);
    this.#state.sendException(
      error,
      (exception) => returnMessage(entry.id, { kind: "exception", exception }),
    );
  }

  #markReturned(entry: AnswerEntry): void {
    entry.hasReturned = true;
    entry.answer.tailCaller = undefined;
  }
}

/**
 * Gives a copy of an error to keep until the Finish. The cause and the stack are left out, since
 * they hold all that their functions held, such as the results that the error has replaced.
 */
function bare({ kind, message, sent }: CapnpError): CapnpError {
  const copy = new CapnpError(kind, message, { sent });
  copy.stack = message;
  return copy;
}

function sizeOf(outcome: CallOutcome): number {
  if (!(outcome instanceof Payload)) return outcome.message.length;
  return outcome.content.isNull ? 0 : outcome.content.message.bytes.length;
}

/** Makes the results of a Bootstrap, which are no struct but a capability. It takes over `hook`. */
export function capabilityPayload(hook: Hook): Payload {
  const builder = new MessageBuilder();
  builder.capability(ROOT_ADDRESS, 0);
  return new Payload(new MessageReader(builder.finish(), DEFAULT_LIMITS).root, [hook]);
}

/** Our Return never releases the parameters. Each gets its own Release when its last use ends. */
function returnMessage(answerId: number, body: ReturnBody): ReturnMessage {
  return { type: "return", answerId, releaseParamCaps: false, noFinishNeeded: false, body };
}
