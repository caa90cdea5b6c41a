import type { BlockRef, Outpoint } from "../../bitcoin/references.ts";
import type { Transaction } from "../../bitcoin/transaction.ts";
import type { MempoolSource } from "../source.ts";
import { askAtTip } from "./at_tip.ts";
import type { RpcCaller } from "./caller.ts";
import { getMempoolTxids, getSpends, getTransaction, isInMempool, optional } from "./calls.ts";

/** The mempool over JSON-RPC. */
export class RpcMempoolSource implements MempoolSource {
  readonly #caller: RpcCaller;

  constructor(caller: RpcCaller) {
    this.#caller = caller;
  }

  async txids(tip: BlockRef): Promise<string[]> {
    const [txids] = await askAtTip(this.#caller, [getMempoolTxids], tip);
    return txids;
  }

  async has(txid: string, tip: BlockRef): Promise<boolean> {
    const call = optional(isInMempool(txid));
    if (this.#caller.isWanted(call)) {
      const [isThere] = await askAtTip(this.#caller, [call], tip);
      if (isThere !== undefined) return isThere;
    }
    return (await this.txids(tip)).includes(txid);
  }

  async spender(outpoints: readonly Outpoint[], tip: BlockRef): Promise<string | null> {
    // The plain call fails while `-txospenderindex` is being built. Older nodes know no other.
    const calls = [getSpends(outpoints), getSpends(outpoints, { mempool_only: true })];
    for (const call of calls.map(optional)) {
      if (!this.#caller.isWanted(call)) continue;
      const [spends] = await askAtTip(this.#caller, [call], tip);
      if (spends === undefined) continue;
      return spends.find(({ blockHash }) => blockHash === undefined)?.txid ?? null;
    }
    return null;
  }

  transactions(txids: readonly string[]): Promise<(Transaction | null)[]> {
    return this.#caller.all(txids.map(getTransaction));
  }

  async transaction(txid: string): Promise<Transaction | null> {
    return await this.#caller.one(optional(getTransaction(txid))) ?? null;
  }
}
