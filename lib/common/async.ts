import { ConfigError } from "./errors.ts";

/** Options of anything that waits. */
export interface CallOptions {
  /** Ends the wait: the call rejects with the signal's reason. */
  signal?: AbortSignal;
  /**
   * The longest wait in milliseconds, after which the call fails with `TimeoutError`; 0 is none.
   */
  timeout?: number;
}

/** The longest delay that `setTimeout` keeps. A longer one would fire at once. */
const MAX_DELAY = 2 ** 31 - 1;

/** Refuses a timeout that is not a count of milliseconds. Gives 0 for one that means "none". */
export function checkTimeout(timeout: number): number {
  if (typeof timeout !== "number" || !(timeout >= 0)) {
    throw new ConfigError(`Cannot use the timeout ${timeout}: give milliseconds, or 0 for none`);
  }
  return timeout > MAX_DELAY ? 0 : timeout;
}

/** The handlers of each signal, and the one listener that calls them. */
const listeners = new WeakMap<AbortSignal, { handlers: Set<() => void>; notify: () => void }>();

/**
 * Calls `handler` when `signal` aborts later, and gives the way to stop listening. Thousands of
 * calls may share a signal, so they share one listener: adding each would take quadratic time.
 */
export function onAbort(signal: AbortSignal | undefined, handler: () => void): () => void {
  if (signal === undefined) return () => {};
  let listener = listeners.get(signal);
  if (listener === undefined) {
    const handlers = new Set<() => void>();
    listener = { handlers, notify: () => handlers.forEach((each) => each()) };
    listeners.set(signal, listener);
    signal.addEventListener("abort", listener.notify);
  }
  const { handlers, notify } = listener;
  // The wrapper lets one function be added twice.
  const entry = (): void => handler();
  handlers.add(entry);
  return () => {
    if (!handlers.delete(entry) || handlers.size > 0) return;
    signal.removeEventListener("abort", notify);
    // An entry that is left to the collector costs it much work, and most signals serve one call.
    listeners.delete(signal);
  };
}

/** Settles as `promise` does, or rejects with the reason of `signal` if that comes first. */
export function abortable<T>(promise: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (signal === undefined) return promise;
  return new Promise((resolve, reject) => {
    if (signal.aborted) reject(signal.reason);
    const stop = onAbort(signal, () => {
      stop();
      reject(signal.reason);
    });
    promise.then(resolve, reject).finally(stop);
  });
}

/** Waits `ms` milliseconds, or rejects with the reason of `signal`. */
export function sleep(ms: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const timer = setTimeout(() => {
      stop();
      resolve();
    }, ms);
    const stop = onAbort(signal, () => {
      stop();
      clearTimeout(timer);
      reject(signal?.reason);
    });
  });
}
