// What `watchAddress` has reported, as far as a resume needs it.
//
// In the cursor, STATE is `HASH.COUNT` while a block is reported only in part. LIST is a log of the
// unconfirmed events: `r.TXID.VOUT.SATS` and `s.TXID.VOUT.SATS.SPENDER` add one, and `x.N` takes
// back the one that was added as number N, counted from 0.

import { outpointKey } from "../sources/outpoints.ts";
import { type Movement, ORIGIN } from "../sources/source.ts";
import { CursorList, type CursorParts, damagedCursor, formatCursor } from "./cursor.ts";

/** At most so many unconfirmed events stand at once, which keeps a cursor within its limit. */
export const MAX_UNCONFIRMED = 10_000;

const UNFINISHED = /^([\da-f]{64})\.([1-9]\d{0,8})$/;
const ADDITION = /^([rs])\.([\da-f]{64})\.(\d{1,10})\.(\d{1,16})(?:\.([\da-f]{64}))?$/;
const REMOVAL = /^x\.(\d{1,9})$/;

/** A block of whose movements only the first `count` stand. */
export interface UnfinishedBlock {
  hash: string;
  count: number;
}

/** Two movements have the same key if they are the same event. */
export function movementKey(movement: Movement): string {
  return `${outpointKey(movement)}:${movement.spentBy ?? ""}`;
}

function formatAddition({ txid, vout, sats, spentBy }: Movement): string {
  const coin = `${txid}.${vout}.${sats}`;
  return spentBy === undefined ? `r.${coin}` : `s.${coin}.${spentBy}`;
}

function parseAddition(entry: string): Movement {
  const match = ADDITION.exec(entry);
  if (match === null) throw damagedCursor();
  const [, kind, txid, vout, sats, spentBy] = match;
  if ((kind === "s") !== (spentBy !== undefined)) throw damagedCursor();
  const coin = { txid, vout: Number(vout), sats: BigInt(sats), scriptId: 0 };
  return kind === "r" ? { type: "received", ...coin } : { type: "spent", ...coin, spentBy };
}

/** The place of an address stream. */
export class AddressPosition {
  /** The last block whose movements have all been reported. */
  block: string = ORIGIN.hash;
  /** The child of `block`, while only some of its movements stand. */
  unfinished: UnfinishedBlock | undefined;
  readonly #subject: string;
  /** The unconfirmed movements that stand, oldest first, with their numbers in the log. */
  readonly #unconfirmed = new Map<string, { movement: Movement; number: number }>();
  #log = new CursorList();
  #additions = 0;

  /** Of a cursor that another kind of stream or another address gave, only the block counts. */
  constructor(subject: string, cursor: CursorParts | undefined) {
    this.#subject = subject;
    if (cursor === undefined) return;
    this.block = cursor.block;
    if (cursor.subject === subject) this.#restore(cursor);
  }

  get cursor(): string {
    const { unfinished } = this;
    const state = unfinished === undefined ? "" : `${unfinished.hash}.${unfinished.count}`;
    return formatCursor(this.block, this.#subject, state, this.#log);
  }

  get unconfirmedCount(): number {
    return this.#unconfirmed.size;
  }

  /** The unconfirmed movements that stand, in the order in which they were reported. */
  unconfirmed(): Movement[] {
    return Array.from(this.#unconfirmed.values(), ({ movement }) => movement);
  }

  hasUnconfirmed(movement: Movement): boolean {
    return this.#unconfirmed.has(movementKey(movement));
  }

  addUnconfirmed(movement: Movement): void {
    this.#unconfirmed.set(movementKey(movement), { movement, number: this.#additions });
    this.#additions++;
    this.#log.append(formatAddition(movement));
  }

  removeUnconfirmed(movement: Movement): void {
    const key = movementKey(movement);
    const entry = this.#unconfirmed.get(key);
    if (entry === undefined) throw damagedCursor();
    this.#unconfirmed.delete(key);
    this.#log.append(`x.${entry.number}`);
    // Writing the log anew takes time, so it waits until half of the log is dead.
    const dead = this.#additions - this.#unconfirmed.size;
    if (dead > this.#unconfirmed.size) this.#rewriteLog();
  }

  #rewriteLog(): void {
    const movements = this.unconfirmed();
    this.#unconfirmed.clear();
    this.#log = new CursorList();
    this.#additions = 0;
    for (const movement of movements) this.addUnconfirmed(movement);
  }

  #restore({ state, entries }: CursorParts): void {
    if (state !== "") {
      const match = UNFINISHED.exec(state);
      if (match === null) throw damagedCursor();
      this.unfinished = { hash: match[1], count: Number(match[2]) };
    }
    const added: Movement[] = [];
    for (const entry of entries) {
      const removal = REMOVAL.exec(entry);
      if (removal === null) {
        const movement = parseAddition(entry);
        added.push(movement);
        this.addUnconfirmed(movement);
      } else {
        const movement = added[Number(removal[1])];
        if (movement === undefined) throw damagedCursor();
        this.removeUnconfirmed(movement);
      }
    }
  }
}
