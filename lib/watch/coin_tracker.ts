// Turns blocks and looks at the mempool into the events of a coin.

import { decodeBlock } from "../bitcoin/block.ts";
import type { BlockRef, Outpoint } from "../bitcoin/references.ts";
import { decodeTransaction, type Transaction } from "../bitcoin/transaction.ts";
import { ConfigError } from "../common/errors.ts";
import { BehindError } from "../sources/failures.ts";
import { findSpender, outpointKey } from "../sources/outpoints.ts";
import { ORIGIN, type Source } from "../sources/source.ts";
import { leadsTo } from "./ancestry.ts";
import type { CoinPosition, CoinSpend } from "./coin_position.ts";
import { fetchBlock } from "./fetch_block.ts";
import { searchBack } from "./transaction_search.ts";

/** A coin was spent, or that was undone. */
export interface CoinEvent {
  /** What happened to the coin. */
  type: "spent";
  /** The transaction that made the coin. */
  txid: string;
  /** The index of the coin among its outputs. */
  vout: number;
  /** The txid of the transaction that spends the coin. */
  spentBy: string;
  /** That transaction, with its witnesses. */
  transaction: Transaction;
  /** The height of the block that holds it; `null` in the mempool. */
  height: number | null;
  /** The hash of that block. */
  hash: string | null;
  /** Whether this undoes the event before: the spend was replaced, evicted or reorged away. */
  reverted: boolean;
  /** Where to resume, so that the next event is the one after this. `from` takes it. */
  cursor: string;
}

/** Gives the events of one stream, and moves its position with each. */
export class CoinTracker {
  readonly #source: Source;
  readonly #coin: Outpoint;
  readonly #position: CoinPosition;
  /** The highest block of the chain that this run has not read. */
  #lastUnread: BlockRef = ORIGIN;
  #hasSearched = false;
  /** The last tip at which the coin was confirmed and unspent. */
  #unspentAt: string | undefined;

  constructor(source: Source, coin: Outpoint, position: CoinPosition) {
    this.#source = source;
    this.#coin = coin;
    this.#position = position;
  }

  start(block: BlockRef): void {
    this.#position.block = block.hash;
    this.#lastUnread = block;
  }

  /** A block comes without its `data` once the coin is spent on the chain. */
  *connect(block: BlockRef & { data?: Uint8Array }): Iterable<CoinEvent> {
    const spend = block.data && this.#spendIn(block, block.data);
    if (spend !== undefined) yield* this.#revertUnless(spend);
    this.#position.block = block.hash;
    if (spend !== undefined) yield this.#report(spend);
  }

  *disconnect(parent: BlockRef): Iterable<CoinEvent> {
    const { fate } = this.#position;
    this.#position.block = parent.hash;
    if (parent.height < this.#lastUnread.height) this.#lastUnread = parent;
    if (fate !== undefined && fate.height > parent.height) yield* this.#revertUnless(undefined);
  }

  /** Reports how `spend`, which was found outside the walk, differs from what stands. */
  *update(spend: CoinSpend | undefined): Iterable<CoinEvent> {
    if (spend === this.#position.spend) return;
    yield* this.#revertUnless(spend);
    if (spend !== undefined) yield this.#report(spend);
  }

  /**
   * Finds a spend that no block of the walk has shown. It fails with `BehindError` if the node is
   * not at `tip`, or knows nothing of the coin.
   */
  async look(tip: BlockRef): Promise<{ spend: CoinSpend | undefined }> {
    const { mempool } = this.#source;
    const standing = this.#position.spend;
    if (standing && await mempool.has(standing.transaction.txid, tip)) return { spend: standing };
    const spender = await mempool.spender([this.#coin], tip);
    const transaction = spender === null ? null : await mempool.transaction(spender);
    if (transaction !== null) return { spend: { transaction, block: undefined } };
    if (standing !== undefined || !await this.#isMissing(tip)) return { spend: undefined };
    const spend = await this.searchPast();
    if (spend === undefined) throw await this.#explainMissing(tip);
    return { spend };
  }

  /** Looks once for a spend in the blocks before the stream's start. */
  async searchPast(): Promise<CoinSpend | undefined> {
    if (this.#hasSearched) return undefined;
    this.#hasSearched = true;
    const block = await this.#findPastBlock();
    if (block === undefined) return undefined;
    const raw = await fetchBlock(this.#source.chain, block);
    if (!(raw instanceof Error)) return this.#spendIn(block, raw.data);
    this.#hasSearched = false;
    throw raw;
  }

  /** The block that spends the coin, or else the one that made it. */
  async #findPastBlock(): Promise<BlockRef | undefined> {
    const { chain, coins } = this.#source;
    const top = this.#lastUnread;
    const indexed = await coins.blockThatSpends([this.#coin]);
    if (indexed && indexed.height <= top.height && await leadsTo(chain, indexed, top)) {
      return indexed;
    }
    const wanted = { txid: this.#coin.txid, inputs: [this.#coin] };
    return (await searchBack(this.#source, wanted, top))?.fate;
  }

  /** Whether the coin is neither among the unspent ones at `tip`, nor made in the mempool. */
  async #isMissing(tip: BlockRef): Promise<boolean> {
    const { coins, mempool } = this.#source;
    if (this.#unspentAt === tip.hash) return false;
    if (await coins.isAnyMissing([this.#coin])) return !await mempool.has(this.#coin.txid, tip);
    this.#unspentAt = tip.hash;
    return false;
  }

  async #explainMissing(tip: BlockRef): Promise<Error> {
    const name = outpointKey(this.#coin);
    const made = await this.#source.coins.blockOf(this.#coin.txid);
    if (made !== null && made.height <= tip.height && await this.#isMissing(tip)) {
      return new ConfigError(
        `Cannot watch the coin ${name}: its transaction is in the block at height ` +
          `${made.height}, but the coin is not unspent, and no block that was searched spends ` +
          "it. Check the index of the output, or give a from below that height",
      );
    }
    return new BehindError(
      `The node has no coin ${name}, and no block that was searched spends it. If it was spent ` +
        "long ago, give a from below the block that spends it",
    );
  }

  #spendIn({ height, hash }: BlockRef, data: Uint8Array): CoinSpend | undefined {
    const spender = findSpender(decodeBlock(data).transactions, [this.#coin]);
    if (spender === undefined) return undefined;
    // The copy lets go of the rest of the block.
    const transaction = decodeTransaction(Uint8Array.from(spender.raw));
    return { transaction, block: { height, hash } };
  }

  /** Takes back the spend that stands, unless `next` is the same transaction. */
  *#revertUnless(next: CoinSpend | undefined): Iterable<CoinEvent> {
    const standing = this.#position.spend;
    if (standing === undefined || standing.transaction.txid === next?.transaction.txid) return;
    this.#position.spend = undefined;
    yield this.#event(standing, true);
  }

  #report(spend: CoinSpend): CoinEvent {
    this.#position.spend = spend;
    return this.#event(spend, false);
  }

  #event({ transaction, block }: CoinSpend, reverted: boolean): CoinEvent {
    return {
      type: "spent",
      ...this.#coin,
      spentBy: transaction.txid,
      transaction,
      height: block?.height ?? null,
      hash: block?.hash ?? null,
      reverted,
      cursor: this.#position.cursor,
    };
  }
}
