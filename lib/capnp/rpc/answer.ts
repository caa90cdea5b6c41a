import { CapnpError } from "../error.ts";
import {
  type AnswerSink,
  BrokenHook,
  type CallOutcome,
  type CallSlot,
  type Hook,
  Payload,
  type PipelinedCapability,
  RefCounted,
  runNested,
  type TailCaller,
} from "./hooks.ts";
import type { PipelinePath } from "./messages.ts";
import { PromiseHook } from "./promise_hook.ts";

/** The most capabilities that may be asked of the results of one call before they have come. */
const MAX_PIPELINE_ENTRIES = 1024;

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
  /** The answer holds one reference to it, until it has settled or is dropped. */
  slot: CallSlot | undefined;
  /** May give an error to settle with, in place of an outcome that there is no room for. */
  refuseOutcome: ((outcome: CallOutcome) => CapnpError | undefined) | undefined;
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

    this.#pipelineEntries ??= new Map();
    if (!known && this.#pipelineEntries.size >= MAX_PIPELINE_ENTRIES) {
      const reason = `Cannot pipeline on over ${MAX_PIPELINE_ENTRIES} capabilities of one call`;
      return new BrokenHook(new CapnpError("overloaded", reason));
    }
    const entry = known ?? { path, promise: undefined, isUsed: false };
    this.#pipelineEntries.set(key, entry);
    // The call goes on for as long as someone waits for this capability.
    this.hold();
    const promise = new PromiseHook(() => {
      entry.promise = undefined;
      // Otherwise the entry stays, because it remembers whether calls have gone to the peer.
      if (!this.#remoteHookFor) this.#pipelineEntries?.delete(key);
      this.release();
    });
    entry.promise = promise;
    if (this.#remoteHookFor) promise.forward(this.#remoteHookFor(entry));
    return promise;
  }

  forwardPipeline(remoteHookFor: (capability: PipelinedCapability) => Hook): void {
    this.hold();
    runNested(() => {
      this.#remoteHookFor = remoteHookFor;
      // An entry that is added meanwhile is forwarded by `pipeline`, so the loop runs over a copy.
      for (const entry of [...this.pipelined]) entry.promise?.forward(remoteHookFor(entry));
      this.release();
    });
  }

  settle(outcome: CallOutcome): void {
    runNested(() => this.#settle(outcome));
  }

  protected drop(): void {
    this.onDrop?.();
    this.#releaseSlot();
    if (this.outcome) releaseOutcome(this.outcome);
  }

  #settle(offered: CallOutcome): void {
    if (this.outcome || !this.isAlive) {
      releaseOutcome(offered);
      return;
    }
    // A listener may release the last reference, but the outcome must live until all have seen it.
    this.hold();
    const outcome = this.refuseOutcome?.(offered) ?? offered;
    this.outcome = outcome;
    if (outcome !== offered) releaseOutcome(offered);
    this.#releaseSlot();
    for (const { promise, path } of this.pipelined) promise?.resolve(hookInOutcome(outcome, path));
    for (const listener of this.#listeners.splice(0)) listener(outcome);
    this.release();
  }

  #releaseSlot(): void {
    this.slot?.release();
    this.slot = undefined;
  }
}

function hookInOutcome(outcome: CallOutcome, path: PipelinePath): Hook {
  return outcome instanceof Payload ? outcome.hookAt(path) : new BrokenHook(outcome);
}

function releaseOutcome(outcome: CallOutcome): void {
  if (outcome instanceof Payload) outcome.release();
}
