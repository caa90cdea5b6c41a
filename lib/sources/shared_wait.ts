import { abortable } from "../common/async.ts";

interface Wait<T> {
  readonly result: Promise<T>;
  readonly controller: AbortController;
  users: number;
}

/** Lets all the streams of a client that wait for the same thing use one of the node's threads. */
export class SharedWaits<T> {
  readonly #byClient = new WeakMap<object, Map<string, Wait<T>>>();

  async join(
    client: object,
    key: string,
    signal: AbortSignal,
    start: (signal: AbortSignal) => Promise<T>,
  ): Promise<T> {
    signal.throwIfAborted();
    const waits = this.#byClient.get(client) ?? new Map<string, Wait<T>>();
    this.#byClient.set(client, waits);
    let wait = waits.get(key);
    if (wait === undefined) {
      const controller = new AbortController();
      const result = start(controller.signal).finally(() =>
        waits.get(key) === wait && waits.delete(key)
      );
      waits.set(key, wait = { result, controller, users: 0 });
    }
    wait.users++;
    try {
      return await abortable(wait.result, signal);
    } finally {
      if (--wait.users === 0 && waits.get(key) === wait) {
        waits.delete(key);
        wait.controller.abort();
      }
    }
  }
}
