import { later } from "../runtime/mod.ts";

/** A timer cannot be canceled, so none is set for longer than this. */
const LONGEST_SLEEP_MS = 1000;

/**
 * One timer for many deadlines, since a timer for each would cost more than a joined call does.
 * It does not keep the process alive.
 */
export class DeadlineTimer {
  readonly #expire: (now: number) => number;
  #wakesAt = Infinity;

  /**
   * `expire` deals with whatever is due, and gives the next deadline or `Infinity`. It may be
   * called when nothing is due.
   */
  constructor(expire: (now: number) => number) {
    this.#expire = expire;
  }

  /** Calls `expire` no later than `deadline`, which is on the clock of `performance.now()`. */
  set(deadline: number): void {
    if (deadline >= this.#wakesAt) return;
    const now = performance.now();
    const wakesAt = Math.min(deadline, now + LONGEST_SLEEP_MS);
    this.#wakesAt = wakesAt;
    later(Math.max(0, Math.ceil(wakesAt - now)), () => {
      const wasReplaced = this.#wakesAt !== wakesAt;
      if (wasReplaced) return;
      this.#wakesAt = Infinity;
      this.set(this.#expire(performance.now()));
    });
  }
}
