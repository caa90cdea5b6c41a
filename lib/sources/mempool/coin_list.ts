// The coins that one transaction spends and makes, packed into one array of bytes. A mempool has
// hundreds of thousands of them, and as objects they would take several times the memory.

import { HASH_BYTES } from "../../bitcoin/hash.ts";
import { Reader } from "../../bitcoin/reader.ts";
import type { Outpoint } from "../../bitcoin/references.ts";
import type { ScriptSet } from "../../bitcoin/script_set.ts";
import { readOutput, type TxOutput } from "../../bitcoin/transaction.ts";
import { Writer } from "../../bitcoin/writer.ts";
import type { Movement } from "../source.ts";

const SUBJECT = "a list of coins";
const SATS_BYTES = 8;
const OUTPOINT_BYTES = HASH_BYTES + 4;

/** A coin that an input spends. */
export type SpentCoin = Outpoint & TxOutput;

/** Packs the outputs as a transaction has them, and then each spent coin with its outpoint. */
export function packCoins(outputs: readonly TxOutput[], spent: readonly SpentCoin[]): Uint8Array {
  const writer = new Writer();
  writer.count(outputs.length);
  for (const { sats, script } of outputs) writer.int64(sats, "sats").data(script);
  writer.count(spent.length);
  for (const { txid, vout, sats, script } of spent) {
    writer.hash(txid).uint32(vout, "vout").int64(sats, "sats").data(script);
  }
  return writer.finish();
}

/** The outputs of a packed transaction. */
export function unpackOutputs(packed: Uint8Array): TxOutput[] {
  return new Reader(packed, SUBJECT).list(readOutput);
}

/** Steps over an amount and a script, and gives the id that the script has, or -1. */
function matchOutput(reader: Reader, scripts: ScriptSet): number {
  reader.skip(SATS_BYTES);
  const start = reader.skip(reader.count());
  return scripts.indexOf(reader.bytes, start, reader.offset);
}

function readerAt(packed: Uint8Array, offset: number): Reader {
  const reader = new Reader(packed, SUBJECT);
  reader.skip(offset);
  return reader;
}

/** What the packed transaction `txid` does to the scripts: its inputs first, then its outputs. */
export function matchCoins(txid: string, packed: Uint8Array, scripts: ScriptSet): Movement[] {
  const reader = new Reader(packed, SUBJECT);
  const received: Movement[] = [];
  const outputCount = reader.count();
  for (let vout = 0; vout < outputCount; vout++) {
    const start = reader.offset;
    const scriptId = matchOutput(reader, scripts);
    if (scriptId < 0) continue;
    const sats = readerAt(packed, start).int64();
    received.push({ type: "received", txid, vout, sats, scriptId, coinbase: false });
  }

  const spent: Movement[] = [];
  const inputCount = reader.count();
  for (let index = 0; index < inputCount; index++) {
    const start = reader.skip(OUTPOINT_BYTES);
    const scriptId = matchOutput(reader, scripts);
    if (scriptId < 0) continue;
    const fields = readerAt(packed, start);
    const coin = { txid: fields.hash(), vout: fields.uint32(), sats: fields.int64() };
    spent.push({ type: "spent", ...coin, scriptId, spentBy: txid });
  }
  return spent.concat(received);
}
