// The table of peers that `-netinfo` prints from level 1 on.

import { NETWORK_LABELS, type PeerInfo } from "./replies.ts";

/** Which columns the table has, beyond those that it always has. */
export interface PeerTableOptions {
  showsAddress: boolean;
  showsVersion: boolean;
  showsCpu: boolean;
  /** The time from which ages are counted, in seconds since 1970. */
  now: number;
}

interface Column {
  title: string;
  /** The cell's text for a peer. */
  text(peer: PeerInfo): string;
  /** The width to which each cell is padded, on its left unless `alignsLeft` is set. */
  width: number;
  alignsLeft?: boolean;
  /** The count of spaces before the column. Many have none, and may run into their neighbour. */
  gap?: number;
}

const CONNECTION_LABELS: ReadonlyMap<string, string> = new Map([
  ["outbound-full-relay", "full"],
  ["block-relay-only", "block"],
  ["manual", "manual"],
  ["feeler", "feeler"],
  ["addr-fetch", "addr"],
  ["private-broadcast", "priv"],
]);

/** The services that are not shown by their first letter. Core names only the first two. */
const SERVICE_LETTERS: ReadonlyMap<string, string> = new Map([
  ["NETWORK_LIMITED", "l"],
  ["P2P_V2", "2"],
  ["UTREEXO", "t"],
  ["UTREEXO_ARCHIVE", "T"],
  ["UTREEXO_TMP?", "y"],
  ["REDUCED_DATA?", "4"],
  ["BLAKE2B?", "B"],
]);

const SECOND = 1;
const MINUTE = 60;
const MAX_PING_MS = 999_999;

/** One letter for each service. */
export function serviceLetters(names: readonly string[]): string {
  return names.map((name) => SERVICE_LETTERS.get(name) ?? name.charAt(0).toLowerCase()).join("");
}

function pingText(seconds: number | undefined): string {
  if (seconds === undefined || seconds < 0) return "";
  const milliseconds = Math.round(seconds * 1000);
  return milliseconds > MAX_PING_MS ? "-" : `${milliseconds}`;
}

/** A count, or nothing for none. */
function countText(count: number | undefined): string {
  return count ? `${count}` : "";
}

function transportText({ transport_protocol_type: type = "v1" }: PeerInfo): string {
  return /^v.$/.test(type) ? type.slice(1) : "";
}

function highBandwidthText(peer: PeerInfo): string {
  return (peer.bip152_hb_to ? "." : " ") + (peer.bip152_hb_from ? "*" : " ");
}

function versionText({ version, subver }: PeerInfo): string {
  const text = `${version}${subver}`;
  // A peer that has not sent its version yet has the version 0.
  return text === "0" ? "" : text;
}

