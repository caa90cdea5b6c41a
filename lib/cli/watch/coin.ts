// `btc watch coin`, whose exit code tells a script that a coin is spent.

import type { Outpoint } from "../../bitcoin/references.ts";
import { BtcError } from "../../common/errors.ts";
import { encodeHex } from "../../common/hex.ts";
import { printable } from "../../common/text.ts";
import type { RpcClient } from "../../rpc/client.ts";
import { outpointKey } from "../../sources/outpoints.ts";
import { CoinPosition } from "../../watch/coin_position.ts";
import { parseCursor } from "../../watch/cursor.ts";
import { type CoinEvent, type CoinOptions, type Progress, watchCoin } from "../../watch/mod.ts";
import { defineCommand, UsageError } from "../command.ts";
import { OUTPUT_FLAGS, parseCount, POSITION_FLAGS } from "./flags.ts";
import { label, placeColumn } from "./lines.ts";
import { runWatch } from "./run.ts";

/** An event as it is printed, with its transaction in hex. */
type PrintedEvent = Omit<CoinEvent, "transaction"> & { hex: string };

function parseCoin(text: string): Outpoint {
  const match = /^([\da-f]{64}):(\d{1,9})$/.exec(text.toLowerCase());
  if (match !== null) return { txid: match[1], vout: Number(match[2]) };
  throw new UsageError("A coin is a txid of 64 hex digits, a colon, and the index of an output");
}

function coinLine({ spentBy, height, reverted }: PrintedEvent): string {
  const note = reverted ? `  ${label("reverted")}` : "";
  return `${label("spent")}${placeColumn(height)}  by ${printable(spentBy)}${note}`;
}

/** The stream's events. It throws if `until` ends them before the spend is deep enough. */
async function* printedEvents(
  node: RpcClient,
  coin: Outpoint,
  options: CoinOptions & { confirmations: number },
): AsyncIterable<PrintedEvent> {
  const { confirmations, until } = options;
  let newestCursor = "";
  let height = until ?? Infinity;
  function onProgress(progress: Progress): void {
    newestCursor = progress.cursor;
    height = Math.max(until ?? Infinity, progress.height);
    options.onProgress?.(progress);
  }
  for await (const { transaction, ...event } of watchCoin(node, coin, { ...options, onProgress })) {
    newestCursor = event.cursor;
    yield { ...event, hex: encodeHex(transaction.raw) };
  }
  const position = new CoinPosition(coin, parseCursor(newestCursor));
  if (position.confirmationsAt(height) >= confirmations) return;
  throw new BtcError(
    `No spend of the coin has reached --confirmations ${confirmations} by the height of --until`,
  );
}

export const coinCommand = defineCommand({
  name: "watch coin",
  summary: "Print the transaction that spends a coin. It needs no wallet and no index.",
  args: [{ name: "txid:vout", help: "the coin" }],
  flags: {
    ...OUTPUT_FLAGS,
    ...POSITION_FLAGS,
    confirmations: {
      kind: "value",
      placeholder: "n",
      help: "exit with 0 when the spend has so many (default: 1)",
    },
  },
  connects: true,
  examples: ['btc watch coin "$COIN" -regtest --json'],
  run(invocation): Promise<void> {
    const coin = parseCoin(invocation.args[0]);
    const confirmations = parseCount("confirmations", invocation.flags.confirmations) ?? 1;
    return runWatch(invocation, {
      name: `coin ${outpointKey(coin)}`,
      open: (node, options) => printedEvents(node, coin, { ...options, confirmations }),
      format: coinLine,
    });
  },
});
