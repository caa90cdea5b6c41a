// `btc broadcast`: sends a signed transaction, and stays with it until it is confirmed.

import type { Timelock } from "../bitcoin/timelock.ts";
import { BtcError, messageOf } from "../common/errors.ts";
import { printable } from "../common/text.ts";
import type { BroadcastEvent } from "../pay/broadcaster.ts";
import { readSigned } from "../pay/submit.ts";
import { broadcastUntilConfirmed } from "../pay/until_confirmed.ts";
import { type Command, defineCommand, UsageError } from "./command.ts";
import { openConnection } from "./connection.ts";
import { OutputClosed } from "./errors.ts";
import { paint, print, printJson, warn } from "./output.ts";
import { parseCount } from "./watch/flags.ts";
import { StatusPrinter } from "./watch/status.ts";

const EVENT_COLORS = {
  waiting: "yellow",
  mempool: "yellow",
  dropped: "red",
  confirmed: "green",
  unconfirmed: "red",
  conflicted: "red",
} as const;

const LABEL_WIDTH = "unconfirmed".length;

function describeLock(lock: Timelock): string {
  if (lock.type === "height") return `height ${lock.height}`;
  if (lock.type === "time") return new Date(lock.time * 1000).toISOString();
  const coin = `${lock.coin.txid}:${lock.coin.vout}`;
  if (lock.type === "blocks") return `confirmation ${lock.blocks} of ${coin}`;
  return `${lock.seconds} seconds after the confirmation of ${coin}`;
}

function detailOf(event: BroadcastEvent): string {
  const { type, confirmations, height, replacedBy, reason, locks = [] } = event;
  if (type === "confirmed") {
    const unit = confirmations === 1 ? "confirmation" : "confirmations";
    return `${confirmations} ${unit}, in block ${height}`;
  }
  if (type === "unconfirmed") return `block ${height} was reorged away`;
  if (type === "conflicted") {
    const place = height === undefined ? "the mempool" : `block ${height}`;
    return `by ${replacedBy ?? "another transaction"}, in ${place}`;
  }
  if (locks.length > 0) return `${reason}: locked until ${locks.map(describeLock).join(" and ")}`;
  return reason ?? "";
}

function eventLine(event: BroadcastEvent): string {
  const label = paint(EVENT_COLORS[event.type], event.type.padEnd(LABEL_WIDTH));
  return `${label}  ${printable(`${event.txid}  ${detailOf(event)}`.trimEnd())}`;
}

function parseTransaction(hex: string): Uint8Array {
  try {
    return readSigned(hex).raw;
  } catch (cause) {
    throw new UsageError(messageOf(cause), { cause });
  }
}

const broadcastCommand = defineCommand({
  name: "broadcast",
  summary: "Send a signed transaction, and keep sending it until it is confirmed or conflicted.",
  args: [{ name: "hex", help: "the signed transaction" }],
  flags: {
    confirmations: {
      kind: "value",
      placeholder: "n",
      help: "exit with 0 when it has so many; 0 waits only for the mempool (default: 1)",
    },
    json: { kind: "switch", help: "print one object an event" },
  },
  connects: true,
  examples: ['btc broadcast "$HEX" -regtest --confirmations 1'],
  async run(invocation): Promise<void> {
    const { args, flags, connection } = invocation;
    const transaction = parseTransaction(args[0]);
    const endsAtMempool = flags.confirmations === "0";
    const confirmations = endsAtMempool ? 1 : parseCount("confirmations", flags.confirmations);
    const { signal } = invocation;
    await using node = await openConnection(connection, signal);
    using statuses = new StatusPrinter(warn);
    const events = broadcastUntilConfirmed(node, transaction, {
      confirmations,
      signal,
      onStatus: (status) => statuses.report(status),
    });
    try {
      for await (const event of events) {
        if (flags.json) printJson(event);
        else print(eventLine(event));
        if (event.type === "conflicted") {
          throw new BtcError("Another transaction spends one of its coins", { sent: true });
        }
        if (endsAtMempool && event.type === "mempool") return;
      }
    } catch (error) {
      if (!(error instanceof OutputClosed)) throw error;
      // Other commands end quietly here, but the exit code 0 would say that it is confirmed.
      throw new BtcError("Standard output was closed before the last event", { sent: true });
    }
  },
});

export const commands: Command[] = [broadcastCommand];
