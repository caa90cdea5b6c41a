import type { BlockRef, Outpoint } from "../../bitcoin/references.ts";
import type { Transaction } from "../../bitcoin/transaction.ts";
import type { Services } from "../../ipc/rpc/services.ts";
import { BehindError, tipMoved } from "../failures.ts";
import { findSpender } from "../outpoints.ts";
import type { MempoolSource } from "../source.ts";
import type { IpcCaller } from "./caller.ts";

/** Chain does not say whether the mempool is loaded, so a restarted node is given this long. */
const LOADING_MS = 3000;

/** The mempool by JSON-RPC, or by Chain where there is none. Chain can only send it as a whole. */
export class IpcMempoolSource implements MempoolSource {
  readonly #caller: IpcCaller;
  readonly #rpc: MempoolSource;
  #services: Services | undefined;
  #loadedAt = 0;

  constructor(caller: IpcCaller, rpc: MempoolSource) {
    this.#caller = caller;
    this.#rpc = rpc;
  }

  async txids(tip: BlockRef): Promise<string[]> {
    if (!await this.#caller.hasOnlyChain()) return await this.#rpc.txids(tip);
    const all = await this.#atTip(tip, () => this.#readAll());
    return all.map(({ txid }) => txid);
  }

  async has(txid: string, tip: BlockRef): Promise<boolean> {
    if (!await this.#caller.hasOnlyChain()) return await this.#rpc.has(txid, tip);
    return await this.#atTip(tip, () =>
      this.#caller.call(
        { label: "Chain.isInMempool" },
        [txid],
        ({ chain }, [txid], options) => chain.isInMempool(txid, options),
      ));
  }

  async spender(outpoints: readonly Outpoint[], tip: BlockRef): Promise<string | null> {
    if (!await this.#caller.hasOnlyChain()) return await this.#rpc.spender(outpoints, tip);
    const all = await this.#atTip(tip, () => this.#readAll());
    return findSpender(all, outpoints)?.txid ?? null;
  }

  async transactions(txids: readonly string[]): Promise<(Transaction | null)[]> {
    if (!await this.#caller.hasOnlyChain()) return await this.#rpc.transactions(txids);
    const byTxid = new Map((await this.#readAll()).map((each) => [each.txid, each]));
    return txids.map((txid) => byTxid.get(txid) ?? null);
  }

  async transaction(txid: string): Promise<Transaction | null> {
    if (!await this.#caller.hasOnlyChain()) return await this.#rpc.transaction(txid);
    const [transaction] = await this.transactions([txid]);
    return transaction;
  }

  #readAll(): Promise<Transaction[]> {
    return this.#caller.call(
      { label: "Chain.requestMempoolTransactions", isLarge: true },
      [],
      ({ chain }, _, options) => chain.requestMempoolTransactions(options),
    );
  }

  async #atTip<T>(tip: BlockRef, read: () => Promise<T>): Promise<T> {
    const startedAt = performance.now();
    if (this.#services === undefined) await this.#currentTip();
    const answer = await read();
    const after = await this.#currentTip();
    if (after.hash !== tip.hash) throw tipMoved(tip);
    if (startedAt < this.#loadedAt) {
      throw new BehindError("The node has just restarted, and may still be loading its mempool");
    }
    return answer;
  }

  #currentTip(): Promise<BlockRef> {
    return this.#caller.call({ label: "Mining.getTip" }, [], (services, _, options) => {
      const hasRestarted = this.#services !== undefined && this.#services !== services;
      if (hasRestarted) this.#loadedAt = performance.now() + LOADING_MS;
      this.#services = services;
      return services.mining.getTip(options);
    });
  }
}
