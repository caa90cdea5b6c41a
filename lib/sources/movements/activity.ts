// Movements from `getdescriptoractivity`. One call serves all the streams of a client, so that the
// node reads each block once.

import type { BlockRef } from "../../bitcoin/references.ts";
import type { ScriptSet } from "../../bitcoin/script_set.ts";
import { encodeHex } from "../../common/hex.ts";
import { type Activity, getActivity } from "../rpc/activity.ts";
import type { RpcCaller } from "../rpc/caller.ts";
import { asHash, asList, asRecord, getCoin, optional, type SourceCall } from "../rpc/calls.ts";
import { getBlock, isMissingBlock } from "../rpc/get_block.ts";
import type { BlockMovements, Movement } from "../source.ts";
import { type BlockGroup, groupBySize, type MovementRoute, oneAhead } from "./route.ts";

/** The node parses every script anew in each call, so a call takes many blocks. */
const PER_REQUEST = { blocks: 256, transactions: 64_000 };

/** So many scripts make a request of up to 8 MB. */
export const MAX_ACTIVITY_SCRIPTS = 100_000;
/** To parse this many scripts costs the node as much as one transaction at verbosity 3 does. */
const SCRIPTS_PER_TRANSACTION = 15;
/** So few cost less than a request does. */
const FREE_SCRIPTS = 200;

/** A call takes other streams' scripts along up to this many, however small its blocks are. */
const SHARED_SCRIPTS = 5000;

const BYTES_PER_ENTRY = 400;
const EMPTY_SCRIPT = new Uint8Array();
const INFO = { label: "getdescriptoractivity", isLarge: true } as const;

/** What one block does to several sets of scripts. */
interface BlockActivity {
  readonly entries: readonly Activity[];
  /** How many scripts of each set the node was given. */
  readonly scriptCounts: WeakMap<ScriptSet, number>;
}

/** No descriptor stands for the empty script. */
function fitsDescriptors(scripts: ScriptSet): boolean {
  return scripts.indexOf(EMPTY_SCRIPT) < 0;
}

/** The most scripts with which this route is cheaper for a group than `getblock` is. */
function scriptLimitOf({ transactions }: BlockGroup): number {
  return Math.min(FREE_SCRIPTS + SCRIPTS_PER_TRANSACTION * transactions, MAX_ACTIVITY_SCRIPTS);
}

function getCoinbaseTxid(ref: BlockRef): SourceCall<string | Error> {
  const call = getBlock(ref, 1, (result) => asHash(asList(asRecord(result).tx, "tx")[0], "txid"));
  const sizeOf = (txid: string | Error): number | undefined =>
    isMissingBlock(txid) ? undefined : txid.length;
  return { ...call, fact: { key: `coinbase ${ref.hash}`, sizeOf } };
}

function match(
  { height, hash }: BlockRef,
  { entries, scriptCounts }: BlockActivity,
  scripts: ScriptSet,
): BlockMovements {
  const scriptCount = scriptCounts.get(scripts)!;
  const movements: Movement[] = [];
  for (const { txid, vout, sats, script, spentBy } of entries) {
    const scriptId = scripts.indexOf(script);
    if (scriptId < 0 || scriptId >= scriptCount) continue;
    if (spentBy) movements.push({ type: "spent", txid, vout, scriptId, sats, spentBy });
    else movements.push({ type: "received", txid, vout, scriptId, sats, coinbase: false });
  }
  return { height, hash, movements, scriptCount };
}

export class ActivityRoute implements MovementRoute {
  readonly #caller: RpcCaller;

  constructor(caller: RpcCaller) {
    this.#caller = caller;
  }

