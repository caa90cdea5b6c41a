// Events as aligned lines for people.

import { fromSats } from "../../bitcoin/amount.ts";
import type { BlockRef } from "../../bitcoin/references.ts";
import { printable } from "../../common/text.ts";
import type { AddressEvent, BlockEvent, MempoolEvent, TransactionEvent } from "../../watch/mod.ts";
import { paint } from "../output.ts";

const GOOD = ["connected", "confirmed", "received", "added"];
const BAD = ["disconnected", "unconfirmed", "replaced", "dropped", "reverted"];

const label = (type: string, width: number): string =>
  paint(GOOD.includes(type) ? "green" : BAD.includes(type) ? "red" : "yellow", type.padEnd(width));

export const tipLine = ({ height, hash }: BlockRef): string =>
  printable(`${`${height}`.padStart(8)}  ${hash}`);

export const blockLine = (event: BlockEvent): string => `${label(event.type, 12)}${tipLine(event)}`;

export const mempoolLine = ({ type, txid }: MempoolEvent): string =>
  `${label(type, 7)}  ${printable(txid)}`;

export function transactionLine(
  { type, txid, confirmations, height, replacedBy }: TransactionEvent,
): string {
  const detail = type === "confirmed"
    ? `  ${confirmations} confirmation${confirmations === 1 ? "" : "s"}, in block ${height}`
    : type === "unconfirmed"
    ? `  block ${height} was reorged away`
    : replacedBy && `  by ${replacedBy}`;
  return `${label(type, 11)}  ${printable(txid + (detail ?? ""))}`;
}

export function addressLine({ type, txid, vout, sats, height, reverted }: AddressEvent): string {
  const amount = `${fromSats(sats).toFixed(8).padStart(17)} BTC`;
  const place = printable(`${`${height ?? "mempool"}`.padStart(8)}  ${txid}:${vout}`);
  return `${label(type, 8)}${amount}${place}${reverted ? `  ${label("reverted", 0)}` : ""}`;
}
