import { abortable } from "../common/async.ts";

interface SharedWait<T> {
  readonly result: Promise<T>;
  readonly controller: AbortController;
  users: number;
}

/** Lets all the streams of a client that wait for the same thing use one of the node's threads. */
export class SharedWaits<T> {
  readonly #byOwner = new WeakMap<object, Map<string, SharedWait<T>>>();

  /**
   * Joins the wait that `owner` has open under `key`, or begins one with `start`. The wait is
   * aborted when the last of its users has left.
   */
  async join(
    owner: object,
    key: string,
    signal: AbortSignal,
    start: (signal: AbortSignal) => Promise<T>,
  ): Promise<T> {
    signal.throwIfAborted();
    const waits = this.#byOwner.get(owner) ?? new Map<string, SharedWait<T>>();
    this.#byOwner.set(owner, waits);
    let wait = waits.get(key);
    if (wait === undefined) {
      const controller = new AbortController();
      wait = { result: start(controller.signal), controller, users: 0 };
      waits.set(key, wait);
    }
    wait.users++;
    try {
      return await abortable(wait.result, signal);
    } finally {
      wait.users--;
      const isSettled = !signal.aborted;
      const isAbandoned = signal.aborted && wait.users === 0;
      if ((isSettled || isAbandoned) && waits.get(key) === wait) waits.delete(key);
      if (isAbandoned) wait.controller.abort();
    }
  }
}
