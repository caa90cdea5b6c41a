import { stderr } from "../../runtime/mod.ts";
import type { Progress } from "../../watch/walk.ts";
import { write } from "../output.ts";

const WIDTH = 30;
const REDRAW_MS = 100;
/** A gap of fewer blocks is closed before a bar could be read. */
const SHORTEST = 20;

/** A bar on standard error while a stream catches up, if that is a terminal. */
export class ProgressBar {
  #first: number | undefined;
  #drawnAt = -Infinity;
  #isShown = false;

  update({ height, tipHeight }: Progress): void {
    if (!stderr.isTerminal()) return;
    if (tipHeight - height < SHORTEST) {
      this.#first = undefined;
      return this.clear();
    }
    if (this.#isShown && performance.now() - this.#drawnAt < REDRAW_MS) return;
    const share = Math.max(0, height - (this.#first ??= height)) /
      Math.max(1, tipHeight - this.#first);
    const bar = "█".repeat(Math.floor(Math.min(1, share) * WIDTH)).padEnd(WIDTH, "░");
    write(stderr, `\r${bar} ${height} of ${tipHeight}\x1b[K`);
    this.#drawnAt = performance.now();
    this.#isShown = true;
  }

  /** Makes room for a line. */
  clear(): void {
    if (this.#isShown) write(stderr, "\r\x1b[K");
    this.#isShown = false;
  }
}
