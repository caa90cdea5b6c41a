import { Semaphore } from "../../common/semaphore.ts";
import type { Thread, ThreadMapServer } from "../../generated/ipc/proxy.ts";

/** Each class of call has threads of its own, so that slow calls never hold up quick ones. */
export type ThreadClass = "quick" | "work" | "wait";

const MAX_IDLE_THREADS = 8;

/** Our side of the threads. The peer asks for one to name in its callbacks, and any will do. */
export function createThreadMap(): ThreadMapServer {
  return {
    makeThread: ({ name }) => ({ result: { getName: () => ({ result: name }) } }),
    makePool: () => {},
  };
}

/**
 * Threads of the node. Each gets one call at a time, because 30.x fails further calls on a busy
 * thread, and later nodes queue them behind it.
 */
export class ThreadPool {
  /** How many threads each class of call may use at once. */
  readonly quotas: Readonly<Record<ThreadClass, Semaphore>> = {
    quick: new Semaphore(4),
    work: new Semaphore(4),
    wait: new Semaphore(64),
  };
  readonly #idle: Thread[] = [];
  readonly #makeThread: () => Thread;

  constructor(makeThread: () => Thread) {
    this.#makeThread = makeThread;
  }

  /** Gives an idle thread, or else a new one. */
  take(): Thread {
    return this.#idle.pop() ?? this.#makeThread();
  }

  /** Takes a thread back, once its call has returned. */
  giveBack(thread: Thread): void {
    if (this.#idle.length < MAX_IDLE_THREADS) this.#idle.push(thread);
    else thread[Symbol.dispose]();
  }
}
