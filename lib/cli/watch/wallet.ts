// `btc watch wallet`.

import { printable } from "../../common/text.ts";
import { type WalletEvent, watchWallet } from "../../watch/mod.ts";
import { defineCommand } from "../command.ts";
import { resolveConnection } from "../connection.ts";
import { OUTPUT_FLAGS, parseCount, POSITION_FLAGS } from "./flags.ts";
import { amountColumn, label, placeColumn } from "./lines.ts";
import { runWatch } from "./run.ts";

function noteOf(event: WalletEvent): string {
  if (!event.reverted) return event.coinbase ? "  coinbase" : "";
  const rival = event.replacedBy === undefined ? "" : ` by ${printable(event.replacedBy)}`;
  return `  ${label("reverted")}: ${event.reason}${rival}`;
}

function walletLine(event: WalletEvent): string {
  const columns = amountColumn(event.sats) + placeColumn(event.height);
  return `${label(event.type, "received")}${columns}  ${printable(event.txid)}${noteOf(event)}`;
}

export const walletCommand = defineCommand({
  name: "watch wallet",
  summary: "Print each transaction that changes the balance of a wallet.",
  flags: {
    ...OUTPUT_FLAGS,
    ...POSITION_FLAGS,
    confirmations: {
      kind: "value",
      placeholder: "n",
      help: "hold events back until their block has so many (default: 0, with the mempool)",
    },
  },
  connects: true,
  examples: ["btc watch wallet -regtest -rpcwallet=savings --from 0 --count 3 --state wallet.json"],
  run(invocation): Promise<void> {
    const text = invocation.flags.confirmations;
    const confirmations = text === "0" ? 0 : parseCount("confirmations", text);
    const { wallet } = resolveConnection(invocation.connection).client;
    return runWatch(invocation, {
      name: wallet === undefined ? "wallet" : `wallet ${wallet}`,
      open: (node, options) => watchWallet(node, { ...options, confirmations }),
      format: walletLine,
    });
  },
});
