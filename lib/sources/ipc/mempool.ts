import type { BlockRef, Outpoint } from "../../bitcoin/references.ts";
import type { ScriptSet } from "../../bitcoin/script_set.ts";
import type { DecodedTransaction } from "../../bitcoin/transaction.ts";
import type { Services } from "../../ipc/rpc/services.ts";
import { BehindError, tipMoved } from "../failures.ts";
import { findSpender, outpointKey } from "../outpoints.ts";
import type { MempoolSample, MempoolSource, Movement, NumberedTxids } from "../source.ts";
import type { IpcCaller } from "./caller.ts";

/** Chain does not say whether the mempool is loaded, so a restarted node is given this long. */
const LOADING_MS = 3000;

/** The mempool by JSON-RPC, or by Chain where there is none. Chain can only send it as a whole. */
export class IpcMempoolSource implements MempoolSource {
  readonly #caller: IpcCaller;
  readonly #rpc: MempoolSource;
  #services: Services | undefined;
  #loadedAt = 0;
  /** What Chain sent last, so that a stream which asks for one group after another reads once. */
  #lastRead = new Map<string, DecodedTransaction>();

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

  async transactions(txids: readonly string[]): Promise<(DecodedTransaction | null)[]> {
    if (!await this.#caller.hasOnlyChain()) return await this.#rpc.transactions(txids);
    if (!txids.every((txid) => this.#lastRead.has(txid))) await this.#readAll();
    return txids.map((txid) => this.#lastRead.get(txid) ?? null);
  }

  async transaction(txid: string): Promise<DecodedTransaction | null> {
    if (!await this.#caller.hasOnlyChain()) return await this.#rpc.transaction(txid);
    await this.#readAll();
    return this.#lastRead.get(txid) ?? null;
  }

  async checkTip(tip: BlockRef): Promise<void> {
    if (!await this.#caller.hasOnlyChain()) return await this.#rpc.checkTip(tip);
    await this.#atTip(tip, () => Promise.resolve());
  }

  async offersBlocks(): Promise<boolean> {
    return await this.#caller.hasChain() || await this.#rpc.offersBlocks();
  }

  async numberedTxids(tip: BlockRef): Promise<NumberedTxids | undefined> {
    return await this.#caller.hasOnlyChain() ? undefined : await this.#rpc.numberedTxids(tip);
  }

  async sample(
    txids: readonly string[],
    tip: BlockRef,
    withTotals: boolean,
  ): Promise<MempoolSample | undefined> {
    if (await this.#caller.hasOnlyChain()) return undefined;
    return await this.#rpc.sample(txids, tip, withTotals);
  }

  async spenders(
    outpoints: readonly Outpoint[],
    tip: BlockRef,
  ): Promise<Map<string, string> | undefined> {
    if (!await this.#caller.hasOnlyChain()) return await this.#rpc.spenders(outpoints, tip);
    const wanted = new Set(outpoints.map(outpointKey));
    const spenders = new Map<string, string>();
    for (const { txid, inputs } of await this.#atTip(tip, () => this.#readAll())) {
      for (const key of inputs.map(outpointKey)) {
        if (wanted.has(key)) spenders.set(key, txid);
      }
    }
    return spenders;
  }

  async search(scripts: ScriptSet, tip: BlockRef): Promise<Movement[] | undefined> {
    return await this.#caller.hasOnlyChain() ? undefined : await this.#rpc.search(scripts, tip);
  }

  async #readAll(): Promise<DecodedTransaction[]> {
    // Chain makes each of them with `decodeTransaction`, though its type promises less.
    const all = await this.#caller.call(
      { label: "Chain.requestMempoolTransactions", isLarge: true },
      [],
      ({ chain }, _, options) => chain.requestMempoolTransactions(options),
    ) as DecodedTransaction[];
    this.#lastRead = new Map(all.map((transaction) => [transaction.txid, transaction]));
    return all;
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