  async *read(refs: readonly BlockRef[], scripts: ScriptSet): AsyncIterable<BlockMovements> {
    const isUsable = scripts.size <= MAX_ACTIVITY_SCRIPTS && fitsDescriptors(scripts);
    if (!isUsable || !this.#caller.work.shortcuts.isOpen(INFO.label)) return;
    const groups = await groupBySize(this.#caller, refs, PER_REQUEST);
    for await (const blocks of oneAhead(groups, (group) => this.#readGroup(group, scripts))) {
      if (blocks === undefined) return;
      yield* blocks;
    }
  }

  async #readGroup(group: BlockGroup, scripts: ScriptSet): Promise<BlockMovements[] | undefined> {
    if (scripts.size > scriptLimitOf(group)) return undefined;
    const activity = await this.#caller.work.shortcuts.try(
      this.#caller,
      INFO,
      (signal) => this.#tryShared(group, scripts, signal),
    );
    if (!activity?.every((each) => each !== null)) return undefined;
    const blocks = group.refs.map((ref, index) => match(ref, activity[index], scripts));
    return await this.#markCoinbases(blocks) ? blocks : undefined;
  }

  async #tryShared(
    group: BlockGroup,
    scripts: ScriptSet,
    signal: AbortSignal,
  ): Promise<(BlockActivity | null)[]> {
    const needed = scripts.size;
    const ask = async (indexes: number[]): Promise<(BlockActivity | null)[]> => {
      const { descriptors, scriptCounts } = this.#describe(scripts, scriptLimitOf(group));
      const refs = indexes.map((index) => group.refs[index]);
      const lists = await this.#caller.sendOnce(getActivity(refs, descriptors), signal);
      return refs.map((_, position) => lists && { entries: lists[position], scriptCounts });
    };
    return await this.#caller.work.facts.getAll<BlockActivity | null>({
      keys: group.refs.map(({ hash }) => `activity ${hash}`),
      way: INFO.label,
      fetch: async (indexes) =>
        (await ask(indexes)).map((value) => ({ status: "fulfilled", value })),
      sizeOf: (value) => value === null ? undefined : value.entries.length * BYTES_PER_ENTRY,
      accepts: (value) => (value?.scriptCounts.get(scripts) ?? -1) >= needed,
    }, signal);
  }

  /** The descriptors of `own`, and of other streams' sets, each of which is within `limit`. */
  #describe(
    own: ScriptSet,
    limit: number,
  ): { descriptors: string[]; scriptCounts: WeakMap<ScriptSet, number> } {
    const descriptors: string[] = [];
    const scriptCounts = new WeakMap<ScriptSet, number>();
    for (const scripts of new Set([own, ...this.#caller.work.scriptSets.values()])) {
      const hasRoom = descriptors.length + scripts.size <= Math.max(limit, SHARED_SCRIPTS);
      const fits = hasRoom && scripts.size <= limit && fitsDescriptors(scripts);
      if (scripts !== own && !fits) continue;
      scriptCounts.set(scripts, scripts.size);
      for (let id = 0; id < scripts.size; id++) {
        descriptors.push(`raw(${encodeHex(scripts.at(id))})`);
      }
    }
    return { descriptors, scriptCounts };
  }

  /**
   * The node does not say which receipts are a coinbase's. Only a block's first can be, and while
   * that coin is unspent it is cheap to ask. It gives `false` if the node has lost a block.
   */
  async #markCoinbases(blocks: BlockMovements[]): Promise<boolean> {
    const paid = blocks.filter(({ movements }) => movements[0]?.type === "received");
    const coins = await this.#caller.all(
      paid.map(({ movements }) => optional(getCoin(movements[0]))),
    );
    const unsure = paid.filter((_, index) => coins[index]?.isCoinbase === undefined);
    const txids = await this.#caller.all(unsure.map(getCoinbaseTxid));
    if (txids.some(isMissingBlock)) return false;
    for (const [index, { movements }] of paid.entries()) {
      const { txid } = movements[0];
      if (!(coins[index]?.isCoinbase ?? txids.includes(txid))) continue;
      for (const movement of movements) {
        if (movement.type === "received" && movement.txid === txid) movement.coinbase = true;
      }
    }
    return true;
  }
}
