// Turns a publisher's messages into the list of transactions that are worth asking the node about.
//
// ZMQ has no login, loses messages in silence, and its port may even be another node's. So a feed
// is believed in nothing. It only saves listing the whole mempool, for as long as its numbers
// follow on from the node's last list and its count of transactions agrees with the node's.

import type { MempoolTotals } from "../source.ts";
import type { SequenceMessage, TransactionNotice } from "./sequence.ts";

/** With more notices than this, to list the mempool costs less than to ask about each. */
export const MAX_NOTICES = 5000;

/** A change that the node has shown must be announced within this time. */
const GRACE_MS = 1000;

/** While notices come, their counter shows any loss, so the totals are compared only this often. */
const TOTALS_INTERVAL_MS = 5000;

/** After so long without a notice, the mempool is listed even if its totals are the same. */
const LONGEST_SILENCE_MS = 60_000;

/** A change of the node's mempool that the feed has yet to announce. */
interface Doubt {
  /** The count of transactions after it. */
  size: number;
  since: number;
}

/** What one connection to a publisher has announced since the mempool was last listed. */
export class SequenceFeed {
  /** The times in a row that the feed did not account for the node's mempool. */
  misses = 0;
  #notices: TransactionNotice[] = [];
  #lastCounter: number | undefined;
  /** The highest number that may have been lost. Only a list from after it can be built upon. */
  #lostUpTo = -1;
  /** Whether messages were lost, and no notice has come since to tell up to which number. */
  #hasOpenGap = false;
  /** The number that the next notice must have. It is `undefined` while a list is needed. */
  #nextNumber: number | undefined;
  #totals: MempoolTotals | undefined;
  #doubt: Doubt | undefined;
  #heardAt = 0;
  #comparedAt = 0;
  /** The changes that the node has borne out since the totals were last compared. */
  #confirmed = 0;

  /** Whether the next `compare` should have the node's totals, even though notices have come. */
  get needsTotals(): boolean {
    const isInQuestion = this.#doubt !== undefined || this.misses > 0;
    return isInQuestion || performance.now() - this.#comparedAt >= TOTALS_INTERVAL_MS;
  }

  /** Takes a message, and says whether it is news. */
  push(message: SequenceMessage): boolean {
    const isInOrder = this.#lastCounter === undefined ||
      message.counter === (this.#lastCounter + 1) >>> 0;
    this.#lastCounter = message.counter;
    this.#hasOpenGap ||= !isInOrder;
    if (message.type === "block") return true;
    if (this.#hasOpenGap || this.#notices.length >= MAX_NOTICES) {
      this.#notices = [];
      this.#lostUpTo = message.number - 1;
      this.#hasOpenGap = false;
    }
    if (message.number < (this.#nextNumber ?? 0)) return false;
    this.#notices.push(message);
    return true;
  }

  /** Starts again from a list of the mempool. `nextNumber` is that of the first change after it. */
  restart(nextNumber: number, totals: MempoolTotals): void {
    this.#nextNumber = nextNumber;
    this.#totals = totals;
    this.#notices = this.#notices.filter(({ number }) => number >= nextNumber);
    this.#doubt = undefined;
    this.#heardAt = performance.now();
    this.#comparedAt = this.#heardAt;
    this.#confirmed = 0;
  }

  /** Makes the next `take` call for a list. */
  invalidate(): void {
    this.#nextNumber = undefined;
    this.#hasOpenGap = false;
  }

  /**
   * Gives the transactions that have been announced since the last call, each with whether it is
   * said to be in the mempool now. It gives `undefined` if the mempool has to be listed.
   */
  take(known: ReadonlySet<string>): Map<string, boolean> | undefined {
    if (this.#nextNumber === undefined) return undefined;
    if (this.#hasOpenGap || this.#lostUpTo >= this.#nextNumber) return this.miss();
    const claims = new Map<string, boolean>();
    let size = known.size;
    for (const { type, txid, number } of this.#notices.splice(0)) {
      if (number !== this.#nextNumber) return this.miss();
      this.#nextNumber++;
      const isThere = type === "added";
      size += Number(isThere) - Number(claims.get(txid) ?? known.has(txid));
      claims.set(txid, isThere);
      if (size === this.#doubt?.size) this.#doubt = undefined;
    }
    const now = performance.now();
    if (this.#doubt !== undefined && now - this.#doubt.since >= GRACE_MS) return this.miss();
    if (claims.size > 0) this.#heardAt = now;
    return now - this.#heardAt < LONGEST_SILENCE_MS ? claims : undefined;
  }

  /**
   * Compares the node's totals with what has been announced. `confirmed` counts the changes of the
   * last `take` that the node bore out, and `size` the transactions that are known now.
   */
  compare(totals: MempoolTotals | undefined, size: number, confirmed: number): void {
    this.#confirmed += confirmed;
    if (totals === undefined) return;
    const hasConfirmed = this.#confirmed > 0;
    this.#confirmed = 0;
    this.#comparedAt = performance.now();
    const hasChanged = totals.digest !== this.#totals?.digest;
    this.#totals = totals;
    if (totals.size !== size || (hasChanged && !hasConfirmed)) {
      this.#doubt ??= { size: totals.size, since: performance.now() };
    } else if (hasConfirmed) {
      this.#doubt = undefined;
      this.misses = 0;
    }
  }

  /** Takes back the last miss, since a block uses up numbers without announcing them. */
  excuse(): void {
    this.misses = Math.max(this.misses - 1, 0);
  }

  /** Notes that the feed could not account for the node's mempool. */
  miss(): undefined {
    this.misses++;
    this.invalidate();
    return undefined;
  }
}
