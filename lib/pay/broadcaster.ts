// Turns blocks and looks at the mempool into sends of a transaction, and into its events.

import { decodeBlock } from "../bitcoin/block.ts";
import type { BlockRef } from "../bitcoin/references.ts";
import { type Timelock, timelocksOf } from "../bitcoin/timelock.ts";
import type { Transaction } from "../bitcoin/transaction.ts";
import { UnsupportedError } from "../common/errors.ts";
import { leadsTo } from "../watch/ancestry.ts";
import type { Fate } from "../watch/transaction_position.ts";
import { findInBlock, searchChain } from "../watch/transaction_search.ts";
import type { Watch } from "../watch/watch.ts";
import { INDEX_REMEDY } from "./broadcast.ts";
import type { Asker } from "./operation.ts";
import { cannotTell, type Refusal, type SendLimits, submit } from "./submit.ts";

/** While the tip stays, a transaction that is not in the mempool is sent again after so many looks. */
const LOOKS_BETWEEN_SENDS = 5;

/** What has become of a transaction that is being broadcast. */
export interface BroadcastEvent {
  /**
   * `waiting` means that the node does not take it yet, and `dropped` that it has left the mempool.
   * `confirmed` comes again whenever the count changes, and `unconfirmed` is a reorg. `conflicted`
   * means that another transaction spends one of its coins, and is the last event.
   */
  type: "waiting" | "mempool" | "dropped" | "confirmed" | "unconfirmed" | "conflicted";
  /** The transaction. */
  txid: string;
  /** 0 unless it is `confirmed`. */
  confirmations: number;
  /** The height of the block that confirms it, no longer does, or holds its replacement. */
  height?: number;
  /** The hash of that block. */
  hash?: string;
  /** The txid of its replacement. Without `height`, that is only in the mempool. */
  replacedBy?: string;
  /** If it is `waiting`: the node's reason. */
  reason?: string;
  /** If it is `waiting` for more blocks: all its timelocks, some of which may have run out. */
  locks?: Timelock[];
}

type EventDetails = Partial<Omit<BroadcastEvent, "type" | "txid">>;

/** Sends one transaction whenever the node lacks it, and gives the events of that. */
export class Broadcaster {
  /** The block that holds the transaction or its replacement. */
  fate: Fate | undefined;
  /** Whether the transaction may have been given to a node. */
  hasSent = false;
  readonly #watch: Watch;
  readonly #asker: Asker;
  readonly #transaction: Transaction;
  readonly #limits: SendLimits;
  #said: BroadcastEvent | undefined;
  /** Whether the node has ever taken it. Others may have it then, so no refusal is final. */
  #wasTaken = false;
  /** Whether the blocks from before the stream began have been searched. */
  #hasSearched = false;
  #looksUntilSend = 0;

  constructor(watch: Watch, asker: Asker, transaction: Transaction, limits: SendLimits) {
    this.#watch = watch;
    this.#asker = asker;
    this.#transaction = transaction;
    this.#limits = limits;
  }

