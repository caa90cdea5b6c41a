import { onAbort } from "./async.ts";
import { Queue } from "./queue.ts";

/** Lets a fixed number of tasks run at once. The others wait in order. */
export class Semaphore {
  readonly #waiting = new Queue<() => void>();
  #free: number;

  constructor(places: number) {
    this.#free = places;
  }

  /**
   * Takes a place. If none is free, it gives a promise of one. When `signal` aborts first, the
   * promise rejects, no place is taken, and nothing stays in the queue.
   */
  acquire(signal?: AbortSignal): Promise<void> | undefined {
    if (this.#free > 0) {
      this.#free--;
      return undefined;
    }
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const entry = this.#waiting.push(() => {
        stopListening();
        resolve();
      });
      const stopListening = onAbort(signal, () => {
        stopListening();
        this.#waiting.remove(entry);
        reject(signal?.reason);
      });
    });
  }

  /** Gives a place back, to the task that has waited longest. */
  release(): void {
    const wake = this.#waiting.shift();
    if (wake) wake();
    else this.#free++;
  }
}