function columnsFor(peers: readonly PeerInfo[], options: PeerTableOptions): Column[] {
  /** The whole units that have passed since `time`, or nothing if it never was. */
  const since = (time: number, unit: number): string =>
    time ? `${Math.trunc((options.now - time) / unit)}` : "";
  /** A column that grows from its width to hold its longest cell. */
  const growing = (column: Column): Column => {
    const width = Math.max(column.width, ...peers.map((peer) => column.text(peer).length));
    return { ...column, width };
  };
  const columns: Column[] = [
    { title: "<->", width: 3, text: (peer) => peer.inbound ? "in" : "out" },
    {
      title: "type",
      gap: 1,
      width: 6,
      text: (peer) => CONNECTION_LABELS.get(peer.connection_type) ?? "",
    },
    { title: "net", gap: 1, width: 5, text: (peer) => NETWORK_LABELS.get(peer.network) ?? "" },
    growing({
      title: "serv",
      gap: 1,
      width: 6,
      text: (peer) => serviceLetters(peer.servicesnames),
    }),
    { title: "v", gap: 1, width: 2, text: transportText },
    { title: "mping", width: 7, text: (peer) => pingText(peer.minping) },
    { title: "ping", width: 7, text: (peer) => pingText(peer.pingtime) },
    { title: "send", width: 5, text: (peer) => since(peer.lastsend, SECOND) },
    { title: "recv", width: 5, text: (peer) => since(peer.lastrecv, SECOND) },
    {
      title: "txn",
      width: 5,
      text: (peer) => since(peer.last_transaction, MINUTE) || (peer.relaytxes === false ? "*" : ""),
    },
    { title: "blk", width: 5, text: (peer) => since(peer.last_block, MINUTE) },
    { title: "hb", gap: 2, width: 2, text: highBandwidthText },
    growing({
      title: "addrp",
      gap: 1,
      width: 5,
      text: (peer) => countText(peer.addr_processed) || (peer.addr_relay_enabled ? "" : "."),
    }),
    growing({ title: "addrl", width: 6, text: (peer) => countText(peer.addr_rate_limited) }),
  ];
  if (options.showsCpu) {
    columns.push({
      title: "cpu",
      width: 4,
      text: (peer) => countText(Math.round(peer.cpu_load ?? 0)),
    });
  }
  columns.push(growing({ title: "age", width: 5, text: (peer) => since(peer.conntime, MINUTE) }));
  if (peers.some((peer) => peer.mapped_as)) {
    columns.push({ title: "asmap", width: 7, text: (peer) => countText(peer.mapped_as) });
  }
  columns.push(growing({ title: "id", gap: 1, width: 2, text: (peer) => `${peer.id}` }));
  return columns;
}

/** The last two columns. The address is padded, and the version is as long as it is. */
function trailingColumns(peers: readonly PeerInfo[], options: PeerTableOptions): Column[] {
  const columns: Column[] = [];
  if (options.showsAddress) {
    const width = Math.max(...peers.map(({ addr }) => addr.length)) + 1;
    columns.push({ title: "address", width, alignsLeft: true, text: (peer) => peer.addr });
  }
  if (options.showsVersion) columns.push({ title: "version", width: 0, text: versionText });
  return columns;
}

function formatCells(columns: readonly Column[], textOf: (column: Column) => string): string {
  return columns.map((column) => {
    const { gap = 0, width, alignsLeft } = column;
    const text = textOf(column);
    return " ".repeat(gap) + (alignsLeft ? text.padEnd(width) : text.padStart(width));
  }).join("");
}

/** The line under the table that gives the units. */
function unitsLine(columns: readonly Column[]): string {
  const units: Readonly<Record<string, string>> = {
    mping: "ms",
    ping: "ms",
    send: "sec",
    recv: "sec",
    txn: "min",
    blk: "min",
    cpu: "‰",
    age: "min",
  };
  // bitcoin-cli does not move the units when the counts of addresses widen their columns.
  const narrowWidths: Readonly<Record<string, number>> = { addrp: 5, addrl: 6 };
  const narrow = columns.map((column) => {
    return { ...column, width: narrowWidths[column.title] ?? column.width };
  });
  return formatCells(narrow, ({ title }) => units[title] ?? "").trimEnd();
}

/** Inbound peers come first, and within each direction the nearest. */
function comparePeers(a: PeerInfo, b: PeerInfo): number {
  return Number(b.inbound) - Number(a.inbound) || (a.minping ?? -1) - (b.minping ?? -1);
}

/** The lines of the table: the titles, one line for each peer, and the units. */
export function peerTable(peers: readonly PeerInfo[], options: PeerTableOptions): string[] {
  const columns = columnsFor(peers, options);
  const trailing = trailingColumns(peers, options);
  const formatLine = (textOf: (column: Column) => string): string =>
    `${formatCells(columns, textOf)} ${formatCells(trailing, textOf)}`;
  return [
    formatLine(({ title }) => title),
    ...peers.toSorted(comparePeers).map((peer) => formatLine((column) => column.text(peer))),
    unitsLine(columns),
  ];
}
