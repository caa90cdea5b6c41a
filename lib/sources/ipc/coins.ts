import type { Coin } from "../../bitcoin/coin.ts";
import type { BlockRef, Outpoint } from "../../bitcoin/references.ts";
import type { ScriptSet } from "../../bitcoin/script_set.ts";
import { firstOutputsOf } from "../outpoints.ts";
import type {
  BlockMovements,
  ChainSource,
  CoinSource,
  SpendingBlock,
  UnspentOutput,
} from "../source.ts";
import type { IpcCaller } from "./caller.ts";

/** Coins by JSON-RPC. Where there is none, Chain finds them. */
export class IpcCoinSource implements CoinSource {
  readonly #caller: IpcCaller;
  readonly #chain: ChainSource;
  readonly #rpc: CoinSource;

  constructor(caller: IpcCaller, chain: ChainSource, rpc: CoinSource) {
    this.#caller = caller;
    this.#chain = chain;
    this.#rpc = rpc;
  }

  prepareMovements(scripts: ScriptSet): Promise<void> {
    return this.#rpc.prepareMovements(scripts);
  }

  movements(refs: readonly BlockRef[], scripts: ScriptSet): AsyncIterable<BlockMovements> {
    return this.#rpc.movements(refs, scripts);
  }

  checkSpendingBlocks(): Promise<void> {
    return this.#rpc.checkSpendingBlocks();
  }

  spendingBlocks(refs: readonly BlockRef[], maxBytes: number): AsyncIterable<SpendingBlock> {
    return this.#rpc.spendingBlocks(refs, maxBytes);
  }

  unspent(outpoints: readonly Outpoint[], tip: BlockRef): Promise<(UnspentOutput | null)[]> {
    return this.#rpc.unspent(outpoints, tip);
  }

  async isAnyMissing(outpoints: readonly Outpoint[]): Promise<boolean> {
    if (!await this.#caller.hasOnlyChain()) return await this.#rpc.isAnyMissing(outpoints);
    return (await this.#findCoins(outpoints)).includes(null);
  }

  async blockOf(txid: string): Promise<BlockRef | null> {
    if (!await this.#caller.hasOnlyChain()) return await this.#rpc.blockOf(txid);
    const coins = await this.#findCoins(firstOutputsOf(txid));
    const height = coins.find((coin) => coin !== null)?.height ?? null;
    if (height === null) return null;
    const hash = await this.#chain.hashAt(height);
    return hash === null ? null : { height, hash };
  }

  async blockThatSpends(outpoints: readonly Outpoint[]): Promise<BlockRef | null> {
    return await this.#caller.hasOnlyChain() ? null : await this.#rpc.blockThatSpends(outpoints);
  }

  #findCoins(outpoints: readonly Outpoint[]): Promise<(Coin | null)[]> {
    return this.#caller.call(
      { label: "Chain.findCoins" },
      [outpoints],
      ({ chain }, [outpoints], options) => chain.findCoins(outpoints, options),
    );
  }
}
