// What `watchCoin` has reported, as far as a resume needs it.
//
// While a spend stands, the cursor's STATE is `HEIGHT.HASH` of its block, or `mempool`. LIST then
// has the spending transaction in hex, since the node forgets one that is replaced.

import { parseHash } from "../bitcoin/hash.ts";
import type { BlockRef, Outpoint } from "../bitcoin/references.ts";
import { decodeTransaction, encodeTransaction, type Transaction } from "../bitcoin/transaction.ts";
import { decodeHex, encodeHex } from "../common/hex.ts";
import { ORIGIN } from "../sources/source.ts";
import { CursorList, type CursorParts, damagedCursor, formatCursor, subjectOf } from "./cursor.ts";

const IN_MEMPOOL = "mempool";
const IN_BLOCK = /^(\d{1,10})\.([\da-f]{64})$/;

/** A longer transaction is stored without its witnesses, and then none is longer than this. */
const MAX_STORED_BYTES = 1_000_000;

/** A transaction that spends the coin. */
export interface CoinSpend {
  transaction: Transaction;
  /** The block that holds it. It has none in the mempool. */
  block: BlockRef | undefined;
}

function bytesToStore(transaction: Transaction): Uint8Array {
  if (transaction.raw.length <= MAX_STORED_BYTES) return transaction.raw;
  const inputs = transaction.inputs.map((input) => ({ ...input, witness: [] }));
  return encodeTransaction({ ...transaction, inputs });
}

function parseSpend({ state, entries }: CursorParts): CoinSpend {
  const match = IN_BLOCK.exec(state);
  if ((match === null && state !== IN_MEMPOOL) || entries.length !== 1) throw damagedCursor();
  const block = match === null ? undefined : { height: Number(match[1]), hash: match[2] };
  try {
    return { transaction: decodeTransaction(decodeHex(entries[0])), block };
  } catch {
    throw damagedCursor();
  }
}

/** The place of a coin stream. */
export class CoinPosition {
  /** The last block that has been taken. */
  block: string = ORIGIN.hash;
  readonly #subject: string;
  #spend: CoinSpend | undefined;
  #list = new CursorList();

  /** Of a cursor that another kind of stream or another coin gave, only the block counts. */
  constructor({ txid, vout }: Outpoint, cursor: CursorParts | undefined) {
    const name = [...parseHash(txid), ...new TextEncoder().encode(String(vout))];
    this.#subject = subjectOf("c", Uint8Array.from(name));
    if (cursor === undefined) return;
    this.block = cursor.block;
    if (cursor.subject === this.#subject) this.spend = parseSpend(cursor);
  }

  /** The spend that has been reported and not reverted. */
  get spend(): CoinSpend | undefined {
    return this.#spend;
  }

  set spend(spend: CoinSpend | undefined) {
    this.#spend = spend;
    this.#list = new CursorList();
    if (spend !== undefined) this.#list.append(encodeHex(bytesToStore(spend.transaction)));
  }

  /** The block that spends the coin. */
  get fate(): BlockRef | undefined {
    return this.#spend?.block;
  }

  get cursor(): string {
    const { fate } = this;
    const place = fate === undefined ? IN_MEMPOOL : `${fate.height}.${fate.hash}`;
    const state = this.#spend === undefined ? "" : place;
    return formatCursor(this.block, this.#subject, state, this.#list);
  }

  /** The confirmations of the spend on a chain of this height. */
  confirmationsAt(height: number): number {
    return this.fate === undefined ? 0 : height - this.fate.height + 1;
  }
}
