// `btc watch tx --confirmations`, whose exit code tells a script that a payment is safe.

import { parseHash } from "../../bitcoin/hash.ts";
import { parseCursor, subjectOf } from "../../watch/cursor.ts";
import type { TransactionEvent } from "../../watch/mod.ts";
import { TransactionPosition } from "../../watch/transaction_position.ts";

/** An event at which a command ends with success. */
export interface Goal<Event> {
  /** The error's message when the stream ends before that event. */
  readonly missed: string;
  /** Gives the cursor to start from, in place of the one that the user has. */
  resumeFrom(cursor: string): string;
  /** Is shown every event in turn. */
  isReachedBy(event: Event): boolean;
}

/** Waits until a transaction has so many confirmations. */
export class ConfirmationGoal implements Goal<TransactionEvent> {
  readonly missed: string;
  readonly #txid: string;
  readonly #wanted: number;
  #lastCount = 0;

  constructor(txid: string, wanted: number) {
    this.missed =
      `The transaction has not reached --confirmations ${wanted} by the height of --until`;
    this.#txid = txid;
    this.#wanted = wanted;
  }

  /**
   * A stream says nothing twice, so one that has reported enough confirmations before would be
   * silent until the next block. Taking that count out of its cursor makes it report again.
   */
  resumeFrom(cursor: string): string {
    const subject = subjectOf("t", parseHash(this.#txid));
    const position = new TransactionPosition(subject, parseCursor(cursor));
    const { said } = position;
    if (said === undefined || said.confirmations < this.#wanted) return cursor;
    this.#lastCount = said.confirmations;
    position.said = { ...said, confirmations: 0 };
    return position.cursor;
  }

  isReachedBy({ confirmations }: TransactionEvent): boolean {
    // A count that falls is a step of a reorg, which may go on to undo the transaction.
    const isFalling = confirmations < this.#lastCount;
    this.#lastCount = confirmations;
    return confirmations >= this.#wanted && !isFalling;
  }
}
