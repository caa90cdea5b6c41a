// The coins that the transactions of the mempool make and spend. Each transaction is read once for
// all the address streams of a client, and what is known of it stays true wherever the tip goes.

import type { BlockRef } from "../../bitcoin/references.ts";
import type { Transaction, TxOutput } from "../../bitcoin/transaction.ts";
import { decodeHex } from "../../common/hex.ts";
import { outpointKey } from "../outpoints.ts";
import type { Source } from "../source.ts";
import { ChangeLog } from "./change_log.ts";
import { packCoins, type SpentCoin, unpackOutputs } from "./coin_list.ts";
import { Turns } from "./turns.ts";

/** So many transactions are read in one step. */
const STEP = 250;

function firstOf(txids: Iterable<string>, count: number): string[] {
  const first: string[] = [];
  for (const txid of txids) {
    if (first.length === count) break;
    first.push(txid);
  }
  return first;
}

/** Each transaction of the mempool is in exactly one of `coins`, `backlog` and `arrivals`. */
export class CoinIndex {
  /** The transactions that have been read, as `packCoins` gives them. */
  readonly coins = new Map<string, Uint8Array>();
  /** The unread transactions that were there when the index was made. */
  readonly backlog: Set<string>;
  /** The unread transactions that have come since. */
  readonly arrivals = new Set<string>();
  /** The transactions that have been read, or have left. */
  readonly log = new ChangeLog();
  /** The times that the node has been asked to search its mempool, to save reading the backlog. */
  searches = 0;
  readonly #mempool: ReadonlySet<string>;
  readonly #turns = new Turns();
  /** The transactions of steps that a new block has cut short. */
  readonly #fetched = new Map<string, Transaction>();
  /** The unread transactions that the node would not give. */
  readonly #postponed = new Set<string>();

  /** `mempool` is the view's own set, which changes along with the calls of `add` and `remove`. */
  constructor(mempool: ReadonlySet<string>) {
    this.#mempool = mempool;
    this.backlog = new Set(mempool);
  }

  add(txid: string): void {
    this.arrivals.add(txid);
  }

  remove(txid: string): void {
    this.#markDone(txid);
    this.coins.delete(txid);
  }

  /** Lets the next steps try again what the node would not give. */
  retryPostponed(): void {
    this.#postponed.clear();
  }

  /** Whether `step` has anything to read. */
  hasWork(withBacklog: boolean): boolean {
    return !this.#unread(withBacklog).next().done;
  }

  /**
   * Reads some transactions, arrivals first, or waits while another stream does. It fails with
   * `BehindError` if the node is not at `tip`, and `checkTip` must do so if the view is not.
   */
  step(source: Source, tip: BlockRef, withBacklog: boolean, checkTip: () => void): Promise<void> {
    const end = this.log.end;
    return this.#turns.take(
      source.signal,
      () => this.log.end === end && this.hasWork(withBacklog),
      () => this.#read(source, firstOf(this.#unread(withBacklog), STEP), tip, checkTip),
    );
  }

  *#unread(withBacklog: boolean): Generator<string> {
    for (const txids of withBacklog ? [this.arrivals, this.backlog] : [this.arrivals]) {
      for (const txid of txids) {
        if (!this.#postponed.has(txid)) yield txid;
      }
    }
  }

  #markDone(txid: string): void {
    this.backlog.delete(txid);
    this.arrivals.delete(txid);
    this.#fetched.delete(txid);
    this.#postponed.delete(txid);
    this.log.push(txid);
  }

  #isUnread(txid: string): boolean {
    return this.#mempool.has(txid) && !this.coins.has(txid);
  }

  async #fetch(source: Source, txids: Iterable<string>): Promise<void> {
    const wanted = [...txids].filter((txid) => this.#isUnread(txid) && !this.#fetched.has(txid));
    if (wanted.length === 0) return;
    for (const transaction of await source.mempool.transactions(wanted)) {
      if (transaction === null || !this.#isUnread(transaction.txid)) continue;
      this.#fetched.set(transaction.txid, transaction);
    }
  }

  /** The outputs of a transaction of the mempool, if the node has given it. */
  #outputsOf(txid: string): readonly TxOutput[] | undefined {
    const packed = this.coins.get(txid);
    return packed === undefined ? this.#fetched.get(txid)?.outputs : unpackOutputs(packed);
  }

  async #read(source: Source, txids: string[], tip: BlockRef, checkTip: () => void): Promise<void> {
    await this.#fetch(source, txids);
    const transactions = txids.flatMap((txid) => this.#fetched.get(txid) ?? []);
    const inputs = transactions.flatMap((transaction) => transaction.inputs);
    const parents = new Set(inputs.map(({ txid }) => txid));
    await this.#fetch(source, parents);

    // Which parents are unconfirmed depends on the tip, so that is settled with no wait in between.
    checkTip();
    const unconfirmed = new Map<string, readonly TxOutput[] | undefined>();
    for (const parent of parents) {
      if (this.#mempool.has(parent)) unconfirmed.set(parent, this.#outputsOf(parent));
    }
    const outpoints = inputs.filter(({ txid }) => !unconfirmed.has(txid));
    const confirmed = new Map<string, TxOutput>();
    for (const [index, coin] of (await source.coins.unspent(outpoints, tip)).entries()) {
      if (coin === null) continue;
      const output = { sats: coin.sats, script: decodeHex(coin.script) };
      confirmed.set(outpointKey(outpoints[index]), output);
    }

    const lacks = (parent: string): boolean => unconfirmed.has(parent) && !unconfirmed.get(parent);
    for (const { txid, inputs, outputs } of transactions) {
      if (!this.#isUnread(txid) || inputs.some((input) => lacks(input.txid))) continue;
      const spent: SpentCoin[] = [];
      for (const input of inputs) {
        const coin = unconfirmed.get(input.txid)?.[input.vout] ?? confirmed.get(outpointKey(input));
        if (coin !== undefined) spent.push({ txid: input.txid, vout: input.vout, ...coin });
      }
      this.coins.set(txid, packCoins(outputs, spent));
      this.#markDone(txid);
    }
    for (const txid of txids) {
      if (this.#isUnread(txid)) this.#postponed.add(txid);
    }
  }
}
