// Turns blocks and looks at the mempool into the events of an address. A coin is never taken back
// while a spend of it stands, so the sum of the events never goes below zero.

import type { BlockRef } from "../bitcoin/references.ts";
import { outpointKey } from "../sources/outpoints.ts";
import type { BlockMovements, Movement } from "../sources/source.ts";
import { type AddressPosition, MAX_UNCONFIRMED, movementKey } from "./address_position.ts";

/** A coin of the address was made or spent, or that was undone. */
export interface AddressEvent {
  /** What happened to the coin. */
  type: "received" | "spent";
  /** The transaction that made the coin. */
  txid: string;
  /** The index of the coin among its outputs. */
  vout: number;
  /** The coin's value. */
  sats: bigint;
  /** The transaction that spends the coin. */
  spentBy?: string;
  /** The height of the block in which it happened; `null` in the mempool. */
  height: number | null;
  /** The hash of that block. */
  hash: string | null;
  /** Whether this undoes an earlier event: by a reorg, or by leaving the mempool. */
  reverted: boolean;
  /** Where to resume, so that the next event is the one after this. `from` takes it. */
  cursor: string;
}

/** The transaction in which a movement happens. */
function transactionOf({ txid, spentBy }: Movement): string {
  return spentBy ?? txid;
}

/** Gives the events of one stream, and moves its position with each. */
export class AddressLedger {
  readonly #position: AddressPosition;

  constructor(position: AddressPosition) {
    this.#position = position;
  }

  /** Reports a block. What it confirms or conflicts with is first taken back as unconfirmed. */
  *connect(block: BlockMovements): Iterable<AddressEvent> {
    const position = this.#position;
    const { hash, movements } = block;
    if (movements.length > 0) {
      const mined = new Set(movements.map(transactionOf));
      const spent = new Set(movements.filter(({ type }) => type === "spent").map(outpointKey));
      yield* this.#revert((each) => mined.has(transactionOf(each)) || spent.has(outpointKey(each)));
    }
    const finish = (): void => {
      position.block = hash;
      position.unfinished = undefined;
    };
    for (let index = position.unfinished?.count ?? 0; index < movements.length; index++) {
      const count = index + 1;
      if (count === movements.length) finish();
      else position.unfinished = { hash, count };
      yield this.#event(movements[index], block, false);
    }
    finish();
  }

  /** Takes a block back, after the unconfirmed spends of its coins. */
  *disconnect(block: BlockMovements, parent: BlockRef): Iterable<AddressEvent> {
    const position = this.#position;
    const standing = block.movements.slice(0, position.unfinished?.count);
    if (standing.length > 0) {
      const made = new Set(standing.filter(({ type }) => type === "received").map(outpointKey));
      yield* this.#revert((each) => made.has(outpointKey(each)));
    }
    position.block = parent.hash;
    for (let count = standing.length - 1; count >= 0; count--) {
      position.unfinished = count === 0 ? undefined : { hash: block.hash, count };
      yield this.#event(standing[count], block, true);
    }
    position.unfinished = undefined;
  }

  /** Reports how the mempool differs from what stands, but for the transactions of `unread`. */
  *update(
    movements: readonly Movement[],
    unread: Pick<ReadonlySet<string>, "has">,
  ): Iterable<AddressEvent> {
    const position = this.#position;
    const keys = new Set(movements.map(movementKey));
    yield* this.#revert((each) => !keys.has(movementKey(each)) && !unread.has(transactionOf(each)));
    for (const movement of movements) {
      if (position.hasUnconfirmed(movement)) continue;
      if (position.unconfirmedCount >= MAX_UNCONFIRMED) return;
      position.addUnconfirmed(movement);
      yield this.#event(movement, null, false);
    }
  }

  /**
   * Takes back each unconfirmed transaction that has a movement which `isGone`, and those that
   * spend its coins. Parents were reported first, so going backwards takes the children first.
   */
  *#revert(isGone: (movement: Movement) => boolean): Iterable<AddressEvent> {
    const standing = this.#position.unconfirmed();
    const gone = new Set<string>();
    for (const movement of standing) {
      if (isGone(movement) || gone.has(movement.txid)) gone.add(transactionOf(movement));
    }
    for (const movement of standing.reverse()) {
      if (!gone.has(transactionOf(movement))) continue;
      this.#position.removeUnconfirmed(movement);
      yield this.#event(movement, null, true);
    }
  }

  #event(movement: Movement, block: BlockRef | null, reverted: boolean): AddressEvent {
    const { scriptId: _scriptId, coinbase: _coinbase, ...coin } = movement;
    return {
      ...coin,
      height: block?.height ?? null,
      hash: block?.hash ?? null,
      reverted,
      cursor: this.#position.cursor,
    };
  }
}
