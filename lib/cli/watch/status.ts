// What `btc watch` says on standard error while its stream cannot advance.

import type { WatchStatus } from "../../watch/mod.ts";

/** So many lines may follow each other at once. */
const BURST = 5;

/** After a burst, one more line may come each time that this has passed. */
const LINE_INTERVAL_MS = 10_000;

function describe(status: WatchStatus): string {
  return "error" in status ? `${status.type}: ${status.error.message}` : status.type;
}

/**
 * Prints each status that differs from the one before. When they change too fast, some are left
 * out, but the newest one is always printed in the end.
 */
export class StatusPrinter implements Disposable {
  readonly #print: (line: string) => void;
  #printed: string | undefined;
  #newest: string | undefined;
  #allowance = BURST;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(print: (line: string) => void) {
    this.#print = print;
  }

  report(status: WatchStatus): void {
    this.#newest = describe(status);
    this.#printNewest();
  }

  [Symbol.dispose](): void {
    clearTimeout(this.#timer);
  }

  #printNewest(): void {
    if (this.#newest !== undefined && this.#newest !== this.#printed && this.#allowance > 0) {
      this.#allowance--;
      this.#printed = this.#newest;
      this.#print(this.#newest);
    }
    if (this.#allowance < BURST) {
      this.#timer ??= setTimeout(() => this.#allowOneMore(), LINE_INTERVAL_MS);
    }
  }

  #allowOneMore(): void {
    this.#timer = undefined;
    this.#allowance++;
    this.#printNewest();
  }
}
