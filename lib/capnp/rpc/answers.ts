// The peer's calls to us. An entry stays until its Finish, so that calls can be pipelined on it.

import { Builder, ROOT } from "../encoding/builder.ts";
import { Message } from "../encoding/reader.ts";
import { CapnpError, toException } from "../error.ts";
import { Answer, type Outcome } from "./answer.ts";
import { BrokenHook, fail, type Hook, type Path, Payload } from "./hooks.ts";
import type { Call, Return, Returned } from "./messages.ts";
import { type Session, violation } from "./session.ts";

interface Entry {
  readonly id: number;
  readonly answer: Answer;
  /** Whether the results stay here, for a question of ours to take. */
  isKept: boolean;
  returned: boolean;
  /** The results as the peer was told them. */
  results: Payload | undefined;
  resultExports: readonly number[];
}

export class Answers {
  readonly #session: Session;
  readonly #table = new Map<number, Entry>();
  #running = 0;

  constructor(session: Session) {
    this.#session = session;
  }

  get size(): number {
    return this.#table.size;
  }

  pipeline(id: number, path: Path): Hook {
    const entry = this.#table.get(id);
    if (entry) return entry.results?.hookAt(path) ?? entry.answer.pipeline(path);
    return new BrokenHook(new CapnpError("failed", `There is no answer ${id} to call into`));
  }

  /** A new reference to the answer of a tail call. */
  takeResults(id: number): Answer {
    const entry = this.#table.get(id);
    return entry?.isKept ? entry.answer.hold() : violation(`answer ${id} has no results to take`);
  }

  bootstrap(id: number, hook: Hook | undefined): void {
    const { answer } = this.#add(id, false);
    if (!hook) return answer.settle(new CapnpError("failed", "This side offers no capability"));
    const builder = new Builder();
    builder.capability(ROOT, 0);
    const { root } = new Message(builder.finish(), this.#session.limits);
    answer.settle(new Payload(root, [hook.hold()]));
  }

  call({ id, target, interfaceId, methodId, params, yourself }: Call): void {
    const { imports, limits, isCongested } = this.#session;
    this.#checkId(id);
    const hook = imports.local(target);
    try {
      const request = { interfaceId, methodId, params: imports.receivePayload(params) };
      const { answer } = this.#add(id, yourself);
      if (this.#running <= limits.concurrentCalls && !isCongested) hook.call(request, answer);
      else fail(request, answer, new CapnpError("overloaded", "Too many calls are running"));
    } finally {
      hook.release();
    }
  }

  finish(id: number, releaseResultCaps: boolean): void {
    const entry = this.#table.get(id) ?? violation(`there is no answer ${id} to finish`);
    if (!entry.returned) this.#return(entry, { kind: "canceled" });
    this.#remove(entry);
    if (releaseResultCaps) this.#session.exports.releaseEach(entry.resultExports);
  }

  close(): void {
    for (const entry of this.#table.values()) this.#remove(entry);
  }

  #checkId(id: number): void {
    const limit = this.#session.limits.questions;
    if (this.#table.has(id)) violation(`question ${id} is still in use`);
    if (this.size >= limit) violation(`it has over ${limit} calls open`);
  }

  #add(id: number, isKept: boolean): Entry {
    this.#checkId(id);
    const answer = new Answer();
    const entry: Entry = {
      id,
      answer,
      isKept,
      returned: false,
      results: undefined,
      resultExports: [],
    };
    this.#table.set(id, entry);
    this.#running++;
    answer.onSettled((outcome) => this.#settled(entry, outcome));
    if (isKept) return entry;
    const takeFrom = (id: number): void =>
      this.#return(entry, { kind: "takeFromOtherQuestion", id });
    answer.tail = { peer: this.#session, takeFrom };
    return entry;
  }

  #remove({ id, answer, results }: Entry): void {
    this.#table.delete(id);
    answer.tail = undefined;
    results?.release();
    answer.release();
  }

  #markReturned(entry: Entry): void {
    entry.returned = true;
    entry.answer.tail = undefined;
    this.#running--;
  }

  #return(entry: Entry, returned: Returned): void {
    this.#markReturned(entry);
    this.#session.send(toReturn(entry.id, returned));
  }

  #settled(entry: Entry, outcome: Outcome): void {
    if (entry.returned || this.#session.error) return;
    if (entry.isKept) return this.#return(entry, { kind: "resultsSentElsewhere" });
    if (!(outcome instanceof Payload)) {
      return this.#return(entry, { kind: "exception", exception: outcome });
    }
    const { exports } = this.#session;
    const hooks = outcome.hooks.map((hook) => hook && exports.pin(hook).hold());
    entry.results = new Payload(outcome.content, hooks);
    try {
      entry.resultExports = exports
        .sendPayload(entry.results, (results) => toReturn(entry.id, { kind: "results", results }));
      this.#markReturned(entry);
    } catch (error) {
      this.#return(entry, { kind: "exception", exception: toException(error) });
    }
  }
}

/** Parameters are released one by one, as their last use ends, and never by the Return. */
function toReturn(id: number, returned: Returned): Return {
  return { type: "return", id, returned, releaseParamCaps: false, noFinishNeeded: false };
}
