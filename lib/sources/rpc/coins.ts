import type { BlockRef, Outpoint } from "../../bitcoin/references.ts";
import type { ScriptSet } from "../../bitcoin/script_set.ts";
import { tipMoved } from "../failures.ts";
import { MovementReader, type SocketOffer } from "../movements/reader.ts";
import { firstOutputsOf } from "../outpoints.ts";
import { checkSpendingBlocks, readSpendingBlocks } from "../prevouts.ts";
import type {
  BlockMovements,
  ChainSource,
  CoinSource,
  SpendingBlock,
  UnspentOutput,
} from "../source.ts";
import { askAtTip } from "./at_tip.ts";
import { groupsOf, type RpcCaller } from "./caller.ts";
import { getCoin, getHashAt, getHeader, getIndexedBlock, getSpends, optional } from "./calls.ts";

/** This leaves room in one batch for the calls that check the tip. */
const COINS_PER_REQUEST = 250;

/** Coins over JSON-RPC, and the movements of blocks by whatever route is cheapest. */
export class RpcCoinSource implements CoinSource {
  readonly #caller: RpcCaller;
  readonly #chain: ChainSource;
  readonly #movements: MovementReader;

  constructor(caller: RpcCaller, chain: ChainSource, socket?: SocketOffer) {
    this.#caller = caller;
    this.#chain = chain;
    this.#movements = new MovementReader(caller, chain, socket);
  }

  prepareMovements(scripts: ScriptSet): Promise<void> {
    return this.#movements.prepare(scripts);
  }

  movements(refs: readonly BlockRef[], scripts: ScriptSet): AsyncIterable<BlockMovements> {
    return this.#movements.read(refs, scripts);
  }

  checkSpendingBlocks(): Promise<void> {
    return checkSpendingBlocks(this.#caller);
  }

  spendingBlocks(refs: readonly BlockRef[], maxBytes: number): AsyncIterable<SpendingBlock> {
    return readSpendingBlocks(this.#caller, this.#chain, refs, maxBytes);
  }

  async unspent(outpoints: readonly Outpoint[], tip: BlockRef): Promise<(UnspentOutput | null)[]> {
    const coins: (UnspentOutput | null)[] = [];
    for (const group of groupsOf(outpoints, COINS_PER_REQUEST)) {
      for (const coin of await askAtTip(this.#caller, group.map(getCoin), tip)) {
        if (coin?.bestHash !== undefined && coin.bestHash !== tip.hash) throw tipMoved(tip);
        coins.push(coin);
      }
    }
    return coins;
  }

  async isAnyMissing(outpoints: readonly Outpoint[]): Promise<boolean> {
    const coins = await this.#caller.all(outpoints.map(getCoin).map(optional));
    return coins.includes(null);
  }

  async blockOf(txid: string): Promise<BlockRef | null> {
    const indexed = await this.#caller.one(optional(getIndexedBlock(txid)));
    return await this.#ifActive(indexed) ?? await this.#blockOfOutputs(txid);
  }

  async blockThatSpends(outpoints: readonly Outpoint[]): Promise<BlockRef | null> {
    const spends = await this.#caller.one(optional(getSpends(outpoints)));
    return await this.#ifActive(spends?.find(({ blockHash }) => blockHash)?.blockHash);
  }

  async #ifActive(hash: string | null | undefined): Promise<BlockRef | null> {
    const header = hash ? await this.#caller.one(getHeader(hash)) : null;
    if (header === null) return null;
    const activeHash = await this.#caller.one(getHashAt(header.height));
    return activeHash === header.hash ? { height: header.height, hash: header.hash } : null;
  }

  async #blockOfOutputs(txid: string): Promise<BlockRef | null> {
    const coins = await this.#caller.allWithSecondTry(
      firstOutputsOf(txid).map(getCoin).map(optional),
    );
    const coin = coins.find((each) => each);
    if (!coin?.bestHash || !coin.confirmations) return null;
    const tip = await this.#caller.one(getHeader(coin.bestHash));
    if (tip === null) return null;
    const height = tip.height - coin.confirmations + 1;
    const hash = await this.#caller.one(getHashAt(height));
    return hash === null ? null : { height, hash };
  }
}
