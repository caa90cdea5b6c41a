// Prints a gateway's log. A write costs about as much as a small call, so lines go out together.

import { printable } from "../../common/text.ts";
import type { LogEntry } from "../../gateway/log.ts";
import { print, roomForOutput } from "../output.ts";

/** The longest that a line is held back, and the most lines that are. */
const HOLD_MS = 20;
const MAX_HELD_LINES = 200;

function lineOf({ time, grant, method, outcome, count, ms, sent, detail }: LogEntry): string {
  const calls = count > 1 ? `${method} x${count}` : method;
  const result = sent === false ? `${outcome}, not sent` : outcome;
  return [time, grant, calls, result, `${ms} ms`, detail].filter(Boolean).join("  ");
}

export class LogPrinter implements Disposable {
  readonly #format: (entry: LogEntry) => string;
  readonly #held: string[] = [];
  #timer: ReturnType<typeof setTimeout> | undefined;
  #isDisposed = false;

  constructor(asJson: boolean) {
    this.#format = asJson ? (entry) => JSON.stringify(entry) : lineOf;
  }

  /** The log is the record of who did what, so a reader that falls behind slows the calls down. */
  add(entries: readonly LogEntry[]): Promise<void> {
    for (const entry of entries) this.#held.push(printable(this.#format(entry)));
    if (this.#held.length >= MAX_HELD_LINES || this.#isDisposed) this.#flush();
    else this.#timer ??= setTimeout(() => this.#flush(), HOLD_MS);
    return roomForOutput().catch(() => {});
  }

  [Symbol.dispose](): void {
    this.#isDisposed = true;
    this.#flush();
  }

  #flush(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    if (this.#held.length > 0) print(this.#held.splice(0).join("\n"));
  }
}
