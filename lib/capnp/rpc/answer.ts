import type { CapnpError } from "../error.ts";
import { BrokenHook, Counted, type Hook, type Path, Payload, PromiseHook } from "./hooks.ts";

export type Outcome = Payload | CapnpError;

/** A capability of results that have not come yet. */
export interface Pipe {
  readonly path: Path;
  promise: PromiseHook | undefined;
  /** Whether a peer has been sent calls for it, which later calls must not pass. */
  used: boolean;
}

/** The outcome of one call, now or to come. Dropping it before then cancels the call. */
export class Answer extends Counted {
  outcome: Outcome | undefined;
  /** Set by whoever has the call now: it cancels the call, or frees what it left. */
  onDrop: (() => void) | undefined;
  /** Set while the caller is a peer that could take the results from a call of ours. */
  tail: { readonly peer: object; takeFrom(questionId: number): void } | undefined;
  #pipes: Map<string, Pipe> | undefined;
  #remote: ((pipe: Pipe) => Hook) | undefined;
  readonly #listeners: ((outcome: Outcome) => void)[] = [];

  get pipes(): Iterable<Pipe> {
    return this.#pipes?.values() ?? [];
  }

  /** `listener` borrows the outcome. */
  onSettled(listener: (outcome: Outcome) => void): void {
    if (this.outcome) listener(this.outcome);
    else this.#listeners.push(listener);
  }

  /** A new reference to the capability that is, or will be, at `path` in the results. */
  pipeline(path: Path): Hook {
    const pipe = this.#pipes?.get(path.join());
    if (pipe?.promise) return pipe.promise.hold();
    if (this.outcome) return hookAt(this.outcome, path);
    const fresh = pipe ?? { path, promise: undefined, used: false };
    (this.#pipes ??= new Map()).set(path.join(), fresh);
    this.hold();
    const promise = fresh.promise = new PromiseHook(() => {
      fresh.promise = undefined;
      this.release();
    });
    if (this.#remote) promise.forward(this.#remote(fresh));
    return promise;
  }

  /** The call has gone to a peer, and so can the calls on its results. */
  sentTo(remote: (pipe: Pipe) => Hook): void {
    this.#remote = remote;
    this.hold();
    for (const pipe of [...this.pipes]) pipe.promise?.forward(remote(pipe));
    this.release();
  }

  /** Takes over the outcome. */
  settle(outcome: Outcome): void {
    if (this.outcome || !this.isAlive) return releaseOutcome(outcome);
    this.hold().outcome = outcome;
    for (const { promise, path } of this.pipes) promise?.resolve(hookAt(outcome, path));
    for (const listener of this.#listeners.splice(0)) listener(outcome);
    this.release();
  }

  protected drop(): void {
    this.onDrop?.();
    if (this.outcome) releaseOutcome(this.outcome);
  }
}

function hookAt(outcome: Outcome, path: Path): Hook {
  return outcome instanceof Payload ? outcome.hookAt(path) : new BrokenHook(outcome);
}

function releaseOutcome(outcome: Outcome): void {
  if (outcome instanceof Payload) outcome.release();
}
