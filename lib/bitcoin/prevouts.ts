// Blocks whose inputs carry the outputs that they spend.

import { ProtocolError } from "../common/errors.ts";
import type { DecodedBlock } from "./block.ts";
import type { DecodedTransaction, TxInput, TxOutput } from "./transaction.ts";

/** An input, with what it spends. */
export interface InputWithPrevout extends TxInput {
  /** The output that the input spends. It is `null` in a coinbase. */
  prevout: TxOutput | null;
}

/** A transaction whose inputs carry what they spend. */
export interface TransactionWithPrevouts extends DecodedTransaction {
  /** The inputs. */
  inputs: InputWithPrevout[];
  /** What the inputs spend less what the outputs pay, in satoshis. It is 0 for a coinbase. */
  fee: bigint;
}

/** A decoded block whose inputs carry what they spend. */
export interface BlockWithPrevouts extends DecodedBlock {
  /** The transactions in order, the coinbase first. */
  transactions: TransactionWithPrevouts[];
}

function sumOf(outputs: readonly TxOutput[]): bigint {
  return outputs.reduce((sum, { sats }) => sum + sats, 0n);
}

/** Adds to `block` itself the outputs that each transaction spends, of which a coinbase has none. */
export function addPrevouts(block: DecodedBlock, spent: readonly TxOutput[][]): BlockWithPrevouts {
  const extended = block as BlockWithPrevouts;
  for (const [index, transaction] of extended.transactions.entries()) {
    const isCoinbase = index === 0;
    const prevouts = spent[index];
    if (prevouts?.length !== (isCoinbase ? 0 : transaction.inputs.length)) {
      throw new ProtocolError(`The spent outputs do not fit the block ${block.hash}`);
    }
    for (const [position, input] of transaction.inputs.entries()) {
      input.prevout = prevouts[position] ?? null;
    }
    transaction.fee = isCoinbase ? 0n : sumOf(prevouts) - sumOf(transaction.outputs);
  }
  return extended;
}
