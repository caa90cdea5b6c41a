// Turns blocks and looks at the mempool into the events of an address. A coin is never taken back
// while a spend of it stands, so the sum of the events never goes below zero.

import type { BlockRef } from "../bitcoin/references.ts";
import { outpointKey } from "../sources/outpoints.ts";
import {
  type AddressPosition,
  countBefore,
  marksOf,
  MAX_UNCONFIRMED,
  movementKey,
  type ScriptMovement,
} from "./address_position.ts";

/** A block with its movements. */
export interface ScriptBlock extends BlockRef {
  movements: readonly ScriptMovement[];
}

/** A movement to report. The position has moved past it. */
export interface LedgerEvent {
  movement: ScriptMovement;
  /** The block in which it happened; `null` in the mempool. */
  block: BlockRef | null;
  reverted: boolean;
}

/** The transaction in which a movement happens. */
function transactionOf({ txid, spentBy }: ScriptMovement): string {
  return spentBy ?? txid;
}

/** Gives the events of one stream, and moves its position with each. */
export class AddressLedger {
  readonly #position: AddressPosition;

  constructor(position: AddressPosition) {
    this.#position = position;
  }

  /** Reports a block. What it confirms or conflicts with is first taken back as unconfirmed. */
  *connect(block: ScriptBlock): Iterable<LedgerEvent> {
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
    const marks = marksOf(movements);
    const first = position.unfinished === undefined ? 0 : countBefore(position.unfinished, marks);
    for (let index = first; index < movements.length; index++) {
      if (index === movements.length - 1) finish();
      else position.unfinished = { hash, ...marks[index] };
      yield { movement: movements[index], block, reverted: false };
    }
    finish();
  }

  /** The movements that stand of the last block of which anything has been reported. */
  standingIn({ movements }: ScriptBlock): readonly ScriptMovement[] {
    const { unfinished } = this.#position;
    if (unfinished === undefined) return movements;
    return movements.slice(0, countBefore(unfinished, marksOf(movements)));
  }

  /** Takes a block back, after the unconfirmed spends of its coins. */
  *disconnect(block: ScriptBlock, parent: BlockRef): Iterable<LedgerEvent> {
    const position = this.#position;
    const standing = this.standingIn(block);
    if (standing.length > 0) {
      const made = new Set(standing.filter(({ type }) => type === "received").map(outpointKey));
      yield* this.#revert((each) => made.has(outpointKey(each)));
    }
    position.block = parent.hash;
    const marks = marksOf(standing);
    for (let index = standing.length - 1; index >= 0; index--) {
      position.unfinished = index === 0 ? undefined : { hash: block.hash, ...marks[index - 1] };
      yield { movement: standing[index], block, reverted: true };
    }
    position.unfinished = undefined;
  }

  /** Reports how the mempool differs from what stands, but for the transactions of `unread`. */
  *update(
    movements: readonly ScriptMovement[],
    unread: Pick<ReadonlySet<string>, "has">,
  ): Iterable<LedgerEvent> {
    const position = this.#position;
    const keys = new Set(movements.map(movementKey));
    yield* this.#revert((each) => !keys.has(movementKey(each)) && !unread.has(transactionOf(each)));
    for (const movement of movements) {
      if (position.hasUnconfirmed(movement)) continue;
      if (position.unconfirmedCount >= MAX_UNCONFIRMED) return;
      position.addUnconfirmed(movement);
      yield { movement, block: null, reverted: false };
    }
  }

  /**
   * Takes back each unconfirmed transaction that has a movement which `isGone`, and those that
   * spend its coins. Parents were reported first, so going backwards takes the children first.
   */
  *#revert(isGone: (movement: ScriptMovement) => boolean): Iterable<LedgerEvent> {
    const standing = this.#position.unconfirmed();
    const gone = new Set<string>();
    for (const movement of standing) {
      if (isGone(movement) || gone.has(movement.txid)) gone.add(transactionOf(movement));
    }
    for (const movement of standing.reverse()) {
      if (!gone.has(transactionOf(movement))) continue;
      this.#position.removeUnconfirmed(movement);
      yield { movement, block: null, reverted: true };
    }
  }
}
