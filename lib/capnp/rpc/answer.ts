import {
  type AnswerSink,
  BrokenHook,
  type CallOutcome,
  type Hook,
  Payload,
  type PipelinedCapability,
  RefCounted,
  type TailCaller,
} from "./hooks.ts";
import type { PipelinePath } from "./messages.ts";
import { PromiseHook } from "./promise_hook.ts";

interface PipelineEntry extends PipelinedCapability {
  /** The promise that stands for the capability, while it is unresolved and someone holds it. */
  promise: PromiseHook | undefined;
}

/**
 * The outcome of one call, which may be yet to come. The caller makes it, and hands it to the
 * callee as an `AnswerSink`. Releasing the last reference before it has settled cancels the call.
 */
export class CallAnswer extends RefCounted implements AnswerSink {
  outcome: CallOutcome | undefined;
  onDrop: (() => void) | undefined;
  tailCaller: TailCaller | undefined;
  /** The keys are the paths, as text. Most calls have no pipeline, so the map is made on demand. */
  #pipelineEntries: Map<string, PipelineEntry> | undefined;
  #remoteHookFor: ((capability: PipelinedCapability) => Hook) | undefined;
  readonly #listeners: ((outcome: CallOutcome) => void)[] = [];

  get pipelined(): Iterable<PipelineEntry> {
    return this.#pipelineEntries?.values() ?? [];
  }

  /** Calls `listener` once there is an outcome, which the listener only borrows. */
  onSettled(listener: (outcome: CallOutcome) => void): void {
    if (this.outcome) listener(this.outcome);
    else this.#listeners.push(listener);
  }

  /** Gives a new reference to the capability that is, or will be, at `path` in the results. */
  pipeline(path: PipelinePath): Hook {
    const key = path.join();
    const known = this.#pipelineEntries?.get(key);
    if (known?.promise) return known.promise.hold();
    if (this.outcome) return hookInOutcome(this.outcome, path);

    // An entry outlives its promise, because it remembers whether calls have gone to a peer.
    const entry = known ?? { path, promise: undefined, isUsed: false };
    this.#pipelineEntries ??= new Map();
    this.#pipelineEntries.set(key, entry);
    // The call goes on for as long as someone waits for this capability.
    this.hold();
    const promise = new PromiseHook(() => {
      entry.promise = undefined;
      this.release();
    });
    entry.promise = promise;
    if (this.#remoteHookFor) promise.forward(this.#remoteHookFor(entry));
    return promise;
  }

  forwardPipeline(remoteHookFor: (capability: PipelinedCapability) => Hook): void {
    this.#remoteHookFor = remoteHookFor;
    this.hold();
    // An entry that is added meanwhile is forwarded by `pipeline`, so the loop runs over a copy.
    for (const entry of [...this.pipelined]) entry.promise?.forward(remoteHookFor(entry));
    this.release();
  }

  settle(outcome: CallOutcome): void {
    if (this.outcome || !this.isAlive) {
      releaseOutcome(outcome);
      return;
    }
    // A listener may release the last reference, but the outcome must live until all have seen it.
    this.hold();
    this.outcome = outcome;
    for (const { promise, path } of this.pipelined) promise?.resolve(hookInOutcome(outcome, path));
    for (const listener of this.#listeners.splice(0)) listener(outcome);
    this.release();
  }

  protected drop(): void {
    this.onDrop?.();
    if (this.outcome) releaseOutcome(this.outcome);
  }
}

function hookInOutcome(outcome: CallOutcome, path: PipelinePath): Hook {
  return outcome instanceof Payload ? outcome.hookAt(path) : new BrokenHook(outcome);
}

function releaseOutcome(outcome: CallOutcome): void {
  if (outcome instanceof Payload) outcome.release();
}
