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
  Hook,
  Payload,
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
}

export class AnswerTable {
  readonly #state: ConnectionState;
  readonly #entries = new Map<number, AnswerEntry>();
  /** The number of calls for which we have not sent a Return. */
  #runningCount = 0;

  constructor(state: ConnectionState) {
    this.#state = state;
  }

  get size(): number {
    return this.#entries.size;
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
    if (!entry?.isTailCall) throwViolation(`answer ${id} has no results to take`);
    return entry.answer.hold();
  }

  /** `offered` is the capability that our side offers, or the function that finds it. */
  handleBootstrap(message: BootstrapMessage, offered: Hook | BootstrapHandler | undefined): void {
    const { questionId, objectId = new Uint8Array(0) } = message;
    this.#checkNewQuestion(questionId);
    const answer = this.#add(questionId, false);
    if (offered instanceof Hook) answer.settle(capabilityPayload(offered.hold()));
    else if (offered) offered(objectId, answer);
    else answer.settle(new CapnpError("failed", "This side offers no capability"));
  }

  handleCall(message: CallMessage): void {
    const { questionId, interfaceId, methodId } = message;
    const { imports, limits, isCongested } = this.#state;
    this.#checkNewQuestion(questionId);
    const hook = imports.localHook(message.target);
    try {
      const request = { interfaceId, methodId, params: imports.receivePayload(message.params) };
      const answer = this.#add(questionId, message.sendResultsToYourself);
      if (this.#runningCount > limits.concurrentCalls || isCongested) {
        rejectCall(request, answer, new CapnpError("overloaded", "Too many calls are running"));
      } else {
        hook.call(request, answer);
      }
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
    };
    this.#entries.set(id, entry);
    this.#runningCount++;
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

  #remove({ id, answer, sentResults }: AnswerEntry): void {
    this.#entries.delete(id);
    answer.tailCaller = undefined;
    sentResults?.release();
    answer.release();
  }

  #sendOutcome(entry: AnswerEntry, outcome: CallOutcome): void {
    if (entry.hasReturned || this.#state.error) return;
    if (entry.isTailCall) this.#sendReturn(entry, { kind: "resultsSentElsewhere" });
    else if (outcome instanceof Payload) this.#sendResults(entry, outcome);
    else this.#sendReturn(entry, { kind: "exception", exception: outcome });
  }

  #sendResults(entry: AnswerEntry, { content, hooks }: Payload): void {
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
      this.#sendReturn(entry, { kind: "exception", exception: toException(error) });
    }
  }

  #sendReturn(entry: AnswerEntry, body: ReturnBody): void {
    this.#markReturned(entry);
    this.#state.send(returnMessage(entry.id, body));
  }

  #markReturned(entry: AnswerEntry): void {
    entry.hasReturned = true;
    entry.answer.tailCaller = undefined;
    this.#runningCount--;
  }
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
