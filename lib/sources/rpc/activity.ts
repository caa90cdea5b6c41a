// Calls `getdescriptoractivity`, by which the node matches blocks against scripts itself.

import { toSats } from "../../bitcoin/amount.ts";
import type { BlockRef, Outpoint } from "../../bitcoin/references.ts";
import type { TxOutput } from "../../bitcoin/transaction.ts";
import { RpcErrorCode } from "../../rpc/codes.ts";
import { asHash, asInteger, asList, asRecord, type SourceCall } from "./calls.ts";
import { asScript } from "./verbose_block.ts";

/** A coin that a block makes or, if it has `spentBy`, spends. */
export interface Activity extends Outpoint, TxOutput {
  readonly spentBy?: string;
}

/** The codes for a block that is unknown, is stale, or has no data. Each fails the whole call. */
const ABOUT_A_BLOCK: ReadonlySet<number> = new Set([
  RpcErrorCode.InvalidAddressOrKey,
  RpcErrorCode.InvalidParameter,
  RpcErrorCode.MiscError,
]);

function readEntry(entry: Record<string, unknown>): Activity {
  const sats = toSats(entry.amount as number);
  if (entry.type === "receive") {
    const script = asScript(entry.output_spk, "output_spk");
    return { txid: asHash(entry.txid, "txid"), vout: asInteger(entry.vout, "vout"), sats, script };
  }
  if (entry.type !== "spend") throw new Error("an entry is neither a receive nor a spend");
  return {
    txid: asHash(entry.prevout_txid, "prevout_txid"),
    vout: asInteger(entry.prevout_vout, "prevout_vout"),
    sats,
    script: asScript(entry.prevout_spk, "prevout_spk"),
    spentBy: asHash(entry.spend_txid, "spend_txid"),
  };
}

/** Gives the activity of each block, in the block's order, or `null` if one of them is of no use. */
export function getActivity(
  refs: readonly BlockRef[],
  descriptors: readonly string[],
): SourceCall<Activity[][] | null> {
  const includeMempool = false;
  return {
    method: "getdescriptoractivity",
    params: [refs.map(({ hash }) => hash), descriptors, includeMempool],
    read(result): Activity[][] {
      const byBlock = new Map<unknown, Activity[]>(refs.map(({ hash }) => [hash, []]));
      for (const item of asList(asRecord(result).activity, "activity")) {
        const entry = asRecord(item, "an entry");
        const list = byBlock.get(entry.blockhash);
        if (list === undefined) throw new Error("an entry is of a block that was not asked for");
        list.push(readEntry(entry));
      }
      return refs.map(({ hash }) => byBlock.get(hash)!);
    },
    readError: ({ code }) => ABOUT_A_BLOCK.has(code) ? null : undefined,
    isLarge: true,
  };
}
