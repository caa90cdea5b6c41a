// The JSON-RPC calls that only the shared view of the mempool makes.

import { toSats } from "../../bitcoin/amount.ts";
import { isHash } from "../../bitcoin/hash.ts";
import type { Outpoint } from "../../bitcoin/references.ts";
import type { ScriptSet } from "../../bitcoin/script_set.ts";
import { decodeHex, encodeHex } from "../../common/hex.ts";
import { outpointKey } from "../outpoints.ts";
import type { MempoolTotals, Movement } from "../source.ts";
import {
  asHash,
  asInteger,
  asList,
  asRecord,
  asText,
  getMempoolTxids,
  getSpends,
  type SourceCall,
} from "./calls.ts";

/** It gives `undefined` if the node does not count its transactions, or is still loading them. */
export const getMempoolTotals: SourceCall<MempoolTotals | undefined> = {
  method: "getmempoolinfo",
  params: [],
  read(result): MempoolTotals | undefined {
    const { size, bytes, total_fee, loaded } = asRecord(result);
    if (!Number.isInteger(size) || loaded === false) return undefined;
    return { size: size as number, digest: `${bytes} ${total_fee}` };
  },
};

/** The txids with the number of the next change. A proxy may drop the parameter that asks for it. */
export const getNumberedTxids: SourceCall<{ txids: string[]; nextNumber: number } | undefined> = {
  method: "getrawmempool",
  params: [false, true],
  read(result): { txids: string[]; nextNumber: number } | undefined {
    const { txids, mempool_sequence } = asRecord(result);
    if (!Number.isInteger(mempool_sequence)) return undefined;
    return { txids: getMempoolTxids.read(txids), nextNumber: mempool_sequence as number };
  },
  isLarge: true,
};

/** Gives the transaction of the mempool that spends each outpoint, by `outpointKey`. */
export function getSpenders(
  outpoints: readonly Outpoint[],
  options?: { mempool_only: boolean },
): SourceCall<Map<string, string>> {
  const { method, params } = getSpends(outpoints, options);
  function read(result: unknown): Map<string, string> {
    const spenders = new Map<string, string>();
    for (const entry of asList(result)) {
      const { txid, vout, spendingtxid, blockhash } = asRecord(entry, "an entry");
      if (!isHash(spendingtxid) || blockhash !== undefined) continue;
      const outpoint = { txid: asHash(txid, "txid"), vout: asInteger(vout, "vout") };
      spenders.set(outpointKey(outpoint), spendingtxid);
    }
    return spenders;
  }
  return { method, params, read };
}

function readActivity(scripts: ScriptSet, item: unknown): Movement[] {
  const entry = asRecord(item, "an entry");
  const isSpend = entry.type === "spend";
  const { hex } = asRecord(isSpend ? entry.prevout_spk : entry.output_spk, "a script");
  const scriptId = scripts.indexOf(decodeHex(asText(hex, "a script's hex")));
  if (scriptId < 0) return [];
  const sats = toSats(entry.amount as number);
  if (!isSpend) {
    const coin = { txid: asHash(entry.txid, "txid"), vout: asInteger(entry.vout, "vout") };
    return [{ type: "received", ...coin, sats, scriptId, coinbase: false }];
  }
  return [{
    type: "spent",
    txid: asHash(entry.prevout_txid, "prevout_txid"),
    vout: asInteger(entry.prevout_vout, "prevout_vout"),
    sats,
    scriptId,
    spentBy: asHash(entry.spend_txid, "spend_txid"),
  }];
}

/** Gives what the mempool does to the scripts. The node holds its main lock while it searches. */
export function getMempoolActivity(scripts: ScriptSet): SourceCall<Movement[]> {
  const descriptors = Array.from(
    { length: scripts.size },
    (_, id) => `raw(${encodeHex(scripts.at(id))})`,
  );
  return {
    method: "getdescriptoractivity",
    params: [[], descriptors, true],
    read: (result) =>
      asList(asRecord(result).activity, "activity").flatMap((item) => readActivity(scripts, item)),
    isLarge: true,
  };
}
