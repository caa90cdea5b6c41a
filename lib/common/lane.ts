import { Queue } from "./queue.ts";

/** Lets a fixed number of tasks in at once. The others wait in order. */
export class Lane {
  readonly #waiting = new Queue<() => void>();
  #free: number;

  constructor(width: number) {
    this.#free = width;
  }

  /** Takes a place. Gives a promise of it if there is none now. */
  enter(): Promise<void> | undefined {
    if (this.#free === 0) return new Promise((resolve) => this.#waiting.push(resolve));
    this.#free--;
  }

  leave(): void {
    const next = this.#waiting.shift();
    if (next) next();
    else this.#free++;
  }
}
