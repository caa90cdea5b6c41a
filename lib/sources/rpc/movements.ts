// Reads what a block does to a script from `getblock` at verbosity 3, which shows what each input
// spends, however old that is.

import { toSats } from "../../bitcoin/amount.ts";
import type { BlockRef } from "../../bitcoin/references.ts";
import { absentBlock } from "../failures.ts";
import type { Movement } from "../source.ts";
import { asHash, asInteger, asList, asRecord, asText, type SourceCall } from "./calls.ts";
import { getBlock } from "./get_block.ts";

const WITH_PREVOUTS = 3;

/** The value of an output if it pays to `script`. */
function satsTo(script: string, value: unknown): bigint | undefined {
  const output = asRecord(value, "an output");
  const { hex } = asRecord(output.scriptPubKey, "scriptPubKey");
  return asText(hex, "scriptPubKey.hex") === script ? toSats(output.value as number) : undefined;
}

function readMovements(ref: BlockRef, script: string, result: unknown): Movement[] | Error {
  const movements: Movement[] = [];
  for (const entry of asList(asRecord(result).tx, "tx")) {
    const transaction = asRecord(entry, "a transaction");
    const txid = asText(transaction.txid, "txid");
    for (const item of asList(transaction.vin, "vin")) {
      const input = asRecord(item, "an input");
      const isCoinbase = input.txid === undefined;
      if (isCoinbase) continue;
      if (input.prevout === undefined) {
        return absentBlock(ref, "its inputs come without prevout, which tells what they spend");
      }
      const sats = satsTo(script, input.prevout);
      if (sats === undefined) continue;
      const coin = { txid: asHash(input.txid, "txid"), vout: asInteger(input.vout, "vout") };
      movements.push({ type: "spent", ...coin, sats, spentBy: txid });
    }
    for (const [vout, output] of asList(transaction.vout, "vout").entries()) {
      const sats = satsTo(script, output);
      if (sats !== undefined) movements.push({ type: "received", txid, vout, sats });
    }
  }
  return movements;
}

/** Gives a block's movements, or the error that says why the node cannot tell them. */
export function getMovements(ref: BlockRef, script: string): SourceCall<Movement[] | Error> {
  return getBlock(ref, WITH_PREVOUTS, (result) => readMovements(ref, script, result));
}
