import { CapnpError } from "../error.ts";
import {
  type AnswerSink,
  BrokenHook,
  type CallRequest,
  Hook,
  RemoteHook,
  type RemoteUsage,
} from "./hooks.ts";

/**
 * The most promises that may resolve to each other, one after the other. The first keeps all the
 * others in memory, and a ring through three or more vats would make new ones for ever.
 */
const MAX_CHAIN_LENGTH = 1024;

interface QueuedCall {
  readonly request: CallRequest;
  readonly answer: AnswerSink;
}

/**
 * A capability that is not known yet. Until it resolves, its calls wait here, or are forwarded to a
 * peer that will know the capability before we do.
 */
export class PromiseHook extends Hook {
  /** What it will resolve to after an embargo. It holds no reference, and serves to find rings. */
  expected: Hook | undefined;
  #forwardedTo: Hook | undefined;
  #resolution: Hook | undefined;
  /** The calls that wait, in their order. Each holds a reference to this promise. */
  readonly #queue = new Set<QueuedCall>();
  #isFlushing = false;
  /** The number of promises in the longest chain that ends in this one. */
  #chainLength = 1;
  readonly #listeners = new Set<() => void>();
  readonly #onDone: (() => void) | undefined;

  /** `onDone` runs once: when the promise has resolved, or when it is dropped before that. */
  constructor(onDone?: () => void) {
    super();
    this.#onDone = onDone;
  }

  /** The hook that takes the calls until the promise resolves, if there is one. */
  get forwardedTo(): Hook | undefined {
    return this.#forwardedTo;
  }

  override get innermost(): Hook {
    let hook = this.#resolution;
    while (hook instanceof PromiseHook && hook.#resolution) hook = hook.#resolution;
    return hook?.innermost ?? this;
  }

  call(request: CallRequest, answer: AnswerSink): void {
    const next = this.#resolution?.innermost ?? this.#forwardedTo;
    // While the queue is being flushed, a new call joins its end, so that it passes no earlier one.
    if (next && !this.#isFlushing) next.call(request, answer);
    else this.#enqueue({ request, answer });
  }

  /** Sends the calls to `hook` until the promise resolves. It takes over the reference. */
  forward(hook: Hook): void {
    this.#forwardedTo = hook;
    this.#flush(hook);
  }

  /** Settles the promise, and takes over the reference to `hook`. Only the first call counts. */
  resolve(hook: Hook): void {
    if (this.#resolution || !this.isAlive) {
      hook.release();
      return;
    }
    // A listener may release the last reference, but the promise must live until this is done.
    this.hold();
    const error = this.#joinChain(hook.innermost);
    const first = error ? new BrokenHook(error) : hook;
    this.#resolution = first;
    this.#flush(first);
    // The promises between this one and the innermost hook need not stay in memory.
    this.#resolution = first.innermost.hold();
    hook.release();
    for (const listener of this.#listeners) listener();
    this.#cleanUp();
    this.release();
  }

  /**
   * Calls `listener` when the promise resolves, after the waiting calls have been handed on.
   *
   * @returns A function that removes the listener.
   */
  onResolved(listener: () => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  override onBroken(handler: (error: CapnpError) => void): void {
    if (this.#resolution) this.innermost.onBroken(handler);
    else this.onResolved(() => this.innermost.onBroken(handler));
  }

  protected drop(): void {
    if (this.#resolution) this.#resolution.release();
    else this.#cleanUp();
  }

  /** Counts this promise into the chain that ends in `next`, or gives the reason why it cannot. */
  #joinChain(next: Hook): CapnpError | undefined {
    if (findOnRoute(next, (hook) => hook === this)) return ringError();
    if (!(next instanceof PromiseHook)) return undefined;
    if (this.#chainLength >= MAX_CHAIN_LENGTH) {
      return new CapnpError("failed", `Over ${MAX_CHAIN_LENGTH} promises resolved to each other`);
    }
    next.#chainLength = Math.max(next.#chainLength, this.#chainLength + 1);
    return undefined;
  }

  #enqueue(call: QueuedCall): void {
    this.hold();
    this.#queue.add(call);
    call.answer.onDrop = () => {
      const wasWaiting = this.#queue.delete(call);
      if (!wasWaiting) return;
      call.request.params.release();
      this.release();
    };
  }

  #flush(to: Hook): void {
    this.hold();
    this.#isFlushing = true;
    // The loop also reaches the calls that join the queue while it runs.
    for (const call of this.#queue) {
      this.#queue.delete(call);
      to.call(call.request, call.answer);
      // This is the reference that the call held while it waited.
      this.release();
    }
    this.#isFlushing = false;
    this.release();
  }

  /** Frees what only an unresolved promise needs. */
  #cleanUp(): void {
    this.#listeners.clear();
    this.expected = undefined;
    this.#forwardedTo?.release();
    this.#forwardedTo = undefined;
    this.#onDone?.();
  }
}

function ringError(): CapnpError {
  return new CapnpError("failed", "A promised capability resolved to itself");
}

/**
 * Notes that a promise of the peer has resolved to `resolution`. Both sides may resolve their
 * promises to the other's at the same time, so that neither sees a ring until the news arrives.
 * Such a ring is broken here, or it would pass calls round and keep itself alive.
 *
 * It takes over the reference to `resolution`, and gives the hook to use in its place.
 */
export function breakIfRing(promise: RemoteUsage, resolution: Hook): Hook {
  promise.resolvedTo = resolution;
  const isPromise = (hook: Hook): boolean => hook instanceof RemoteHook && hook.usage === promise;
  const found = findOnRoute(resolution, isPromise);
  if (!(found instanceof RemoteHook)) return resolution;
  const error = ringError();
  found.break(error);
  resolution.release();
  return new BrokenHook(error);
}

/** Follows the way that a call on `start` would take, as far as we know it, on both sides. */
function findOnRoute(start: Hook, isWanted: (hook: Hook) => boolean): Hook | undefined {
  let next: Hook | undefined = start;
  for (let steps = 0; next && steps < MAX_CHAIN_LENGTH; steps++) {
    const hook: Hook = next.innermost;
    if (isWanted(hook)) return hook;
    if (hook instanceof RemoteHook) next = hook.usage.resolvedTo;
    else next = hook instanceof PromiseHook ? hook.forwardedTo ?? hook.expected : undefined;
  }
  return undefined;
}
