// Finds what the transactions of the mempool do to a set of scripts, which may grow at any time.
//
// The client's streams share an index of the mempool's coins, and each matches only what is new in
// it. To fill that index with a large mempool takes a while, so the node is asked to search what
// was there at the start, if it can.

import type { BlockRef } from "../bitcoin/references.ts";
import type { ScriptSet } from "../bitcoin/script_set.ts";
import type { CoinIndex } from "../sources/mempool/coin_index.ts";
import { matchCoins } from "../sources/mempool/coin_list.ts";
import { MempoolReader } from "../sources/mempool/reader.ts";
import type { Movement, Source } from "../sources/source.ts";

/** A backlog up to this size is read, and not searched. */
const SMALL_BACKLOG = 1000;

/** A search sends every script to the node, so a larger set is matched here. */
const MAX_SEARCHED_SCRIPTS = 50_000;

/** A search holds the node's main lock. After so many, the client reads the backlog, once. */
const MAX_SEARCHES = 4;

/** A scan gives what it has after this long, so that blocks and new arrivals get their turn. */
const SLICE_MS = 1000;

/** What a scan has found. */
export interface MempoolScan {
  /** The movements of the mempool, parents before children. */
  movements: Movement[];
  /** The transactions of the mempool of which nothing can be said yet. */
  unread: { has(txid: string): boolean };
}

/** What a scan does with a transaction. It is `orphaned` if a parent has just been evicted. */
type Fate = "reported" | "held back" | "orphaned";

/** The transaction in which a movement happens. */
function transactionOf({ txid, spentBy }: Movement): string {
  return spentBy ?? txid;
}

/** One stream's matches in the mempool. */
export class MempoolScanner {
  readonly #source: Source;
  readonly #scripts: ScriptSet;
  readonly #reader: MempoolReader;
  /** The movements of each transaction that has some. */
  readonly #matches = new Map<string, Movement[]>();
  /** The place in the index's log up to which transactions have been matched. */
  #place: number | undefined;
  /** The count of scripts that they were matched against. */
  #matchedScripts = 0;
  /** The count of scripts for which the node has searched the backlog. */
  #searchedScripts = 0;
  /** Until then, scans go on with the reading that is left, and do not look at the mempool. */
  #nextLookAt = 0;
  #hasWorkLeft = false;

  constructor(source: Source, scripts: ScriptSet) {
    this.#source = source;
    this.#scripts = scripts;
    this.#reader = new MempoolReader(source);
  }

  get #index(): CoinIndex {
    return this.#reader.view.index;
  }

  /** Whether the backlog has to be read, since no search has covered all the scripts. */
  get #needsBacklog(): boolean {
    return this.#searchedScripts < this.#scripts.size;
  }

  /** Gives the movements at `tip`. It fails with `BehindError` if the node is not at `tip`. */
  async scan(tip: BlockRef): Promise<MempoolScan> {
    const mayGoOn = this.#hasWorkLeft && performance.now() < this.#nextLookAt &&
      this.#reader.view.tip?.hash === tip.hash && !this.#reader.view.hasNews;
    this.#hasWorkLeft = false;
    if (!mayGoOn) {
      await this.#reader.update(tip);
      this.#nextLookAt = performance.now() + SLICE_MS;
      this.#index.retryPostponed();
    }
    if (this.#shouldSearch()) await this.#search(tip);

    const checkTip = (): void => this.#reader.checkTip(tip);
    let hasFound = this.#match();
    // A match is reported at once, even if much is left to read.
    while (!hasFound && this.#index.hasWork(this.#needsBacklog)) {
      await this.#index.step(this.#source, tip, this.#needsBacklog, checkTip);
      hasFound = this.#match();
      if (performance.now() >= this.#nextLookAt) break;
    }
    checkTip();
    this.#hasWorkLeft = this.#index.hasWork(this.#needsBacklog);
    return this.#result();
  }

  /** Waits until a scan would bring something new. Only ZMQ or another stream's look ends it. */
  async waitForNews(signal: AbortSignal): Promise<void> {
    if (!this.#hasWorkLeft) await this.#reader.waitForNews(signal);
  }

  #shouldSearch(): boolean {
    const { backlog, searches } = this.#index;
    return this.#needsBacklog && backlog.size > SMALL_BACKLOG && searches < MAX_SEARCHES &&
      this.#scripts.size <= MAX_SEARCHED_SCRIPTS;
  }

  async #search(tip: BlockRef): Promise<void> {
    const index = this.#index;
    const scriptCount = this.#scripts.size;
    index.searches++;
    const movements = await this.#source.mempool.search(this.#scripts, tip);
    if (movements === undefined) {
      index.searches = MAX_SEARCHES;
      return;
    }
    const found = new Map<string, Movement[]>();
    for (const movement of movements) {
      const txid = transactionOf(movement);
      if (!index.backlog.has(txid)) continue;
      const list = found.get(txid) ?? [];
      list.push(movement);
      found.set(txid, list);
    }
    for (const [txid, list] of found) this.#matches.set(txid, list);
    this.#searchedScripts = scriptCount;
  }

  /** Matches what has changed in the index, and says whether that has brought a new match. */
  #match(): boolean {
    const { coins, backlog, log } = this.#index;
    const hasGrown = this.#matchedScripts < this.#scripts.size;
    const changed = hasGrown ? undefined : log.since(this.#place);
    let hasFound = false;
    for (const txid of changed ?? [...this.#matches.keys(), ...coins.keys()]) {
      // A match in the backlog comes from a search.
      if (backlog.has(txid)) continue;
      const packed = coins.get(txid);
      const movements = packed === undefined ? [] : matchCoins(txid, packed, this.#scripts);
      hasFound ||= movements.length > 0 && !this.#matches.has(txid);
      if (movements.length > 0) this.#matches.set(txid, movements);
      else this.#matches.delete(txid);
    }
    this.#place = log.end;
    this.#matchedScripts = this.#scripts.size;
    return hasFound;
  }

  /** Puts the matches in order. A spend of our coin is left out as long as its parent is. */
  #result(): MempoolScan {
    const { backlog, arrivals, log } = this.#index;
    const { evicted } = this.#reader.view;
    const needsBacklog = this.#needsBacklog;
    const isUnread = (txid: string): boolean =>
      arrivals.has(txid) || (needsBacklog && backlog.has(txid));
    const movements: Movement[] = [];
    const fates = new Map<string, Fate>();
    const visit = (txid: string): Fate | undefined => {
      if (evicted.has(txid)) return "orphaned";
      if (isUnread(txid)) return "held back";
      const own = this.#matches.get(txid);
      if (own === undefined || fates.has(txid)) return fates.get(txid);
      fates.set(txid, "reported");
      const parents = own.filter(({ type }) => type === "spent").map((coin) => visit(coin.txid));
      if (parents.includes("orphaned")) fates.set(txid, "orphaned");
      else if (parents.includes("held back")) fates.set(txid, "held back");
      else for (const movement of own) movements.push(movement);
      return fates.get(txid);
    };
    for (const txid of this.#matches.keys()) visit(txid);

    const place = log.end;
    const has = (txid: string): boolean => {
      if (fates.has(txid)) return fates.get(txid) === "held back";
      // What another stream reads from now on was still unread for this scan.
      return isUnread(txid) || (log.since(place)?.includes(txid) ?? true);
    };
    return { movements, unread: { has } };
  }
}
