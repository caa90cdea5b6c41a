// Our calls to the peer. A question's id is free once its Return has come and our Finish has gone.

import { CapnpError, toException } from "../error.ts";
import { Answer, type Outcome } from "./answer.ts";
import { fail, type Hook, Payload, type Request } from "./hooks.ts";
import { remoteError } from "./imports.ts";
import type { Descriptor, Return, Returned, Target } from "./messages.ts";
import { IdTable, RemoteHook, type Session, violation } from "./session.ts";

interface Question {
  readonly id: number;
  readonly answer: Answer;
  /** Whether the peer keeps the results, as those of its own call to us. */
  readonly isTail: boolean;
  paramExports: readonly number[];
  returned: boolean;
  finished: boolean;
  needsFinish: boolean;
  /** Our answer to the peer's tail call, whose results are this question's too. */
  source: Answer | undefined;
}

export class Questions {
  readonly #session: Session;
  readonly #table = new IdTable<Question>();
  #waiting = 0;

  constructor(session: Session) {
    this.#session = session;
  }

  get size(): number {
    return this.#table.entries.size;
  }

  /** Whether someone waits for a Return. */
  get isWaiting(): boolean {
    return this.#waiting > 0;
  }

  bootstrap(): Hook {
    const answer = new Answer();
    const refusal = this.#refusal();
    if (refusal) answer.settle(refusal);
    else {
      const question = this.#add(answer, false);
      this.#session.send({ type: "bootstrap", id: question.id });
      this.#start(question);
    }
    const hook = answer.pipeline([]);
    answer.release();
    return hook;
  }

  call(target: Target, request: Request, answer: Answer): void {
    const refusal = this.#refusal();
    if (refusal) return fail(request, answer, refusal);
    const { interfaceId, methodId, params } = request;
    const tail = answer.tail?.peer === this.#session ? answer.tail : undefined;
    const question = this.#add(answer, tail !== undefined);
    const { id, isTail: yourself } = question;
    try {
      question.paramExports = this.#session.exports.sendPayload(params, (params) => {
        return { type: "call", id, target, interfaceId, methodId, params, yourself };
      });
    } catch (error) {
      this.#table.remove(id);
      return fail(request, answer, toException(error));
    }
    tail?.takeFrom(id);
    this.#start(question);
    params.release();
  }

  receiveReturn({ id, returned, releaseParamCaps, noFinishNeeded }: Return): void {
    const question = this.#table.entries.get(id);
    if (!question || question.returned) violation(`there is no open question ${id}`);
    question.returned = true;
    question.needsFinish = !noFinishNeeded;
    if (question.finished) this.#table.remove(id);
    else {
      this.#waiting--;
      this.#deliver(question, returned);
    }
    if (releaseParamCaps) this.#session.exports.releaseEach(question.paramExports);
  }

  /** The peer sent a Call or a Bootstrap back as unimplemented. */
  refused(id: number): void {
    const exception = {
      kind: "unimplemented",
      message: "The peer does not take this call",
    } as const;
    const returned = { kind: "exception", exception } as const;
    this.receiveReturn({
      type: "return",
      id,
      returned,
      releaseParamCaps: true,
      noFinishNeeded: true,
    });
  }

  close({ kind, message, cause }: CapnpError): void {
    const error = new CapnpError(kind, message, { cause, sent: true });
    for (const { id, answer } of [...this.#table.entries.values()]) {
      this.#table.remove(id);
      answer.settle(error);
    }
  }

  #refusal(): CapnpError | undefined {
    const { error, limits, isCongested } = this.#session;
    if (error) return error;
    if (isCongested) return new CapnpError("overloaded", "Cannot call: the peer reads too slowly");
    if (this.size < limits.questions) return undefined;
    return new CapnpError("overloaded", `Cannot have over ${limits.questions} calls open`);
  }

  #add(answer: Answer, isTail: boolean): Question {
    return this.#table.add((id) => ({
      id,
      answer,
      isTail,
      paramExports: [],
      returned: false,
      finished: false,
      needsFinish: true,
      source: undefined,
    }));
  }

  #start(question: Question): void {
    const { id, answer } = question;
    this.#waiting++;
    answer.onDrop = () => this.#finish(question);
    answer.sentTo((pipe) => {
      answer.hold();
      return new RemoteHook(this.#session, { id, path: pipe.path }, pipe, () => answer.release());
    });
  }

  #finish(question: Question): void {
    const { id, returned, needsFinish } = question;
    question.finished = true;
    // Results that have come are ours to release. The peer releases those that we will not read.
    if (needsFinish) this.#session.send({ type: "finish", id, releaseResultCaps: !returned });
    if (returned) this.#table.remove(id);
    else this.#waiting--;
    question.source?.release();
  }

  #deliver(question: Question, returned: Returned): void {
    switch (returned.kind) {
      case "results": {
        if (question.isTail) violation("a tail call was answered with results");
        const { results } = returned;
        return this.#settle(question, this.#session.imports.receivePayload(results), results.caps);
      }
      case "exception":
        return question.answer.settle(remoteError(returned.exception));
      case "takeFromOtherQuestion":
        question.source = this.#session.answers.takeResults(returned.id);
        return question.source.onSettled((outcome) => {
          if (question.finished || this.#session.error) return;
          this.#settle(question, outcome instanceof Payload ? outcome.copy() : outcome);
        });
      case "resultsSentElsewhere":
        return question.isTail ? undefined : violation("results went elsewhere unasked");
      default:
        violation("a call was canceled that we still wait for");
    }
  }

  /** Without `caps`, the results were made on our side. */
  #settle({ id, answer }: Question, outcome: Outcome, caps?: readonly Descriptor[]): void {
    const hooks = outcome instanceof Payload ? outcome.hooks : [];
    for (const { path, used } of answer.pipes) {
      const index = used && outcome instanceof Payload ? outcome.indexAt(path) ?? -1 : -1;
      if (!hooks[index]) continue;
      // The results themselves get the embargo, so a call on them cannot pass a pipelined one.
      const isOurs = caps === undefined || caps[index].kind === "receiver";
      hooks[index] = this.#session.imports.shorten({ id, path }, hooks[index], isOurs);
    }
    answer.settle(outcome);
  }
}