  /** A block comes without its `data` once the fate is settled. */
  connect(block: BlockRef & { data?: Uint8Array }): BroadcastEvent | undefined {
    this.#looksUntilSend = 0;
    if (this.fate === undefined && block.data !== undefined) {
      this.fate = findInBlock(this.#transaction, block, decodeBlock(block.data))?.fate;
    }
    return this.#reportFate(block);
  }

  disconnect(parent: BlockRef): BroadcastEvent | undefined {
    const { fate } = this;
    this.#looksUntilSend = 0;
    if (fate === undefined || fate.height <= parent.height) return this.#reportFate(parent);
    this.fate = undefined;
    return this.#say("unconfirmed", { height: fate.height, hash: fate.hash });
  }

  /** Looks at the mempool of a node that stands at `tip`, and sends the transaction if need be. */
  async *look(tip: BlockRef): AsyncIterable<BroadcastEvent | undefined> {
    if (this.fate !== undefined) return;
    const isThere = await this.#isInMempool(tip);
    if (isThere === undefined) return;
    if (isThere) {
      yield this.#reportMempool();
      return;
    }
    const hasLeft = this.#said?.type === "mempool";
    this.#looksUntilSend--;
    if (!hasLeft && this.#looksUntilSend > 0) return;
    this.#looksUntilSend = LOOKS_BETWEEN_SENDS;
    yield* this.#send(tip, hasLeft);
  }

  async *#send(tip: BlockRef, hasLeft: boolean): AsyncIterable<BroadcastEvent | undefined> {
    this.hasSent = true;
    const submission = await submit(this.#asker, this.#transaction, this.#limits);
    if (submission.type === "conflicted") {
      yield this.#say("conflicted", { replacedBy: submission.replacedBy });
    } else if (submission.type === "confirmed") {
      yield await this.#findBlock(tip);
    } else if (submission.type === "refused") {
      yield* this.#explain(submission, tip, hasLeft);
    } else {
      this.#wasTaken = true;
      if (hasLeft) yield this.#say("dropped");
      // With -privatebroadcast, a node takes a transaction and keeps it out of its mempool.
      if (await this.#isInMempool(tip)) yield this.#reportMempool();
    }
  }

  /** The node calls the transaction confirmed, though the stream has not met it in a block. */
  async #findBlock(tip: BlockRef): Promise<BroadcastEvent | undefined> {
    this.#wasTaken = true;
    const hadSearched = this.#hasSearched;
    await this.#search(tip);
    // After a first search in vain, the answer can only be about a block that is new.
    if (this.fate !== undefined || hadSearched || !await this.#isStillTip(tip)) {
      return this.#reportFate(tip);
    }
    const message = "Cannot count confirmations: the transaction is confirmed, but the node " +
      `does not show in which block. ${INDEX_REMEDY}`;
    throw new UnsupportedError(message);
  }

  async *#explain(
    refusal: Refusal,
    tip: BlockRef,
    hasLeft: boolean,
  ): AsyncIterable<BroadcastEvent | undefined> {
    const { kind, error } = refusal;
    // The node checks the locktime before it looks for the coins, so they may be gone then too.
    if (kind === "missing" || error.message === "non-final") await this.#search(tip);
    if (this.fate !== undefined) {
      yield this.#reportFate(tip);
      return;
    }
    // A block that has come meanwhile may be the cause. The walk reads it next.
    if (!await this.#isStillTip(tip)) return;
    if (kind === "other" && !this.#wasTaken) throw error;
    if (kind === "missing" && this.#said === undefined) throw cannotTell(refusal, INDEX_REMEDY);
    if (hasLeft) yield this.#say("dropped");
    // The details of a reason, such as the mempool's lowest fee, change all the time.
    const [reason] = error.message.split(",");
    if (this.#said?.reason?.split(",")[0] === reason) return;
    const locks = kind === "early" ? { locks: timelocksOf(this.#transaction) } : {};
    yield this.#say("waiting", { reason: error.message, ...locks });
  }

  /** Searches the blocks up to `tip`. Once is enough, since the walk reads every later one. */
  async #search(tip: BlockRef): Promise<void> {
    if (this.#hasSearched) return;
    const { finding } = await searchChain(this.#watch, this.#transaction);
    if (finding === undefined) {
      this.#hasSearched = true;
      return;
    }
    const { fate } = finding;
    const isBehindUs = fate.height <= tip.height &&
      await leadsTo(this.#watch.source.chain, fate, tip);
    if (isBehindUs) this.fate = fate;
  }

  async #isStillTip(tip: BlockRef): Promise<boolean> {
    const now = await this.#watch.source.chain.tip();
    return now.hash === tip.hash;
  }

  /** It is `undefined` while the node is not at `tip`, is catching up, or loads its mempool. */
  #isInMempool(tip: BlockRef): Promise<boolean | undefined> {
    const { mempool } = this.#watch.source;
    return this.#watch.lookAtMempool(tip.height, () => mempool.has(this.#transaction.txid, tip));
  }

  #reportMempool(): BroadcastEvent | undefined {
    this.#wasTaken = true;
    return this.#said?.type === "mempool" ? undefined : this.#say("mempool");
  }

  #reportFate(tip: BlockRef): BroadcastEvent | undefined {
    if (this.fate === undefined) return undefined;
    this.#watch.endLag("mempool");
    this.#wasTaken = true;
    const { height, hash, replacedBy } = this.fate;
    if (replacedBy !== undefined) return this.#say("conflicted", { replacedBy, height, hash });
    return this.#say("confirmed", { confirmations: tip.height - height + 1, height, hash });
  }

  #say(type: BroadcastEvent["type"], details: EventDetails = {}): BroadcastEvent {
    const event = { type, txid: this.#transaction.txid, confirmations: 0, ...details };
    this.#said = { ...event };
    return event;
  }
}
