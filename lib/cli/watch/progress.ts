import { stderr } from "../../runtime/mod.ts";
import type { Progress } from "../../watch/mod.ts";
import { write } from "../output.ts";

/** The width of the bar, in characters. */
const WIDTH = 30;
const REDRAW_MS = 100;
/** A gap of fewer blocks is closed before a bar could be read. */
const SMALLEST_GAP = 20;
/** Tells a terminal to erase from the cursor to the end of the line. */
const ERASE_REST = "\x1b[K";

/** A bar on standard error while a stream catches up, if that is a terminal. */
export class ProgressBar implements Disposable {
  readonly #isEnabled = stderr.isTerminal();
  /** The height at which this catching up began. */
  #startHeight: number | undefined;
  #drawnAt = -Infinity;
  #isShown = false;

  update({ height, tipHeight }: Progress): void {
    if (!this.#isEnabled) return;
    if (tipHeight - height < SMALLEST_GAP) {
      this.#startHeight = undefined;
      this.clear();
      return;
    }
    if (this.#isShown && performance.now() - this.#drawnAt < REDRAW_MS) return;
    this.#startHeight ??= height;
    const done = Math.max(0, height - this.#startHeight);
    const total = Math.max(1, tipHeight - this.#startHeight);
    const filled = Math.floor(Math.min(1, done / total) * WIDTH);
    const bar = "█".repeat(filled).padEnd(WIDTH, "░");
    write(stderr, `\r${bar} ${height} of ${tipHeight}${ERASE_REST}`);
    this.#drawnAt = performance.now();
    this.#isShown = true;
  }

  /** Makes room for a line. */
  clear(): void {
    if (this.#isShown) write(stderr, `\r${ERASE_REST}`);
    this.#isShown = false;
  }

  [Symbol.dispose](): void {
    this.clear();
  }
}
