// Capabilities as the engine sees them. All of this is synchronous, which is what keeps calls in
// order: a call is handed on, or queued, before `call` returns.
//
// References are counted. Whoever makes an object, or calls `hold`, must call `release` once.

import { Kind, type Pointer } from "../encoding/reader.ts";
import { CapnpError } from "../error.ts";
import type { Answer } from "./answer.ts";

export abstract class Counted {
  #references = 1;

  get isAlive(): boolean {
    return this.#references > 0;
  }

  hold(): this {
    this.#references++;
    return this;
  }

  release(): void {
    if (--this.#references === 0) this.drop();
  }

  /** Frees what the object holds, when the last reference has gone. */
  protected abstract drop(): void;
}

/** The indexes of the pointers that lead from a result to a capability. */
export type Path = readonly number[];

/** Parameters or results. It holds a reference to each of its capabilities. */
export class Payload {
  constructor(readonly content: Pointer, readonly hooks: (Hook | null)[]) {}

  /** The index in `hooks` of the capability at `path`. */
  indexAt(path: Path): number | undefined {
    try {
      this.content.message.renew();
      const pointer = path.reduce((from, index) => from.struct().pointer(index), this.content);
      return pointer.kind === Kind.Capability ? pointer.capability() : undefined;
    } catch {
      return undefined;
    }
  }

  /** A new reference to the capability at `path`. */
  hookAt(path: Path): Hook {
    return this.hooks[this.indexAt(path) ?? -1]?.hold() ?? nullHook();
  }

  copy(): Payload {
    return new Payload(this.content, this.hooks.map((hook) => hook && hook.hold()));
  }

  release(): void {
    for (const hook of this.hooks) hook?.release();
  }
}

export interface Request {
  readonly interfaceId: bigint;
  readonly methodId: number;
  readonly params: Payload;
}

export abstract class Hook extends Counted {
  /** Starts a call, and settles `answer` in time. It takes over the request's parameters. */
  abstract call(request: Request, answer: Answer): void;

  /** What this has resolved to, however many promises lie between. */
  get innermost(): Hook {
    return this;
  }

  /** Calls `handler` when the capability breaks, if it ever does and is still held then. */
  onBroken(_handler: (error: CapnpError) => void): void {}
}

export function fail({ params }: Request, answer: Answer, error: CapnpError): void {
  params.release();
  answer.settle(error);
}

export class BrokenHook extends Hook {
  constructor(readonly error: CapnpError) {
    super();
  }

  call(request: Request, answer: Answer): void {
    fail(request, answer, this.error);
  }

  override onBroken(handler: (error: CapnpError) => void): void {
    handler(this.error);
  }

  protected drop(): void {}
}

/** Stands where a capability is null. */
export function nullHook(): Hook {
  return new BrokenHook(new CapnpError("failed", "Cannot call a null capability"));
}

/**
 * A capability that is not known yet. Its calls wait here, or go to a peer that will know first.
 */
export class PromiseHook extends Hook {
  /** Where calls go meanwhile. */
  via: Hook | undefined;
  #target: Hook | undefined;
  readonly #queue = new Set<{ request: Request; answer: Answer }>();
  #flushing = false;
  readonly #watchers = new Set<() => void>();
  readonly #onDone: (() => void) | undefined;

  /** `onDone` runs once: when the promise has resolved, or is dropped before that. */
  constructor(onDone?: () => void) {
    super();
    this.#onDone = onDone;
  }

  override get innermost(): Hook {
    let hook = this.#target;
    while (hook instanceof PromiseHook && hook.#target) hook = hook.#target;
    return hook ?? this;
  }

  call(request: Request, answer: Answer): void {
    const next = this.#flushing ? undefined : this.#target?.innermost ?? this.via;
    if (next) return next.call(request, answer);
    // A waiting call holds the promise, until it goes on or its caller gives up.
    const entry = { request, answer };
    this.hold().#queue.add(entry);
    answer.onDrop = () => {
      if (!this.#queue.delete(entry)) return;
      request.params.release();
      this.release();
    };
  }

  /** Sends the calls to `via` from now on, and takes over that reference. */
  forward(via: Hook): void {
    this.via = via;
    this.#flush(via);
  }

  /** Takes over the reference to `target`. */
  resolve(target: Hook): void {
    if (this.#target || !this.isAlive) return target.release();
    this.hold();
    if (target.innermost === this) {
      target.release();
      target = new BrokenHook(new CapnpError("failed", "A promised capability resolved to itself"));
    }
    this.#target = target;
    this.#flush(target);
    for (const watcher of this.#watchers) watcher();
    this.#finish();
    this.release();
  }

  /** Calls `watcher` on resolution, after the waiting calls have gone on. Gives the way to stop. */
  onResolved(watcher: () => void): () => void {
    this.#watchers.add(watcher);
    return () => this.#watchers.delete(watcher);
  }

  override onBroken(handler: (error: CapnpError) => void): void {
    if (this.#target) this.#target.onBroken(handler);
    else this.onResolved(() => this.#target!.onBroken(handler));
  }

  protected drop(): void {
    if (this.#target) this.#target.release();
    else this.#finish();
  }

  #flush(to: Hook): void {
    const queue = this.hold().#queue;
    // A call that is made while these go on must not pass them.
    this.#flushing = true;
    for (const entry of queue) {
      queue.delete(entry);
      to.call(entry.request, entry.answer);
      this.release();
    }
    this.#flushing = false;
    this.release();
  }

  #finish(): void {
    this.#watchers.clear();
    this.via?.release();
    this.via = undefined;
    this.#onDone?.();
  }
}
