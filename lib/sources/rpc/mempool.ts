import type { BlockRef, Outpoint } from "../../bitcoin/references.ts";
import type { ScriptSet } from "../../bitcoin/script_set.ts";
import type { DecodedTransaction } from "../../bitcoin/transaction.ts";
import {
  type MempoolSample,
  type MempoolSource,
  type MempoolTotals,
  type Movement,
  type NumberedTxids,
  ORIGIN,
} from "../source.ts";
import { askAtTip } from "./at_tip.ts";
import { groupsOf, type RpcCaller } from "./caller.ts";
import {
  getMempoolTxids,
  getSpends,
  getTransaction,
  isInMempool,
  optional,
  type SourceCall,
} from "./calls.ts";
import { getBlock } from "./get_block.ts";
import {
  getMempoolActivity,
  getMempoolTotals,
  getNumberedTxids,
  getSpenders,
} from "./mempool_calls.ts";

/** This leaves room in one batch for the calls that check the tip. */
const ENTRIES_PER_REQUEST = 250;

const OUTPOINTS_PER_REQUEST = 2000;

/** The answers to a list of calls. One that is not on offer has none. */
type OptionalAnswers<Calls extends readonly SourceCall<unknown>[]> = {
  -readonly [Index in keyof Calls]: ReturnType<Calls[Index]["read"]> | undefined;
};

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

  transactions(txids: readonly string[]): Promise<(DecodedTransaction | null)[]> {
    return this.#caller.all(txids.map(getTransaction));
  }

  async transaction(txid: string): Promise<DecodedTransaction | null> {
    return await this.#caller.one(optional(getTransaction(txid))) ?? null;
  }

  async checkTip(tip: BlockRef): Promise<void> {
    await askAtTip(this.#caller, [], tip);
  }

  async offersBlocks(): Promise<boolean> {
    // To hear that there is no such block is an answer too, and it costs nothing.
    return await this.#caller.one(optional(getBlock(ORIGIN, 0, () => true))) !== undefined;
  }

  async numberedTxids(tip: BlockRef): Promise<NumberedTxids | undefined> {
    const [totals, list] = await this.#tryAtTip([getMempoolTotals, getNumberedTxids], tip);
    return totals && list && { ...list, totals };
  }

  async sample(
    txids: readonly string[],
    tip: BlockRef,
    withTotals: boolean,
  ): Promise<MempoolSample | undefined> {
    const present = new Set<string>();
    let totals: MempoolTotals | undefined;
    const groups = txids.length === 0 ? [[]] : groupsOf(txids, ENTRIES_PER_REQUEST);
    for (const group of groups) {
      const totalsCalls = withTotals && group === groups.at(-1) ? [getMempoolTotals] : [];
      const calls = [...group.map(isInMempool), ...totalsCalls];
      // getmempoolinfo copies the list of all that no peer has fetched yet, which can be long.
      const answers = await this.#tryAtTip(calls, tip, { mayBeLoading: true });
      if (answers.includes(undefined)) return undefined;
      for (const [index, txid] of group.entries()) {
        if (answers[index]) present.add(txid);
      }
      totals = answers[group.length] as MempoolTotals | undefined;
    }
    return { present, totals };
  }

  async spenders(
    outpoints: readonly Outpoint[],
    tip: BlockRef,
  ): Promise<Map<string, string> | undefined> {
    const spenders = new Map<string, string>();
    for (const group of groupsOf(outpoints, OUTPOINTS_PER_REQUEST)) {
      // The second form is for the same case as in `spender`.
      const found = (await this.#tryAtTip([getSpenders(group)], tip))[0] ??
        (await this.#tryAtTip([getSpenders(group, { mempool_only: true })], tip))[0];
      if (found === undefined) return undefined;
      for (const [key, txid] of found) spenders.set(key, txid);
    }
    return spenders;
  }

  async search(scripts: ScriptSet, tip: BlockRef): Promise<Movement[] | undefined> {
    // No descriptor names the empty script.
    if (scripts.indexOf(new Uint8Array()) >= 0) return undefined;
    const [movements] = await this.#tryAtTip([getMempoolActivity(scripts)], tip);
    return movements;
  }

  /** The answers at `tip` to calls that a stream can do without. */
  async #tryAtTip<const Calls extends readonly SourceCall<unknown>[]>(
    calls: Calls,
    tip: BlockRef,
    options?: { mayBeLoading: boolean },
  ): Promise<OptionalAnswers<Calls>> {
    const tries = calls.map(optional);
    const answers = tries.every((call) => this.#caller.isWanted(call))
      ? await askAtTip(this.#caller, tries, tip, options)
      : tries.map(() => undefined);
    return answers as OptionalAnswers<Calls>;
  }
}
