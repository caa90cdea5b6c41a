// The commands of `btc watch`, one for each stream.

import { isHash } from "../../bitcoin/hash.ts";
import { encodeHex } from "../../common/hex.ts";
import { watchMempool, watchTips, watchTransaction } from "../../watch/mod.ts";
import { type Command, defineCommand, UsageError } from "../command.ts";
import { addressCommand } from "./address.ts";
import { blocksCommand } from "./blocks.ts";
import { coinCommand } from "./coin.ts";
import { feesCommand } from "./fees.ts";
import { OUTPUT_FLAGS, parseCount, POSITION_FLAGS } from "./flags.ts";
import { ConfirmationGoal } from "./goal.ts";
import { mempoolLine, tipLine, transactionLine } from "./lines.ts";
import { runWatch } from "./run.ts";
import { walletCommand } from "./wallet.ts";

const tipsCommand = defineCommand({
  name: "watch tips",
  summary: "Print the tip, and then each new one.",
  flags: {
    ...OUTPUT_FLAGS,
    until: {
      kind: "value",
      placeholder: "height",
      help: "exit after a tip of at least this height",
    },
  },
  connects: true,
  examples: ["btc watch tips -regtest --json --count 1"],
  run(invocation): Promise<void> {
    return runWatch(invocation, {
      name: "tips",
      open: (node, { signal, onStatus, until }) => watchTips(node, { signal, onStatus, until }),
      format: tipLine,
    });
  },
});

const transactionCommand = defineCommand({
  name: "watch tx",
  summary: "Print what becomes of a transaction. It needs no wallet and no index.",
  args: [{ name: "txid", help: "the transaction" }],
  flags: {
    ...OUTPUT_FLAGS,
    ...POSITION_FLAGS,
    confirmations: { kind: "value", placeholder: "n", help: "exit with 0 when it has so many" },
  },
  connects: true,
  examples: ['btc watch tx "$TXID" -regtest --from 0 --confirmations 1'],
  run(invocation): Promise<void> {
    const txid = invocation.args[0].toLowerCase();
    const wanted = parseCount("confirmations", invocation.flags.confirmations);
    if (!isHash(txid)) throw new UsageError("A txid is 64 hex digits");
    return runWatch(invocation, {
      name: `tx ${txid}`,
      open: (node, options) => watchTransaction(node, txid, options),
      format: transactionLine,
      goal: wanted === undefined ? undefined : new ConfirmationGoal(txid, wanted),
    });
  },
});

const mempoolCommand = defineCommand({
  name: "watch mempool",
  summary: "Print what is in the mempool, and then what enters and leaves it.",
  flags: {
    ...OUTPUT_FLAGS,
    existing: { kind: "negation", help: "leave out what is there at the start" },
    transactions: {
      kind: "switch",
      help: "fetch each transaction, to tell replaced from dropped; --json gives its hex",
    },
  },
  connects: true,
  examples: ["btc watch mempool -regtest --count 1"],
  run(invocation): Promise<void> {
    const { existing, transactions } = invocation.flags;
    return runWatch(invocation, {
      name: "mempool",
      open: (node, { signal, onStatus }) =>
        watchMempool(node, { signal, onStatus, existing, transactions }),
      format: mempoolLine,
      toJson: ({ transaction, ...event }) =>
        transaction ? { ...event, hex: encodeHex(transaction.raw) } : event,
    });
  },
});

export const commands: Command[] = [
  tipsCommand,
  blocksCommand,
  transactionCommand,
  addressCommand,
  mempoolCommand,
  walletCommand,
  coinCommand,
  feesCommand,
];
