// Finds out why transactions have left the mempool. It goes by the new blocks and by what spends
// the same coins, and never by the route's own word, so a reason means the same on every route.

import { type Block, decodeBlock } from "../bitcoin/block.ts";
import type { BlockRef, Outpoint } from "../bitcoin/references.ts";
import { outpointKey } from "../sources/outpoints.ts";
import type { Source } from "../sources/source.ts";
import { fetchBlock } from "./fetch_block.ts";

/** At most so many blocks are read to explain one change of the tip. */
const MAX_BLOCKS = 200;

/** Why a transaction has left the mempool. */
export interface MempoolRemoval {
  /**
   * - `mined`: the block `hash` holds it.
   * - `replaced`: `replacedBy` spends one of its inputs, in the mempool or in the block `hash`.
   * - `dropped`: it is in no new block, and nothing else spends its inputs. It has expired, was
   *   evicted, has lost a parent, or the node has forgotten it.
   * - `unknown`: the stream cannot tell. Without the option `transactions` it lacks the inputs, so
   *   this stands for `replaced` and `dropped`.
   */
  reason: "mined" | "replaced" | "dropped" | "unknown";
  /** The transaction that spends one of its inputs. */
  replacedBy?: string;
  /** The height of the block that holds it, or its replacement. */
  height?: number;
  /** The hash of that block. */
  hash?: string;
}

/** Transactions that have left, each with its inputs if they are known. */
export type Departures = ReadonlyMap<string, readonly Outpoint[] | undefined>;

class RemovalSearch {
  readonly found = new Map<string, MempoolRemoval>();
  readonly #source: Source;
  readonly #departures: Departures;
  /** The departed transactions that spent each outpoint. */
  readonly #owners = new Map<string, string>();

  constructor(source: Source, departures: Departures) {
    this.#source = source;
    this.#departures = departures;
    for (const [txid, inputs] of departures) {
      for (const input of inputs ?? []) this.#owners.set(outpointKey(input), txid);
    }
  }

  /** Reads the blocks that `newTip` has and `oldTip` lacks. It says whether none was left out. */
  async searchBlocks(oldTip: BlockRef, newTip: BlockRef): Promise<boolean> {
    if (oldTip.hash === newTip.hash) return true;
    if (!await this.#source.mempool.offersBlocks()) return false;
    let onOld = oldTip;
    let onNew = newTip;
    for (let count = 0; onOld.hash !== onNew.hash; count++) {
      if (this.found.size === this.#departures.size) return true;
      const isNew = onNew.height >= onOld.height;
      const ref = isNew ? onNew : onOld;
      const block = count < MAX_BLOCKS ? await this.#read(ref) : undefined;
      if (block === undefined) return false;
      const parent = { height: ref.height - 1, hash: block.previousHash };
      if (isNew) {
        this.#searchBlock(ref, block);
        onNew = parent;
      } else {
        onOld = parent;
      }
    }
    return true;
  }

  /** Looks for replacements in the mempool. `isComplete` says that every new block was read. */
  async searchMempool(tip: BlockRef, isComplete: boolean): Promise<void> {
    const open = [...this.#departures].filter(([txid, inputs]) => inputs && !this.found.has(txid));
    if (open.length === 0) return;
    const outpoints = open.flatMap(([, inputs]) => inputs ?? []);
    const spenders = await this.#source.mempool.spenders(outpoints, tip);
    if (spenders === undefined) return;
    for (const [txid, inputs = []] of open) {
      const replacedBy = inputs
        .map((input) => spenders.get(outpointKey(input)))
        .find((spender) => spender !== undefined && spender !== txid);
      if (replacedBy !== undefined) this.found.set(txid, { reason: "replaced", replacedBy });
      else if (isComplete) this.found.set(txid, { reason: "dropped" });
    }
  }

  async #read(ref: BlockRef): Promise<Block | undefined> {
    const raw = await fetchBlock(this.#source.chain, ref);
    return raw instanceof Error ? undefined : decodeBlock(raw.data);
  }

  #searchBlock({ height, hash }: BlockRef, block: Block): void {
    for (const { txid, inputs } of block.transactions) {
      if (this.#departures.has(txid)) {
        this.found.set(txid, { reason: "mined", height, hash });
      } else if (this.#owners.size > 0) {
        for (const input of inputs) {
          const owner = this.#owners.get(outpointKey(input));
          if (owner === undefined) continue;
          this.found.set(owner, { reason: "replaced", replacedBy: txid, height, hash });
        }
      }
    }
  }
}

/**
 * Explains transactions that the mempool had at `oldTip` and lacks at `newTip`. One that it cannot
 * explain is left out. It fails with `BehindError` if the node is no longer at `newTip`.
 */
export async function explainRemovals(
  source: Source,
  departures: Departures,
  oldTip: BlockRef,
  newTip: BlockRef,
): Promise<ReadonlyMap<string, MempoolRemoval>> {
  const search = new RemovalSearch(source, departures);
  if (departures.size > 0) {
    await search.searchMempool(newTip, await search.searchBlocks(oldTip, newTip));
  }
  return search.found;
}
