// Turns blocks and looks at the mempool into the events of a transaction.

import { decodeBlock } from "../bitcoin/block.ts";
import type { BlockRef } from "../bitcoin/references.ts";
import type { MempoolSource } from "../sources/source.ts";
import type { TransactionPosition } from "./transaction_position.ts";
import { findInBlock, type Finding } from "./transaction_search.ts";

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
  /** Where to resume, so that the next event is the one after this. `from` takes it. */
  cursor: string;
}

type EventDetails = Partial<Omit<TransactionEvent, "type" | "txid" | "cursor">>;

/** Gives the events of one stream, and moves its position with each. */
export class TransactionTracker {
  readonly #txid: string;
  readonly #position: TransactionPosition;

  constructor(txid: string, position: TransactionPosition) {
    this.#txid = txid;
    this.#position = position;
  }

  /** Notes the block that settles the transaction's fate. */
  settle({ fate, inputs }: Finding): void {
    this.#position.fate = fate;
    this.#position.inputs = inputs;
  }

  /** A block comes without its `data` once the fate is settled. */
  connect(block: BlockRef & { data?: Uint8Array }): TransactionEvent | undefined {
    const position = this.#position;
    position.block = block.hash;
    if (position.fate === undefined && block.data !== undefined) {
      const wanted = { txid: this.#txid, inputs: position.inputs };
      const finding = findInBlock(wanted, block, decodeBlock(block.data));
      if (finding !== undefined) this.settle(finding);
    }
    return this.reportFate(block.height);
  }

  disconnect(parent: BlockRef): TransactionEvent | undefined {
    const position = this.#position;
    const { fate, said } = position;
    position.block = parent.hash;
    if (fate === undefined || fate.height <= parent.height) return this.reportFate(parent.height);
    position.fate = undefined;
    if (said?.type !== "confirmed") return undefined;
    return this.#say("unconfirmed", { height: fate.height, hash: fate.hash });
  }

  /** Gives what the chain up to `tipHeight` says of the transaction, unless that has been said. */
  reportFate(tipHeight: number): TransactionEvent | undefined {
    const { fate, said } = this.#position;
    if (fate === undefined) return undefined;
    const { height, hash, replacedBy } = fate;
    if (replacedBy !== undefined) {
      if (replacedBy === said?.replacedBy) return undefined;
      return this.#say("replaced", { replacedBy, height, hash });
    }
    const confirmations = tipHeight - height + 1;
    if (confirmations === said?.confirmations) return undefined;
    return this.#say("confirmed", { confirmations, height, hash });
  }

  /** Looks at the mempool. It fails with `BehindError` if the node is not at `tip`. */
  async look(mempool: MempoolSource, tip: BlockRef): Promise<TransactionEvent | undefined> {
    const position = this.#position;
    const was = position.said?.type;
    if (await mempool.has(this.#txid, tip)) {
      if (was === "mempool") return undefined;
      if (position.inputs.length === 0) {
        position.inputs = (await mempool.transaction(this.#txid))?.inputs ?? [];
      }
      return this.#say("mempool");
    }
    if (was === "replaced") return undefined;
    const spender = position.inputs.length > 0 ? await mempool.spender(position.inputs, tip) : null;
    if (spender === this.#txid) return undefined;
    if (spender !== null) return this.#say("replaced", { replacedBy: spender });
    // A transaction that the stream has never seen may not have been sent yet.
    return was === undefined || was === "dropped" ? undefined : this.#say("dropped");
  }

  #say(type: TransactionEvent["type"], details: EventDetails = {}): TransactionEvent {
    const { confirmations = 0, replacedBy } = details;
    this.#position.said = { type, confirmations, replacedBy };
    return { type, txid: this.#txid, confirmations, ...details, cursor: this.#position.cursor };
  }
}
