// Slows all requests to one server when it asks for fewer. A refusal pauses them and widens the gap
// between them, and each answer narrows the gap again, so the pace settles just under the limit.

import { sleep } from "../../common/async.ts";

const FIRST_PAUSE_MS = 250;
const LONGEST_PAUSE_MS = 8000;
const FIRST_GAP_MS = 10;
const WIDEST_GAP_MS = 4000;
const GAP_DECAY = 0.97;
/** A gap below this is dropped. */
const NARROWEST_GAP_MS = 2;
/** A server that asks for a longer pause is asked again after this long. */
const LONGEST_RETRY_AFTER_MS = 3_600_000;

export class RateLimiter {
  #gap = 0;
  #pausedUntil = 0;
  #nextSendAt = 0;
  #refusedAt = -Infinity;
  #refusalsInARow = 0;

  /** Whether requests have to go through {@linkcode RateLimiter.waitForTurn}. */
  get isActive(): boolean {
    return this.#gap > 0;
  }

  /** The milliseconds that are left of the pause after a refusal. */
  get pauseLeft(): number {
    return Math.max(0, this.#pausedUntil - performance.now());
  }

  /** Waits until a request may be sent. `check` is called before each sleep, and may throw. */
  async waitForTurn(signal: AbortSignal, check: () => void): Promise<void> {
    while (true) {
      const now = performance.now();
      const wait = Math.max(this.#pausedUntil, this.#nextSendAt) - now;
      if (wait <= 0) {
        this.#nextSendAt = now + this.#gap;
        return;
      }
      check();
      await sleep(Math.ceil(wait), signal);
    }
  }

  /** Takes the refusal of a request that was sent at `sentAt`. */
  onRefused(sentAt: number, retryAfter: number | undefined): void {
    const now = performance.now();
    // The requests that were on their way together were all too many for the same reason.
    if (sentAt > this.#refusedAt) {
      this.#refusedAt = now;
      this.#refusalsInARow++;
      this.#gap = Math.min(Math.max(this.#gap * 2, FIRST_GAP_MS), WIDEST_GAP_MS);
    }
    const backOff = Math.min(FIRST_PAUSE_MS * 2 ** (this.#refusalsInARow - 1), LONGEST_PAUSE_MS);
    const pause = retryAfter || backOff * (1 + Math.random() / 4);
    this.#pausedUntil = Math.max(this.#pausedUntil, now + Math.min(pause, LONGEST_RETRY_AFTER_MS));
  }

  /** Takes the answer to a request that was sent at `sentAt`. */
  onAnswered(sentAt: number): void {
    if (this.#gap === 0 || sentAt <= this.#refusedAt) return;
    this.#refusalsInARow = 0;
    // A limit that is not being pressed need not be remembered for long.
    const quietFor = performance.now() - this.#refusedAt;
    this.#gap *= quietFor > 60 * this.#gap ? GAP_DECAY ** 4 : GAP_DECAY;
    if (this.#gap < NARROWEST_GAP_MS) this.#gap = 0;
  }
}
