// `btc watch blocks`.

import { fromSats } from "../../bitcoin/amount.ts";
import type { DecodedTransaction } from "../../bitcoin/transaction.ts";
import { encodeHex } from "../../common/hex.ts";
import { type BlockEvent, type BlockForms, followChain } from "../../watch/mod.ts";
import { defineCommand, UsageError } from "../command.ts";
import { HOLD_BACK_FLAGS, OUTPUT_FLAGS, parseCount, POSITION_FLAGS } from "./flags.ts";
import { blockLine } from "./lines.ts";
import { runWatch } from "./run.ts";

type Form = keyof BlockForms;
type Event = BlockEvent & { block?: BlockForms[Form] | null };

const FORMS: readonly Form[] = ["raw", "decoded", "prevouts"];

function parseForm(text: string | undefined): Form | undefined {
  const form = FORMS.find((each) => each === text);
  if (text === undefined || form !== undefined) return form;
  throw new UsageError("--blocks takes raw, decoded or prevouts");
}

/** A copy of `value` in which all bytes are hex. */
function withHex(value: unknown): unknown {
  if (value instanceof Uint8Array) return encodeHex(value);
  if (Array.isArray(value)) return value.map(withHex);
  if (typeof value !== "object" || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, withHex(each)]));
}

/** Leaves out `raw`, which only repeats the other fields. */
function printedFieldsOf(transaction: DecodedTransaction): object {
  const { raw: _, txid, wtxid, vsize, ...fields } = transaction;
  return { txid, wtxid, vsize, ...fields };
}

function toJson(event: Event): object {
  const { block } = event;
  if (!block) return event;
  if (block instanceof Uint8Array) return { ...event, block: encodeHex(block) };
  const transactions = block.transactions.map(printedFieldsOf);
  return { ...event, block: withHex({ ...block, transactions }) };
}

function summaryOf(block: Event["block"]): string {
  if (!block) return "";
  if (block instanceof Uint8Array) return `  ${block.length} bytes`;
  const { length } = block.transactions;
  const count = `  ${length} ${length === 1 ? "transaction" : "transactions"}`;
  const fees = block.transactions.flatMap((each) => "fee" in each ? [each.fee as bigint] : []);
  if (fees.length === 0) return count;
  return `${count}, ${fromSats(fees.reduce((sum, fee) => sum + fee)).toFixed(8)} BTC in fees`;
}

export const blocksCommand = defineCommand({
  name: "watch blocks",
  summary: "Print every block that joins or leaves the chain, once and in order.",
  flags: {
    ...OUTPUT_FLAGS,
    ...POSITION_FLAGS,
    ...HOLD_BACK_FLAGS,
    allowPruned: { kind: "switch", help: "start even at blocks that the node has pruned" },
    blocks: {
      kind: "value",
      placeholder: "form",
      help: "also read each block: raw, decoded, or prevouts for what it spends and its fees",
    },
  },
  connects: true,
  examples: [
    "btc watch blocks -regtest --from 0 --count 3 --state blocks.json",
    "btc watch blocks -regtest --from 0 --count 1 --blocks prevouts --json",
  ],
  run(invocation): Promise<void> {
    const { allowPruned } = invocation.flags;
    const confirmations = parseCount("confirmations", invocation.flags.confirmations);
    const blocks = parseForm(invocation.flags.blocks);
    return runWatch<Event>(invocation, {
      name: "blocks",
      open: (node, options) =>
        followChain(node, { ...options, confirmations, allowPruned, blocks }),
      format: (event) => blockLine(event) + summaryOf(event.block),
      toJson,
    });
  },
});
