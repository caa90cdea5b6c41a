import { Semaphore } from "../../common/semaphore.ts";
import type { Thread } from "../../generated/ipc/proxy.ts";

/** Each kind of call has threads of its own, so that slow ones never hold up quick ones. */
export type ThreadClass = "quick" | "work" | "wait";

const MAX_IDLE = 8;

/**
 * Threads of the node. Each has one call at a time: 30.x fails more, and later nodes queue them.
 */
export class ThreadPool {
  readonly lanes: Record<ThreadClass, Semaphore> = {
    quick: new Semaphore(4),
    work: new Semaphore(4),
    wait: new Semaphore(64),
  };
  readonly #idle: Thread[] = [];
  readonly #make: () => Thread;

  constructor(make: () => Thread) {
    this.#make = make;
  }

  take(): Thread {
    return this.#idle.pop() ?? this.#make();
  }

  /** Takes a thread back, once its call has returned. */
  give(thread: Thread): void {
    if (this.#idle.length < MAX_IDLE) this.#idle.push(thread);
    else thread[Symbol.dispose]();
  }
}
