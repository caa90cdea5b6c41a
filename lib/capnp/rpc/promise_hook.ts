import { CapnpError } from "../error.ts";
import { type AnswerSink, BrokenHook, type CallRequest, Hook } from "./hooks.ts";

interface QueuedCall {
  readonly request: CallRequest;
  readonly answer: AnswerSink;
}

/**
 * A capability that is not known yet. Until it resolves, its calls wait here, or are forwarded to a
 * peer that will know the capability before we do.
 */
export class PromiseHook extends Hook {
  #forwardedTo: Hook | undefined;
  #resolution: Hook | undefined;
  /** The calls that wait, in their order. Each holds a reference to this promise. */
  readonly #queue = new Set<QueuedCall>();
  #isFlushing = false;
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
    return hook ?? this;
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
    if (hook.innermost === this) {
      hook.release();
      const error = new CapnpError("failed", "A promised capability resolved to itself");
      this.#resolution = new BrokenHook(error);
    } else {
      this.#resolution = hook;
    }
    this.#flush(this.#resolution);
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
    if (this.#resolution) this.#resolution.onBroken(handler);
    else this.onResolved(() => this.#resolution!.onBroken(handler));
  }

  protected drop(): void {
    if (this.#resolution) this.#resolution.release();
    else this.#cleanUp();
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
    this.#forwardedTo?.release();
    this.#forwardedTo = undefined;
    this.#onDone?.();
  }
}
