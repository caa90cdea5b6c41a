// Finds out what became of a transaction before its stream began.

import { type Block, decodeBlock } from "../bitcoin/block.ts";
import type { BlockRef, Outpoint } from "../bitcoin/references.ts";
import { BehindError } from "../sources/failures.ts";
import { findSpender } from "../sources/outpoints.ts";
import type { Source } from "../sources/source.ts";
import { leadsTo } from "./ancestry.ts";
import { fetchBlock } from "./fetch_block.ts";
import type { Fate } from "./transaction_position.ts";
import type { Watch } from "./watch.ts";

/** The search back from the tip ends after so many blocks, or so many bytes. */
const SEARCHED_BLOCKS = 2016;
const SEARCHED_BYTES = 256 * 2 ** 20;

/** A transaction, with its inputs if they are known. */
export interface WatchedTransaction {
  txid: string;
  inputs: readonly Outpoint[];
}

/** A transaction's fate, and its inputs as far as they are known now. */
export interface Finding {
  fate: Fate;
  inputs: readonly Outpoint[];
}

/** Looks in one block for the transaction, and for a replacement of it. */
export function findInBlock(
  wanted: WatchedTransaction,
  ref: BlockRef,
  block: Block,
): Finding | undefined {
  const { height, hash } = ref;
  const own = block.transactions.find(({ txid }) => txid === wanted.txid);
  if (own !== undefined) return { fate: { height, hash }, inputs: own.inputs };
  const replacement = findSpender(block.transactions, wanted.inputs);
  if (replacement === undefined) return undefined;
  return { fate: { height, hash, replacedBy: replacement.txid }, inputs: wanted.inputs };
}

/** Looks in the blocks from `tip` backwards, as far as the limits above and the node allow. */
export async function searchBack(
  source: Source,
  wanted: WatchedTransaction,
  tip: BlockRef,
): Promise<Finding | undefined> {
  let ref: BlockRef = { height: tip.height, hash: tip.hash };
  let bytes = 0;
  while (ref.height > Math.max(0, tip.height - SEARCHED_BLOCKS) && bytes < SEARCHED_BYTES) {
    const raw = await fetchBlock(source.chain, ref);
    if (raw instanceof Error) return undefined;
    const block = decodeBlock(raw.data);
    const finding = findInBlock(wanted, ref, block);
    if (finding !== undefined) return finding;
    bytes += raw.data.length;
    ref = { height: ref.height - 1, hash: block.previousHash };
  }
  return undefined;
}

/** Searches the chain up to `tip`. It fails with `BehindError` if the answers disagree. */
async function search(
  source: Source,
  wanted: WatchedTransaction,
  tip: BlockRef,
): Promise<Finding | undefined> {
  const { chain, coins, mempool } = source;
  const { txid, inputs } = wanted;
  const ownBlock = await coins.blockOf(txid);
  const ref = ownBlock ?? (inputs.length > 0 ? await coins.blockThatSpends(inputs) : null);
  if (ref === null) {
    const mayBeSettled = await coins.isAnyMissing(inputs) && !await mempool.has(txid, tip);
    return mayBeSettled ? await searchBack(source, wanted, tip) : undefined;
  }
  // The walk will come to a block that is newer than the tip.
  if (ref.height > tip.height) return undefined;
  if (await leadsTo(chain, ref, tip)) {
    const raw = await fetchBlock(chain, ref);
    if (raw instanceof Error) return ownBlock === null ? undefined : { fate: ownBlock, inputs };
    const finding = findInBlock(wanted, ref, decodeBlock(raw.data));
    if (finding !== undefined) return finding;
  }
  const message = `The node names the block ${ref.hash} for the transaction, but its chain differs`;
  throw new BehindError(message, ref.height);
}

/** The tip, and what the chain up to it has done with the transaction, if the node can tell. */
export async function searchChain(
  watch: Watch,
  wanted: WatchedTransaction,
): Promise<{ tip: BlockRef; finding: Finding | undefined }> {
  while (true) {
    const tip = await watch.source.chain.tip();
    try {
      return { tip, finding: await search(watch.source, wanted, tip) };
    } catch (error) {
      if (!(error instanceof BehindError)) throw error;
      await watch.lag("blocks", error, tip.height);
    }
  }
}
