// Reads `getblock` at verbosity 3, which shows what each input spends, however old that is.

import { toSats } from "../../bitcoin/amount.ts";
import type { BlockRef, Outpoint } from "../../bitcoin/references.ts";
import type { TxOutput } from "../../bitcoin/transaction.ts";
import { decodeHex } from "../../common/hex.ts";
import { absentBlock } from "../failures.ts";
import { asHash, asInteger, asList, asRecord, asText, type SourceCall } from "./calls.ts";
import { getBlock, isMissingBlock } from "./get_block.ts";

const WITH_PREVOUTS = 3;

/** About what an input or an output takes in memory, beside its script. */
const BYTES_PER_COIN = 350;

/** What streams keep of a transaction at verbosity 3. */
export interface VerboseTransaction {
  readonly txid: string;
  /** The coin that each input spends. A coinbase has none. */
  readonly spent: readonly (Outpoint & TxOutput)[];
  readonly outputs: readonly TxOutput[];
}

/** The transactions of a block. They are shared among streams, and must not be changed. */
export type VerboseBlock = readonly VerboseTransaction[];

/** Reads the script of a `scriptPubKey` object. */
export function asScript(value: unknown, name: string): Uint8Array {
  return decodeHex(asText(asRecord(value, name).hex, name));
}

function readOutput(value: unknown): TxOutput {
  const output = asRecord(value, "an output");
  const script = asScript(output.scriptPubKey, "scriptPubKey");
  return { sats: toSats(output.value as number), script };
}

function readBlock(ref: BlockRef, result: unknown): VerboseBlock | Error {
  const transactions: VerboseTransaction[] = [];
  for (const entry of asList(asRecord(result).tx, "tx")) {
    const transaction = asRecord(entry, "a transaction");
    const spent: (Outpoint & TxOutput)[] = [];
    for (const item of asList(transaction.vin, "vin")) {
      const input = asRecord(item, "an input");
      const isCoinbase = input.txid === undefined;
      if (isCoinbase) continue;
      if (input.prevout === undefined) {
        return absentBlock(ref, "its inputs come without prevout, which tells what they spend");
      }
      const { sats, script } = readOutput(input.prevout);
      const txid = asHash(input.txid, "txid");
      spent.push({ txid, vout: asInteger(input.vout, "vout"), sats, script });
    }
    const outputs = asList(transaction.vout, "vout").map(readOutput);
    transactions.push({ txid: asText(transaction.txid, "txid"), spent, outputs });
  }
  return transactions;
}

function sizeOf(block: VerboseBlock | Error): number | undefined {
  if (isMissingBlock(block)) return undefined;
  let bytes = 0;
  for (const { spent, outputs } of block) {
    for (const { script } of [...spent, ...outputs]) bytes += BYTES_PER_COIN + script.length;
  }
  return bytes;
}

/** Gives a block's transactions, or the error that says why the node cannot. */
export function getVerboseBlock(ref: BlockRef): SourceCall<VerboseBlock | Error> {
  const call = getBlock(ref, WITH_PREVOUTS, (result) => readBlock(ref, result));
  return { ...call, fact: { key: `verbose ${ref.hash}`, sizeOf } };
}
