// Our calls to the peer. A question's id is free once its Return has come and our Finish has gone,
// in whichever order.

import { CapnpError, throwViolation, toException } from "../error.ts";
import { CallAnswer } from "./answer.ts";
import type { ConnectionState } from "./connection_state.ts";
import {
  type AnswerSink,
  type CallOutcome,
  type CallRequest,
  type Hook,
  Payload,
  rejectCall,
  RemoteHook,
} from "./hooks.ts";
import { IdTable } from "./id_table.ts";
import type { CapDescriptor, MessageTarget, ReturnBody, ReturnMessage } from "./messages.ts";
import { breakIfRing } from "./promise_hook.ts";

interface Question {
  readonly id: number;
  readonly answer: AnswerSink;
  /** Whether the peer keeps the results, as those of a call that it made to us. */
  readonly isTailCall: boolean;
  /** The ids of the exports in the parameters, which the Return may release. */
  paramExports: readonly number[];
  /** Whether the Return has come. */
  hasReturned: boolean;
  /** Whether nobody on our side wants the answer any more. */
  isFinished: boolean;
  /** Whether the peer expects a Finish. */
  needsFinish: boolean;
  /** Our answer to a tail call of the peer, if the Return said to take the results from there. */
  resultsFrom: CallAnswer | undefined;
}

export class QuestionTable {
  readonly #state: ConnectionState;
  readonly #questions = new IdTable<Question>();
  /** The number of questions that have neither returned nor been finished. */
  #waitingCount = 0;

  constructor(state: ConnectionState) {
    this.#state = state;
  }

  get size(): number {
    return this.#questions.size;
  }

  /** Whether someone waits for a Return. */
  get isWaiting(): boolean {
    return this.#waitingCount > 0;
  }

  /** Asks for the capability that the peer offers, and gives a reference that is usable at once. */
  bootstrap(objectId?: Uint8Array): Hook {
    const answer = new CallAnswer();
    const refusal = this.#reasonToRefuse();
    if (refusal) {
      answer.settle(refusal);
    } else {
      const question = this.#add(answer, false);
      try {
        this.#state.send({ type: "bootstrap", questionId: question.id, objectId });
        this.#awaitReturn(question);
      } catch (error) {
        this.#questions.remove(question.id);
        answer.settle(toException(error));
      }
    }
    // The results of a Bootstrap are the capability itself, so the path is empty.
    const hook = answer.pipeline([]);
    answer.release();
    return hook;
  }

