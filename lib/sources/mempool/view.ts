// What a client knows of its node's mempool. All of its streams share it.
//
// It does nothing by itself. A stream that wants news looks at the node with its own source, so
// that its own user hears of any trouble, and the other streams get the result for free.

import type { BlockRef } from "../../bitcoin/references.ts";
import type { Target } from "../../config/target.ts";
import type { RpcClient } from "../../rpc/client.ts";
import type { MempoolSource } from "../source.ts";
import type { SequenceFeed } from "../zmq/feed.ts";
import { ZmqLink } from "../zmq/link.ts";
import { ChangeLog } from "./change_log.ts";
import { CoinIndex } from "./coin_index.ts";
import { Turns, Waiters } from "./turns.ts";

/** With so many in `evicted`, the mempool is listed, which empties it. */
const MAX_EVICTED = 100_000;

let lastMoment = 0;

/** A number that is higher than all before it. It tells which of two things began first. */
export function nextMoment(): number {
  lastMoment++;
  return lastMoment;
}

export class MempoolView {
  /** The tip at which the node had these transactions. */
  tip: BlockRef | undefined;
  readonly txids = new Set<string>();
  /**
   * What has left since the mempool was last listed, and so was not mined. ZMQ announces a family
   * one by one, so children of these may be in `txids` for a moment longer.
   */
  readonly evicted = new Set<string>();
  readonly log = new ChangeLog();
  /** The moment at which the look began that brought the present state. */
  lookedAt = 0;
  /** Whether ZMQ has announced something since the last look began. */
  hasNews = false;
  readonly turns = new Turns();
  /** They are woken by a change, and by news of one. */
  readonly waiters = new Waiters();
  readonly #zmq: ZmqLink;
  #index: CoinIndex | undefined;
  /** The moment at which the last look began, whether it has ended or not. */
  #lastBegunAt = 0;

  constructor(client: RpcClient, targets: readonly Target[]) {
    this.#zmq = new ZmqLink(client, targets, () => {
      this.hasNews = true;
      this.waiters.wakeAll();
    });
  }

  /** The coins that the transactions make and spend. Nothing is kept until a stream asks. */
  get index(): CoinIndex {
    this.#index ??= new CoinIndex(this.txids);
    return this.#index;
  }

  /** Asks the node what has changed. It fails with `BehindError` if the node is not at `tip`. */
  async look(source: MempoolSource, tip: BlockRef, signal: AbortSignal): Promise<void> {
    // A stream that is slower than the others should not make the node list its mempool in vain.
    if (this.tip !== undefined && this.tip.hash !== tip.hash) await source.checkTip(tip);
    const moment = nextMoment();
    const isAfterSuccess = this.#lastBegunAt === this.lookedAt;
    this.#lastBegunAt = moment;
    const feed = await this.#zmq.feed(signal);
    this.hasNews = false;
    const isSameTip = tip.hash === this.tip?.hash;
    // ZMQ does not announce what is mined, so each new tip needs a list.
    const mayFollow = isSameTip && isAfterSuccess && this.evicted.size < MAX_EVICTED;
    if (feed !== undefined && mayFollow) {
      if (await this.#follow(source, tip, feed, moment)) return;
      // The cause may be a new block, and then a list at this tip would be in vain.
      await source.checkTip(tip);
    }
    if (!isSameTip) feed?.excuse();
    await this.#list(source, tip, feed, moment);
  }

  close(): void {
    this.#zmq.close();
  }

  /** Asks only about what ZMQ has announced. It gives `false` if that is not enough. */
  async #follow(
    source: MempoolSource,
    tip: BlockRef,
    feed: SequenceFeed,
    moment: number,
  ): Promise<boolean> {
    const claims = feed.take(this.txids);
    if (claims === undefined) return false;
    const before = this.lookedAt;
    const sample = await source.sample(
      [...claims.keys()],
      tip,
      claims.size === 0 || feed.needsTotals,
    );
    if (sample === undefined) {
      feed.miss();
      return false;
    }
    // Another stream has lost patience, and has listed the mempool meanwhile.
    if (this.lookedAt !== before) return true;
    const end = this.log.end;
    let confirmed = 0;
    for (const [txid, claim] of claims) {
      const isThere = sample.present.has(txid);
      if (isThere === claim && isThere !== this.txids.has(txid)) confirmed++;
      if (isThere) this.#add(txid);
      else if (this.#remove(txid)) this.evicted.add(txid);
    }
    feed.compare(sample.totals, this.txids.size, confirmed);
    this.lookedAt = moment;
    if (this.log.end !== end) this.waiters.wakeAll();
    return true;
  }

  async #list(
    source: MempoolSource,
    tip: BlockRef,
    feed: SequenceFeed | undefined,
    moment: number,
  ): Promise<void> {
    feed?.invalidate();
    const numbered = feed && await source.numberedTxids(tip);
    const txids = numbered?.txids ?? await source.txids(tip);
    if (moment < this.lookedAt) return;
    const end = this.log.end;
    const listed = new Set(txids);
    for (const txid of this.txids) {
      if (!listed.has(txid)) this.#remove(txid);
    }
    if (listed.size > this.txids.size) {
      for (const txid of txids) this.#add(txid);
    }
    this.evicted.clear();
    if (numbered === undefined) feed?.miss();
    else feed?.restart(numbered.nextNumber, numbered.totals);
    this.tip = tip;
    this.lookedAt = moment;
    if (this.log.end !== end) this.waiters.wakeAll();
  }

  #add(txid: string): void {
    if (this.txids.has(txid)) return;
    this.txids.add(txid);
    this.evicted.delete(txid);
    this.log.push(txid);
    this.#index?.add(txid);
  }

  #remove(txid: string): boolean {
    if (!this.txids.delete(txid)) return false;
    this.log.push(txid);
    this.#index?.remove(txid);
    return true;
  }
}
