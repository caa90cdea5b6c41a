import { later } from "./runtime.ts";

const LONGEST_SLEEP = 1000;

/**
 * One timer for many deadlines, since a timer for each would cost more than a joined call does.
 * It does not keep the process alive.
 */
export class Alarm {
  readonly #ring: (now: number) => number;
  #next = Infinity;

  /** `ring` deals with what is due, and gives the next deadline or Infinity. It may ring early. */
  constructor(ring: (now: number) => number) {
    this.#ring = ring;
  }

  /** Rings no later than `deadline`, which is on the clock of `performance.now()`. */
  set(deadline: number): void {
    if (deadline >= this.#next) return;
    const now = performance.now();
    const next = this.#next = Math.min(deadline, now + LONGEST_SLEEP);
    later(Math.max(0, Math.ceil(next - now)), () => {
      if (this.#next !== next) return;
      this.#next = Infinity;
      this.set(this.#ring(performance.now()));
    });
  }
}
