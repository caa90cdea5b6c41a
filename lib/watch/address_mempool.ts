// Finds what the transactions of the mempool do to one script.

import type { BlockRef, Outpoint } from "../bitcoin/references.ts";
import type { Transaction } from "../bitcoin/transaction.ts";
import { encodeHex } from "../common/hex.ts";
import { outpointKey } from "../sources/outpoints.ts";
import type { Movement, Source } from "../sources/source.ts";

/** The transactions that are looked up at once. What a group has found out is kept. */
const GROUP = 256;

const NOTHING: readonly Movement[] = [];

/** What is known of one transaction. It stays true wherever the transaction goes. */
interface Effects {
  readonly received: readonly Movement[];
  spent: readonly Movement[];
  /** The inputs, until it is known which of them are ours. */
  inputs: Outpoint[] | undefined;
}

/** Reads each transaction of the mempool once, for as long as it stays there. */
export class MempoolScanner {
  readonly #source: Source;
  readonly #script: string;
  readonly #effects = new Map<string, Effects>();

  constructor(source: Source, script: string) {
    this.#source = source;
    this.#script = script;
  }

  /**
   * The movements of the mempool at `tip`, parents before children. `unread` has the transactions
   * of which nothing can be said yet. It fails with `BehindError` if the node is not at `tip`.
   */
  async scan(tip: BlockRef): Promise<{ movements: Movement[]; unread: Set<string> }> {
    const txids = new Set(await this.#source.mempool.txids(tip));
    for (const txid of this.#effects.keys()) {
      if (!txids.has(txid)) this.#effects.delete(txid);
    }
    const unread = new Set([...txids].filter((txid) => !this.#effects.has(txid)));
    await this.#readTransactions(unread);

    // A transaction waits for the next scan if a parent of it could not be read.
    const open: string[] = [];
    for (const [txid, { inputs }] of this.#effects) {
      if (inputs !== undefined && !inputs.some((input) => unread.has(input.txid))) open.push(txid);
    }
    for (let start = 0; start < open.length; start += GROUP) {
      await this.#findSpends(open.slice(start, start + GROUP), tip);
    }
    for (const [txid, { inputs }] of this.#effects) {
      if (inputs !== undefined) unread.add(txid);
    }
    return { movements: this.#inOrder(unread), unread };
  }

  /** Takes each transaction that the node gives out of `unread`. */
  async #readTransactions(unread: Set<string>): Promise<void> {
    const txids = [...unread];
    for (let start = 0; start < txids.length; start += GROUP) {
      const found = await this.#source.mempool.transactions(txids.slice(start, start + GROUP));
      for (const transaction of found) {
        if (transaction === null) continue;
        unread.delete(transaction.txid);
        this.#effects.set(transaction.txid, {
          received: this.#receivedBy(transaction),
          spent: NOTHING,
          inputs: transaction.inputs.map(({ txid, vout }) => ({ txid, vout })),
        });
      }
    }
  }

  #receivedBy({ txid, outputs }: Transaction): readonly Movement[] {
    const received: Movement[] = [];
    for (const [vout, { sats, script }] of outputs.entries()) {
      if (encodeHex(script) === this.#script) {
        received.push({ type: "received", txid, vout, sats, scriptId: 0, coinbase: false });
      }
    }
    return received.length > 0 ? received : NOTHING;
  }

  async #findSpends(txids: string[], tip: BlockRef): Promise<void> {
    const inputs = txids.flatMap((txid) => this.#effects.get(txid)?.inputs ?? []);
    const ours = new Map<string, bigint>();
    for (const parent of new Set(inputs.map(({ txid }) => txid))) {
      const received = this.#effects.get(parent)?.received ?? NOTHING;
      for (const coin of received) ours.set(outpointKey(coin), coin.sats);
    }
    const confirmed = inputs.filter(({ txid }) => !this.#effects.has(txid));
    const coins = await this.#source.coins.unspent(confirmed, tip);
    for (const [index, coin] of coins.entries()) {
      if (coin?.script === this.#script) ours.set(outpointKey(confirmed[index]), coin.sats);
    }
    for (const spentBy of txids) {
      const effects = this.#effects.get(spentBy);
      if (effects?.inputs === undefined) continue;
      const spent: Movement[] = [];
      for (const input of effects.inputs) {
        const sats = ours.get(outpointKey(input));
        if (sats !== undefined) spent.push({ type: "spent", ...input, sats, spentBy, scriptId: 0 });
      }
      if (spent.length > 0) effects.spent = spent;
      effects.inputs = undefined;
    }
  }

  /** Leaves out the transactions of `unread`, and adds to it those that spend our coins of them. */
  #inOrder(unread: Set<string>): Movement[] {
    const movements: Movement[] = [];
    const visited = new Set<string>();
    const visit = (txid: string): void => {
      const effects = this.#effects.get(txid);
      if (effects === undefined || visited.has(txid) || unread.has(txid)) return;
      visited.add(txid);
      for (const coin of effects.spent) visit(coin.txid);
      if (effects.spent.some((coin) => unread.has(coin.txid))) {
        unread.add(txid);
        return;
      }
      for (const movement of [...effects.spent, ...effects.received]) movements.push(movement);
    };
    for (const [txid, { received, spent }] of this.#effects) {
      if (received.length > 0 || spent.length > 0) visit(txid);
    }
    return movements;
  }
}
