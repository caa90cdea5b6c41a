// Events as aligned lines for people.

import { fromSats } from "../../bitcoin/amount.ts";
import type { BlockRef } from "../../bitcoin/references.ts";
import { printable } from "../../common/text.ts";
import type {
  AddressesEvent,
  BlockEvent,
  MempoolEvent,
  TransactionEvent,
} from "../../watch/mod.ts";
import { paint } from "../output.ts";

/** The colour of each word that says what happened. */
const LABEL_COLORS = {
  added: "green",
  confirmed: "green",
  connected: "green",
  received: "green",
  settled: "green",
  mempool: "yellow",
  removed: "yellow",
  sent: "yellow",
  spent: "yellow",
  disconnected: "red",
  dropped: "red",
  replaced: "red",
  reverted: "red",
  unconfirmed: "red",
} as const;

type Label = keyof typeof LABEL_COLORS;

const HEIGHT_WIDTH = 8;
/** All 21 million bitcoins fit, with their eight decimals. */
const AMOUNT_WIDTH = 17;

/** Colours `word`, and pads it to the width of the longest word that its column can hold. */
export function label(word: Label, longest: Label = word): string {
  return paint(LABEL_COLORS[word], word.padEnd(longest.length));
}

export function amountColumn(sats: bigint): string {
  return `${fromSats(sats).toFixed(8).padStart(AMOUNT_WIDTH)} BTC`;
}

/** The height of a block, or the word for none. */
export function placeColumn(height: number | null): string {
  return printable(String(height ?? "mempool").padStart(HEIGHT_WIDTH));
}

export function tipLine({ height, hash }: BlockRef): string {
  return printable(`${String(height).padStart(HEIGHT_WIDTH)}  ${hash}`);
}

export function blockLine(event: BlockEvent): string {
  return label(event.type, "disconnected") + tipLine(event);
}

function removalDetail({ reason, replacedBy, height }: MempoolEvent): string {
  if (reason === undefined || reason === "unknown") return "";
  const by = replacedBy === undefined ? "" : ` by ${replacedBy}`;
  const place = height === undefined ? "" : ` in block ${height}`;
  return `  ${reason}${by}${place}`;
}

export function mempoolLine(event: MempoolEvent): string {
  return `${label(event.type, "removed")}  ${printable(event.txid + removalDetail(event))}`;
}

function transactionDetail({ type, confirmations, height, replacedBy }: TransactionEvent): string {
  if (type === "confirmed") {
    const unit = confirmations === 1 ? "confirmation" : "confirmations";
    return `  ${confirmations} ${unit}, in block ${height}`;
  }
  if (type === "unconfirmed") return `  block ${height} was reorged away`;
  return replacedBy ? `  by ${replacedBy}` : "";
}

export function transactionLine(event: TransactionEvent): string {
  const text = printable(event.txid + transactionDetail(event));
  return `${label(event.type, "unconfirmed")}  ${text}`;
}

function coinColumns({ type, txid, vout, sats, height }: AddressesEvent): string {
  const coin = printable(`${txid}:${vout}`);
  return `${label(type, "received")}${amountColumn(sats)}${placeColumn(height)}  ${coin}`;
}

function revertedNote({ reverted }: AddressesEvent): string {
  return reverted ? `  ${label("reverted")}` : "";
}

/** The line of a stream of one address, which need not name it. */
export function addressLine(event: AddressesEvent): string {
  return coinColumns(event) + revertedNote(event);
}

/** The line of a stream of several addresses. A script without an address is given in hex. */
export function ownedAddressLine(event: AddressesEvent): string {
  return `${coinColumns(event)}  ${event.address ?? event.script}${revertedNote(event)}`;
}
