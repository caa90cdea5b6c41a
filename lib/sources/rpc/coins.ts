import type { BlockRef, Outpoint } from "../../bitcoin/references.ts";
import { ScriptSet } from "../../bitcoin/script_set.ts";
import { tipMoved } from "../failures.ts";
import { firstOutputsOf } from "../outpoints.ts";
import type { BlockMovements, CoinSource, UnspentOutput } from "../source.ts";
import { askAtTip } from "./at_tip.ts";
import { groupsOf, type RpcCaller } from "./caller.ts";
import { getCoin, getHashAt, getHeader, getIndexedBlock, getSpends, optional } from "./calls.ts";
import { isMissingBlock } from "./get_block.ts";
import { getMovements } from "./movements.ts";

/** A transaction takes kilobytes at verbosity 3, so only small blocks share a request. */
const TRANSACTIONS_PER_REQUEST = 500;
const BLOCKS_PER_REQUEST = 16;

/** The sizes of so many blocks are looked up at once. */
const HEADERS_PER_REQUEST = 256;

/** This leaves room in one batch for the calls that check the tip. */
const COINS_PER_REQUEST = 250;

/** Coins over JSON-RPC. */
export class RpcCoinSource implements CoinSource {
  readonly #caller: RpcCaller;

  constructor(caller: RpcCaller) {
    this.#caller = caller;
  }

  async checkMovements(): Promise<void> {
    // Genesis is small, and to hear that the node has pruned it is an answer too.
    const hash = await this.#caller.one(getHashAt(0));
    if (hash !== null) await this.#caller.one(getMovements({ height: 0, hash }, new ScriptSet()));
  }

  async *movements(refs: readonly BlockRef[], scripts: ScriptSet): AsyncIterable<BlockMovements> {
    const fetch = (group: BlockRef[]): Promise<(BlockMovements | Error)[]> => {
      const calls = group.map((ref) => getMovements(ref, scripts));
      const answers = this.#caller.allWithSecondTry(calls, isMissingBlock);
      // A failure is thrown when its turn comes, or never if the consumer has left by then.
      answers.catch(() => {});
      return answers;
    };
    for (const part of groupsOf(refs, HEADERS_PER_REQUEST)) {
      const groups = await this.#groupBySize(part);
      let next = fetch(groups[0]);
      for (const index of groups.keys()) {
        const current = next;
        if (index + 1 < groups.length) next = fetch(groups[index + 1]);
        for (const block of await current) {
          if (isMissingBlock(block)) throw block;
          yield block;
        }
      }
    }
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

  /** Puts neighbours together as long as their reply stays small. */
  async #groupBySize(refs: BlockRef[]): Promise<BlockRef[][]> {
    if (refs.length === 1) return [refs];
    const headers = await this.#caller.all(refs.map(({ hash }) => getHeader(hash)));
    const groups: BlockRef[][] = [];
    let group: BlockRef[] = [];
    let transactions = 0;
    for (const [index, ref] of refs.entries()) {
      const count = headers[index]?.transactionCount ?? TRANSACTIONS_PER_REQUEST;
      const fits = group.length < BLOCKS_PER_REQUEST &&
        transactions + count <= TRANSACTIONS_PER_REQUEST;
      if (group.length > 0 && !fits) {
        groups.push(group);
        group = [];
        transactions = 0;
      }
      group.push(ref);
      transactions += count;
    }
    return [...groups, group];
  }
}
