// The outputs that a block spends, as REST's `spenttxouts` encodes them:
//
//     count of transactions, and for each:  count of inputs, and for each:  amount  script
//
// The coinbase has an empty list, so every position matches the block's.

import { ProtocolError } from "../common/errors.ts";
import { Reader } from "./reader.ts";
import { readOutput, type TxOutput } from "./transaction.ts";

/** A block has room for this many inputs, of 41 bytes each. */
const MAX_INPUTS = Math.floor(1_000_000 / 41);
/** An output with a longer script cannot be spent. */
const MAX_SCRIPT_BYTES = 10_000;
const MAX_BYTES_AROUND_SCRIPT = 12;

/** No valid block spends more than this. */
export const MAX_SPENT_OUTPUTS_BYTES: number = MAX_INPUTS *
  (MAX_SCRIPT_BYTES + MAX_BYTES_AROUND_SCRIPT);

/** Reads spent outputs in place, and refuses more of them than any block has. */
export class SpentOutputsReader extends Reader {
  /** The number of transactions, the coinbase included. */
  readonly transactionCount: number;
  #inputsSoFar = 0;

  constructor(bytes: Uint8Array) {
    super(bytes, "a block's spent outputs");
    if (bytes.length > MAX_SPENT_OUTPUTS_BYTES) this.fail("they are larger than any block's");
    this.transactionCount = this.count();
    if (this.transactionCount > MAX_INPUTS) this.fail("no block has so many transactions");
  }

  /** Reads how many outputs the next transaction spends. */
  inputCount(): number {
    const count = this.count();
    this.#inputsSoFar += count;
    if (this.#inputsSoFar > MAX_INPUTS) this.fail("no block has so many inputs");
    return count;
  }

  /** Refuses a block that has another number of transactions. */
  expectTransactions(count: number): void {
    if (count !== this.transactionCount) {
      throw misfit(`it has ${count} transactions, and they are for ${this.transactionCount}`);
    }
  }

  /** Moves on to transaction `index`, and refuses it unless it spends `count` outputs. */
  expectInputs(index: number, count: number): void {
    const listed = this.inputCount();
    if (listed !== count) {
      throw misfit(`its transaction ${index} spends ${count} outputs, and they list ${listed}`);
    }
  }

  /** Reads the next `count` outputs. */
  outputs(count: number): TxOutput[] {
    return Array.from({ length: count }, () => readOutput(this));
  }
}

function misfit(reason: string): ProtocolError {
  return new ProtocolError(`Cannot use the spent outputs that came for a block: ${reason}`);
}

/**
 * Gives, for each transaction of a block, the outputs that it spends. The scripts are views of
 * `bytes`. Where the block's `transactions` are given, lists that do not fit them are refused.
 */
export function decodeSpentOutputs(
  bytes: Uint8Array,
  transactions?: readonly { inputs: readonly unknown[] }[],
): TxOutput[][] {
  const reader = new SpentOutputsReader(bytes);
  if (transactions) reader.expectTransactions(transactions.length);
  const lists: TxOutput[][] = [];
  for (let index = 0; index < reader.transactionCount; index++) {
    if (transactions) {
      const count = index === 0 ? 0 : transactions[index].inputs.length;
      reader.expectInputs(index, count);
      lists.push(reader.outputs(count));
    } else {
      lists.push(reader.outputs(reader.inputCount()));
    }
  }
  reader.expectEnd();
  return lists;
}
