import { decodeBlock } from "../bitcoin/block.ts";
import { isHash } from "../bitcoin/hash.ts";
import type { BlockRef, Outpoint } from "../bitcoin/references.ts";
import { ConfigError } from "../common/errors.ts";
import { ORIGIN, type Source, spendsAny } from "../sources/source.ts";
import { DEFAULT_MAX_BYTES } from "./blocks.ts";
import { DEFAULT_INTERVAL_MS, type PollOptions } from "./mempool.ts";
import { type Stream, stream, type Watch, type Watchable } from "./stream.ts";
import { type Progress, walk, type WalkOptions } from "./walk.ts";

/** Options of {@linkcode watchTransaction}. */
export interface TransactionOptions extends WalkOptions, PollOptions {}

/** What has become of a transaction. */
export interface TransactionEvent {
  /**
   * `confirmed` comes again whenever the count changes. `unconfirmed` is a reorg. `replaced` means
   * that another transaction spends one of its inputs, and `dropped` that none is known to.
   */
  type: "mempool" | "confirmed" | "unconfirmed" | "replaced" | "dropped";
  /** The transaction. */
  txid: string;
  /** 0 unless it is `confirmed`. */
  confirmations: number;
  /** The height of the block that confirms it, no longer does, or holds its replacement. */
  height?: number;
  /** The hash of that block. */
  hash?: string;
  /** The txid of its replacement. */
  replacedBy?: string;
}

type Scanned = BlockRef & { data?: Uint8Array };

class Tracker {
  /** The block that holds the transaction. */
  block: BlockRef | undefined;
  #last: TransactionEvent | undefined;
  #inputs: Outpoint[] = [];

  constructor(readonly txid: string) {}

  connected({ height, hash, data }: Scanned): TransactionEvent | undefined {
    if (this.block) return this.#confirmed(height);
    const { transactions } = decodeBlock(data!);
    const own = transactions.find(({ txid }) => txid === this.txid);
    if (own) {
      this.#remember(own.inputs);
      this.block = { height, hash };
      return this.#confirmed(height);
    }
    const replacedBy = transactions.find((each) => spendsAny(each, this.#inputs))?.txid;
    const isNews = replacedBy !== undefined && replacedBy !== this.#last?.replacedBy;
    return isNews ? this.#event("replaced", { replacedBy, height, hash }) : undefined;
  }

  disconnected({ height }: BlockRef): TransactionEvent | undefined {
    const { block } = this;
    if (block === undefined) return undefined;
    if (block.height < height) return this.#confirmed(height - 1);
    this.block = undefined;
    return this.#event("unconfirmed", block);
  }

  /** Looks at the mempool. What it finds counts only if no block has come since `tip`. */
  async look(source: Source, tip: BlockRef): Promise<TransactionEvent | undefined> {
    const was = this.#last?.type;
    const isThere = await source.isInMempool(this.txid);
    if (isThere === null || (isThere && was === "mempool")) return undefined;
    if (isThere) {
      this.#remember((await source.mempoolTransaction(this.txid))?.inputs ?? this.#inputs);
      return this.#event("mempool");
    }
    if (was === undefined || was === "replaced") return undefined;
    const replacedBy = this.#inputs.length > 0 ? await source.spender(this.#inputs) : null;
    if (replacedBy === this.txid || (await source.tip()).hash !== tip.hash) return undefined;
    if (replacedBy !== null) return this.#event("replaced", { replacedBy });
    return was === "dropped" ? undefined : this.#event("dropped");
  }

  #remember(inputs: readonly Outpoint[]): void {
    // Every coinbase has the same empty input.
    this.#inputs = inputs.filter(({ txid }) => txid !== ORIGIN.hash).map(({ txid, vout }) => ({
      txid,
      vout,
    }));
  }

  #confirmed(tipHeight: number): TransactionEvent {
    return this.#event("confirmed", {
      confirmations: tipHeight - this.block!.height + 1,
      ...this.block,
    });
  }

  #event(type: TransactionEvent["type"], more?: Partial<TransactionEvent>): TransactionEvent {
    return { ...this.#last = { type, txid: this.txid, confirmations: 0, ...more } };
  }
}

/** Just below the transaction's block if the node can name that, else the tip. */
async function defaultStart(source: Source, txid: string): Promise<string | number> {
  const { hash } = await source.tip();
  const height = await source.heightOf(txid);
  return height === null ? hash : height - 1;
}

async function* events(
  watch: Watch,
  txid: string,
  options: TransactionOptions,
): AsyncIterable<TransactionEvent> {
  if (!isHash(txid)) throw new ConfigError("A txid is 64 hex digits");
  const tracker = new Tracker(txid.toLowerCase());
  async function* read(refs: BlockRef[]): AsyncIterable<Scanned> {
    // Once it is confirmed, blocks need only be counted.
    let done = 0;
    for await (const block of tracker.block ? [] : watch.source.blocks(refs, DEFAULT_MAX_BYTES)) {
      yield block;
      done++;
      if (tracker.block) break;
    }
    yield* refs.slice(done);
  }
  const steps = walk(watch, {
    from: options.from ?? await watch.ask((source) => defaultStart(source, tracker.txid)),
    interval: options.interval ?? DEFAULT_INTERVAL_MS,
    // A stream that resumed above the transaction's block would never find it.
    onProgress: (progress: Progress) => tracker.block ?? options.onProgress?.(progress),
    read,
  });
  for await (const step of steps) {
    const event = step.type === "connected"
      ? tracker.connected(step.block)
      : step.type === "disconnected"
      ? tracker.disconnected(step.ref)
      : !tracker.block && await watch.ask((source) => tracker.look(source, step.tip));
    if (event) yield event;
  }
}

/**
 * Yields what becomes of a transaction, for as long as it is read. It needs no wallet and no index.
 * For one that may be confirmed and spent already, give a `from` below its block.
 */
export function watchTransaction(
  node: Watchable,
  txid: string,
  options: TransactionOptions = {},
): Stream<TransactionEvent> {
  return stream(node, options, (watch) => events(watch, txid, options));
}
