// The two ways in which a grant's use is bounded: so much at once, and so much a second.

import { sleep } from "../common/async.ts";
import { Refusal } from "./refusal.ts";

/** How soon a client that met a full cap is told to come back. */
const RETRY_AFTER_MS = 50;

/** A bound on how many things of one kind a grant holds at once. */
export class Cap {
  readonly #most: number;
  readonly #things: string;
  #held = 0;

  /** `things` names them in a message, as in "open waits". */
  constructor(most: number, things: string) {
    this.#most = most;
    this.#things = things;
  }

  /** How many places are taken. */
  get held(): number {
    return this.#held;
  }

  /** Throws if no place is free. */
  check(): void {
    if (this.#held < this.#most) return;
    const message = `The grant is at its limit of ${this.#most} ${this.#things}`;
    throw new Refusal("busy", message, { retryAfter: RETRY_AFTER_MS });
  }

  /** Takes a place or throws, and gives the way to free it. Freeing it twice is harmless. */
  take(): () => void {
    this.check();
    this.#held++;
    let isHeld = true;
    return () => {
      if (isHeld) this.#held--;
      isHeld = false;
    };
  }
}

/**
 * A bound on the use in each second. It fills at that rate, and holds one second's worth. It can go
 * into debt, which is how the cost of a reply is charged after the fact.
 */
export class TokenBucket {
  readonly #perSecond: number;
  readonly #now: () => number;
  #tokens: number;
  #filledAt: number;

  /** A rate of 0 is no limit. `now` gives milliseconds. */
  constructor(perSecond: number, now: () => number = () => performance.now()) {
    this.#perSecond = perSecond;
    this.#now = now;
    this.#tokens = perSecond;
    this.#filledAt = now();
  }

  /** The milliseconds until it is out of debt. */
  get delay(): number {
    if (this.#perSecond === 0) return 0;
    this.#fill();
    return Math.max(0, -this.#tokens / this.#perSecond * 1000);
  }

  /** Takes tokens, whether they are there or not. */
  charge(count: number): void {
    if (this.#perSecond === 0) return;
    this.#fill();
    this.#tokens -= count;
  }

  /** Takes tokens, and waits until they have been earned. An abort gives them back. */
  async spend(count: number, signal: AbortSignal): Promise<void> {
    this.charge(count);
    const { delay } = this;
    if (delay === 0) return;
    try {
      await sleep(Math.ceil(delay), signal);
    } catch (error) {
      this.charge(-count);
      throw error;
    }
  }

  #fill(): void {
    const now = this.#now();
    const earned = (now - this.#filledAt) / 1000 * this.#perSecond;
    this.#tokens = Math.min(this.#tokens + earned, this.#perSecond);
    this.#filledAt = now;
  }
}
