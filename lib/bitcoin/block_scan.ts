// Finds what a block does to a set of scripts, without decoding it. Nothing is allocated and
// nothing is hashed for a transaction that touches none of them.

import { HASH_BYTES } from "./hash.ts";
import { type KnownCoin, KnownCoins, outpointAt } from "./known_coins.ts";
import { Reader } from "./reader.ts";
import type { ScriptSet } from "./script_set.ts";
import { SpentOutputsReader } from "./spent_outputs.ts";
import { readSegwitMarker, txidOf } from "./transaction.ts";

const HEADER_BYTES = 80;
const UINT32_BYTES = 4;
const OUTPOINT_BYTES = HASH_BYTES + UINT32_BYTES;
const AMOUNT_BYTES = 8;

/** A block has at most 4,000,000 weight units, and each of its bytes weighs one or more. */
export const MAX_BLOCK_BYTES = 4_000_000;

/** A transaction pays to a script of the set. */
export interface ReceivedCoin extends KnownCoin {
  type: "received";
  /** Whether that transaction is the block's coinbase. */
  coinbase: boolean;
}

/** A transaction spends a coin of a script of the set. */
export interface SpentCoin extends KnownCoin {
  type: "spent";
  /** The txid of that transaction. */
  spentBy: string;
}

export type ScannedMovement = ReceivedCoin | SpentCoin;

/** An output that matched, whose txid is not known yet. */
type MatchedOutput = Omit<KnownCoin, "txid">;

/** Tells which inputs of a block spend from the set. It is asked in the order of the block. */
interface SpendFinder {
  startBlock(transactionCount: number): void;
  startTransaction(index: number, spendCount: number): void;
  /** The coin of the set that is spent by the input at `offset` of the block, if there is one. */
  coinSpentAt(block: Uint8Array, offset: number): KnownCoin | undefined;
  /** Takes note of a coin that a later transaction of the block may spend. */
  noteReceived(coin: KnownCoin): void;
  endBlock(): void;
}

/** Steps over an output, and gives its script's id and its amount if the set has that script. */
function matchOutput(reader: Reader, scripts: ScriptSet): Omit<MatchedOutput, "vout"> | undefined {
  const amountStart = reader.skip(AMOUNT_BYTES);
  const scriptStart = reader.skip(reader.count());
  const scriptId = scripts.indexOf(reader.bytes, scriptStart, reader.offset);
  return scriptId < 0 ? undefined : { scriptId, sats: reader.int64At(amountStart) };
}

/** Reads the block's spent outputs in step with its inputs. */
class SpentOutputsFinder implements SpendFinder {
  readonly #reader: SpentOutputsReader;
  readonly #scripts: ScriptSet;

  constructor(spentOutputs: Uint8Array, scripts: ScriptSet) {
    this.#reader = new SpentOutputsReader(spentOutputs);
    this.#scripts = scripts;
  }

  startBlock(transactionCount: number): void {
    this.#reader.expectTransactions(transactionCount);
  }

  startTransaction(index: number, spendCount: number): void {
    this.#reader.expectInputs(index, spendCount);
  }

  coinSpentAt(block: Uint8Array, offset: number): KnownCoin | undefined {
    const match = matchOutput(this.#reader, this.#scripts);
    return match && { ...outpointAt(block, offset), ...match };
  }

  noteReceived(): void {}

  endBlock(): void {
    this.#reader.expectEnd();
  }
}

/** Looks each input up among the coins from before the block, and those of the block itself. */
class KnownCoinsFinder implements SpendFinder {
  readonly #earlier: KnownCoins;
  readonly #ofThisBlock = new KnownCoins();

  constructor(earlier: KnownCoins) {
    this.#earlier = earlier;
  }

  startBlock(): void {}

  startTransaction(): void {}

  coinSpentAt(block: Uint8Array, offset: number): KnownCoin | undefined {
    return this.#earlier.at(block, offset) ?? this.#ofThisBlock.at(block, offset);
  }

  noteReceived(coin: KnownCoin): void {
    this.#ofThisBlock.add(coin);
  }

  endBlock(): void {}
}

function skipWitnesses(reader: Reader, inputCount: number): void {
  let itemCount = 0;
  for (let input = 0; input < inputCount; input++) {
    for (let left = reader.count(); left > 0; left--) {
      reader.skip(reader.count());
      itemCount++;
    }
  }
  if (itemCount === 0) reader.fail("it announces witnesses and has none");
}

/** Steps over the transaction at `index` of its block, and adds its movements to `movements`. */
function scanTransaction(
  reader: Reader,
  index: number,
  scripts: ScriptSet,
  finder: SpendFinder,
  movements: ScannedMovement[],
): void {
  const coinbase = index === 0;
  const start = reader.skip(UINT32_BYTES);
  const isSegwit = readSegwitMarker(reader);

  let spent: KnownCoin[] | undefined;
  const inputCount = reader.count();
  finder.startTransaction(index, coinbase ? 0 : inputCount);
  for (let input = 0; input < inputCount; input++) {
    const outpointStart = reader.skip(OUTPOINT_BYTES);
    reader.skip(reader.count() + UINT32_BYTES);
    const coin = coinbase ? undefined : finder.coinSpentAt(reader.bytes, outpointStart);
    if (coin) (spent ??= []).push(coin);
  }

  let received: MatchedOutput[] | undefined;
  const outputCount = reader.count();
  for (let vout = 0; vout < outputCount; vout++) {
    const match = matchOutput(reader, scripts);
    if (match) (received ??= []).push({ vout, ...match });
  }

  const witnessStart = reader.offset - start;
  if (isSegwit) skipWitnesses(reader, inputCount);
  reader.skip(UINT32_BYTES);
  if (spent === undefined && received === undefined) return;

  const raw = reader.bytes.subarray(start, reader.offset);
  const txid = txidOf(raw, isSegwit ? witnessStart : undefined);
  for (const { txid: fundedBy, vout, scriptId, sats } of spent ?? []) {
    movements.push({ type: "spent", txid: fundedBy, vout, scriptId, sats, spentBy: txid });
  }
  for (const { vout, scriptId, sats } of received ?? []) {
    const movement: ReceivedCoin = { type: "received", txid, vout, scriptId, sats, coinbase };
    finder.noteReceived(movement);
    movements.push(movement);
  }
}

/**
 * Gives what a block does to `scripts`, in the block's order, with each transaction's spends before
 * its receipts. The result holds no view of the bytes.
 *
 * An input does not name the script that it spends from, so `spendable` has to tell. It is either
 * the block's `spenttxouts`, or the coins that the scripts held before the block, which are left
 * unchanged. A malformed block is a `ProtocolError`, and so are spent outputs that do not fit it.
 */
export function scanBlock(
  block: Uint8Array,
  scripts: ScriptSet,
  spendable: Uint8Array | KnownCoins,
): ScannedMovement[] {
  const reader = new Reader(block, "a block");
  if (block.length > MAX_BLOCK_BYTES) reader.fail("it is larger than any block");
  const finder: SpendFinder = spendable instanceof KnownCoins
    ? new KnownCoinsFinder(spendable)
    : new SpentOutputsFinder(spendable, scripts);

  reader.skip(HEADER_BYTES);
  const transactionCount = reader.count();
  finder.startBlock(transactionCount);
  const movements: ScannedMovement[] = [];
  for (let index = 0; index < transactionCount; index++) {
    scanTransaction(reader, index, scripts, finder, movements);
  }
  reader.expectEnd();
  finder.endBlock();
  return movements;
}
