// Reads what a block does to scripts from `getblock` at verbosity 3, which shows what each input
// spends, however old that is.

import { toSats } from "../../bitcoin/amount.ts";
import type { BlockRef } from "../../bitcoin/references.ts";
import type { ScriptSet } from "../../bitcoin/script_set.ts";
import { decodeHex } from "../../common/hex.ts";
import { absentBlock } from "../failures.ts";
import type { BlockMovements, Movement } from "../source.ts";
import { asHash, asInteger, asList, asRecord, asText, type SourceCall } from "./calls.ts";
import { getBlock } from "./get_block.ts";

const WITH_PREVOUTS = 3;

/** The value and the script of an output, if it pays to one of `scripts`. */
function match(scripts: ScriptSet, value: unknown): { sats: bigint; scriptId: number } | undefined {
  const output = asRecord(value, "an output");
  const { hex } = asRecord(output.scriptPubKey, "scriptPubKey");
  const scriptId = scripts.indexOf(decodeHex(asText(hex, "scriptPubKey.hex")));
  return scriptId < 0 ? undefined : { sats: toSats(output.value as number), scriptId };
}

function readMovements(ref: BlockRef, scripts: ScriptSet, result: unknown): BlockMovements | Error {
  const movements: Movement[] = [];
  for (const entry of asList(asRecord(result).tx, "tx")) {
    const transaction = asRecord(entry, "a transaction");
    const txid = asText(transaction.txid, "txid");
    let coinbase = false;
    for (const item of asList(transaction.vin, "vin")) {
      const input = asRecord(item, "an input");
      coinbase = input.txid === undefined;
      if (coinbase) continue;
      if (input.prevout === undefined) {
        return absentBlock(ref, "its inputs come without prevout, which tells what they spend");
      }
      const found = match(scripts, input.prevout);
      if (found === undefined) continue;
      const coin = { txid: asHash(input.txid, "txid"), vout: asInteger(input.vout, "vout") };
      movements.push({ type: "spent", ...coin, ...found, spentBy: txid });
    }
    for (const [vout, output] of asList(transaction.vout, "vout").entries()) {
      const found = match(scripts, output);
      if (found !== undefined) movements.push({ type: "received", txid, vout, ...found, coinbase });
    }
  }
  return { height: ref.height, hash: ref.hash, movements, scriptCount: scripts.size };
}

/** Gives a block's movements, or the error that says why the node cannot tell them. */
export function getMovements(
  ref: BlockRef,
  scripts: ScriptSet,
): SourceCall<BlockMovements | Error> {
  return getBlock(ref, WITH_PREVOUTS, (result) => readMovements(ref, scripts, result));
}
