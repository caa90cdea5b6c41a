import { onAbort } from "../../common/async.ts";

/**
 * Only the stream that makes a request hears of its trouble. So the others wait no longer than
 * this, and then try for themselves, which leaves them time to tell their own users.
 */
const PATIENCE_MS = 10_000;

/** Lets streams wait for something to happen. */
export class Waiters {
  readonly #wakers = new Set<() => void>();

  /** Waits for `wakeAll` or for `ms`, or rejects with the reason of `signal`. */
  wait(signal: AbortSignal, ms?: number): Promise<void> {
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const wake = (): void => {
        this.#wakers.delete(wake);
        clearTimeout(timer);
        stopListening();
        if (signal.aborted) reject(signal.reason);
        else resolve();
      };
      const timer = ms === undefined ? undefined : setTimeout(wake, ms);
      const stopListening = onAbort(signal, wake);
      this.#wakers.add(wake);
    });
  }

  wakeAll(): void {
    for (const wake of this.#wakers) wake();
  }
}

/** Lets one stream at a time do a piece of work from which all of them gain. */
export class Turns {
  readonly #waiters = new Waiters();
  #working = 0;

  /** Does `work` in its turn, unless another stream's work has made `isNeeded` false by then. */
  async take(
    signal: AbortSignal,
    isNeeded: () => boolean,
    work: () => Promise<void>,
  ): Promise<void> {
    const deadline = performance.now() + PATIENCE_MS;
    while (isNeeded() && this.#working > 0 && performance.now() < deadline) {
      await this.#waiters.wait(signal, Math.ceil(deadline - performance.now()));
    }
    if (!isNeeded()) return;
    this.#working++;
    try {
      await work();
    } finally {
      this.#working--;
      this.#waiters.wakeAll();
    }
  }
}