  /** Sends a call to the peer. It takes over the parameters. */
  call(target: MessageTarget, request: CallRequest, answer: AnswerSink): void {
    const refusal = this.#reasonToRefuse();
    if (refusal) return rejectCall(request, answer, refusal);

    // If this same peer is waiting for the results, they need not travel here and back again.
    const tailCaller = answer.tailCaller?.peer === this.#state ? answer.tailCaller : undefined;
    const question = this.#add(answer, tailCaller !== undefined);
    try {
      question.paramExports = this.#state.exports.sendPayload(request.params, (params) => ({
        type: "call",
        questionId: question.id,
        target,
        interfaceId: request.interfaceId,
        methodId: request.methodId,
        params,
        sendResultsToYourself: question.isTailCall,
      }));
    } catch (error) {
      this.#questions.remove(question.id);
      return rejectCall(request, answer, toException(error));
    }
    tailCaller?.takeFromQuestion(question.id);
    this.#awaitReturn(question);
    request.params.release();
  }

  handleReturn({ answerId, body, releaseParamCaps, noFinishNeeded }: ReturnMessage): void {
    const question = this.#questions.get(answerId);
    if (!question || question.hasReturned) throwViolation(`there is no open question ${answerId}`);
    question.hasReturned = true;
    question.needsFinish = !noFinishNeeded;
    if (question.isFinished) {
      this.#questions.remove(answerId);
    } else {
      this.#waitingCount--;
      this.#deliver(question, body);
    }
    if (releaseParamCaps) this.#state.exports.releaseEach(question.paramExports);
  }

  /** Fails a question whose Call or Bootstrap the peer has sent back as unimplemented. */
  handleUnimplemented(questionId: number): void {
    this.handleReturn({
      type: "return",
      answerId: questionId,
      releaseParamCaps: true,
      noFinishNeeded: true,
      body: {
        kind: "exception",
        exception: { kind: "unimplemented", message: "The peer does not take this call" },
      },
    });
  }

  /**
   * Fails every open question. The peer may have run them, so the error says that they were sent.
   */
  close({ kind, message, cause }: CapnpError): void {
    const error = new CapnpError(kind, message, { cause, sent: true });
    for (const { id, answer } of [...this.#questions.values()]) {
      this.#questions.remove(id);
      answer.settle(error);
    }
  }

  #reasonToRefuse(): CapnpError | undefined {
    const { error, limits, queuedBytes } = this.#state;
    if (error) return error;
    if (queuedBytes > limits.writeQueue) {
      return new CapnpError("overloaded", "Cannot call: the peer reads too slowly");
    }
    if (this.size >= limits.questions) {
      return new CapnpError("overloaded", `Cannot have over ${limits.questions} calls open`);
    }
    return undefined;
  }

  #add(answer: AnswerSink, isTailCall: boolean): Question {
    return this.#questions.add((id) => ({
      id,
      answer,
      isTailCall,
      paramExports: [],
      hasReturned: false,
      isFinished: false,
      needsFinish: true,
      resultsFrom: undefined,
    }));
  }

  /** Ties a question that has just been sent to its answer. */
  #awaitReturn(question: Question): void {
    const { id, answer } = question;
    this.#waitingCount++;
    answer.onDrop = () => this.#finish(question);
    answer.forwardPipeline((capability) => {
      // The hook names this question on the wire, so the Finish must wait until the hook is gone.
      answer.hold();
      const target = { id, path: capability.path };
      return new RemoteHook(this.#state, target, capability, () => answer.release());
    });
  }

  #finish(question: Question): void {
    const { id, hasReturned, needsFinish } = question;
    question.isFinished = true;
    if (needsFinish) {
      // If the results have come, we release their capabilities one by one. If not, we will never
      // read them, so the peer is to release them.
      this.#state.send({ type: "finish", questionId: id, releaseResultCaps: !hasReturned });
    }
    if (hasReturned) this.#questions.remove(id);
    else this.#waitingCount--;
    question.resultsFrom?.release();
  }

  #deliver(question: Question, body: ReturnBody): void {
    switch (body.kind) {
      case "results": {
        if (question.isTailCall) throwViolation("a tail call was answered with results");
        const results = this.#state.imports.receivePayload(body.results);
        return this.#settle(question, results, body.results.capTable);
      }
      case "exception": {
        const { kind, message } = body.exception;
        return question.answer.settle(new CapnpError(kind, message, { sent: true }));
      }
      case "takeFromOtherQuestion":
        return this.#takeResults(question, body.questionId);
      case "resultsSentElsewhere":
        if (!question.isTailCall) throwViolation("results went elsewhere unasked");
        return;
      case "canceled":
        throwViolation("a call was canceled that we still wait for");
    }
  }

  /** Settles a question with the outcome of a tail call that the peer has made to us. */
  #takeResults(question: Question, answerId: number): void {
    question.resultsFrom = this.#state.answers.takeResults(answerId);
    question.resultsFrom.onSettled((outcome) => {
      if (question.isFinished || this.#state.error) return;
      this.#settle(question, outcome instanceof Payload ? outcome.copy() : outcome);
    });
  }

  /** `capTable` is left out if the results were made on our side, and so never were on the wire. */
  #settle(question: Question, outcome: CallOutcome, capTable?: readonly CapDescriptor[]): void {
    // Breaking a ring may release the last reference.
    const answer = question.answer.hold();
    if (outcome instanceof Payload) this.#keepCallOrder(question, outcome, capTable);
    answer.settle(outcome);
    answer.release();
  }

  /**
   * Puts an embargo on each capability in the results that needs one. It goes into the results
   * themselves, so that a call on them cannot pass a call that was made through the pipeline.
   */
  #keepCallOrder(question: Question, results: Payload, capTable?: readonly CapDescriptor[]): void {
    for (const capability of question.answer.pipelined) {
      const { path, isUsed } = capability;
      if (!isUsed) continue;
      const index = results.indexAt(path);
      if (index === undefined) continue;
      const given = results.hooks[index];
      if (!given) continue;
      const hook = breakIfRing(capability, given);
      const isLocal = capTable === undefined || capTable[index].kind === "receiver";
      const promise = { id: question.id, path };
      results.hooks[index] = this.#state.imports.embargoIfLocal(promise, hook, isLocal);
    }
  }
}
