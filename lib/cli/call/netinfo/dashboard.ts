// `btc call -netinfo`, in the layout of the bitcoin-cli that comes with the node.

import manifest from "../../../../deno.json" with { type: "json" };
import {
  ForbiddenError,
  ProtocolError,
  RpcError,
  UnsupportedError,
} from "../../../common/errors.ts";
import { isRecord } from "../../../common/json.ts";
import { printable } from "../../../common/text.ts";
import type { RpcClient } from "../../../rpc/client.ts";
import { UsageError } from "../../command.ts";
import { peerTable, serviceLetters } from "./peer_table.ts";
import { isKnots, NETWORK_LABELS, type NetworkInfo, type PeerInfo } from "./replies.ts";

/** Older nodes do not say what kind of connection a peer has. This is Core 0.21 and its previews. */
const OLDEST_VERSION = 209_900;
/** From Core 30 and its previews on, the node's own services are shown. */
const FIRST_VERSION_WITH_SERVICES = 299_900;

const MAX_LEVEL = 4;
const MAX_LEVEL_ARGUMENT = 255;
const LEVELS_WITH_ADDRESS = [2, 4];
const LEVELS_WITH_VERSION = [3, 4];

/** A node never lists these as reachable, so they get a column only when they have peers. */
const UNLISTED_NETWORKS = ["not_publicly_routable", "internal"];
const ROW_TITLE_WIDTH = 5;
const COUNT_WIDTH = 8;
const PORT_AND_SCORE_WIDTH = 6;

/** What the arguments of `-netinfo` ask for. */
interface DashboardRequest {
  level: number;
  isOutboundOnly: boolean;
}

function badArgument(rule: string): UsageError {
  return new UsageError(`${rule}: see btc call -netinfo help`);
}

/** As in bitcoin-cli, words after the second are ignored. */
function parseArguments([level = "0", filter]: readonly string[]): DashboardRequest {
  if (!/^\d+$/.test(level) || Number(level) > MAX_LEVEL_ARGUMENT) {
    throw badArgument(`The level of -netinfo is a number from 0 to ${MAX_LEVEL}`);
  }
  const isOutboundOnly = filter === "outonly" || filter === "o";
  if (filter !== undefined && (!isOutboundOnly || Number(level) === 0)) {
    throw badArgument("Only outonly may follow the level of -netinfo, and only a level above 0");
  }
  return { level: Math.min(Number(level), MAX_LEVEL), isOutboundOnly };
}

function showsServices(network: NetworkInfo): boolean {
  return network.version >= FIRST_VERSION_WITH_SERVICES || isKnots(network);
}

function titleLine(network: NetworkInfo, chain: string, level: number): string {
  const chainLabel = chain === "test" ? "testnet" : chain;
  const parts = [
    chain === "main"
      ? `btc client v${manifest.version}`
      : `btc client v${manifest.version} ${chainLabel}`,
    `server ${network.protocolversion}${network.subversion}`,
  ];
  if (level > 0 && showsServices(network)) {
    parts.push(`services ${serviceLetters(network.localservicesnames)}`);
  }
  return parts.join(" - ");
}

/** The table of how many peers each network has, in each direction. */
function countTable(peers: readonly PeerInfo[], { networks }: NetworkInfo): string[] {
  const count = (among: readonly PeerInfo[], field: keyof PeerInfo, value: string): number =>
    among.filter((peer) => peer[field] === value).length;
  const formatRow = (title: string, cells: readonly (string | number)[]): string =>
    title.padEnd(ROW_TITLE_WIDTH) + cells.map((cell) => `${cell}`.padStart(COUNT_WIDTH)).join("");
  const shownNetworks = [
    ...networks.filter(({ reachable }) => reachable).map(({ name }) => name),
    ...UNLISTED_NETWORKS.filter((name) => count(peers, "network", name) > 0),
  ].filter((name) => NETWORK_LABELS.has(name));
  const countsOf = (among: readonly PeerInfo[]): number[] => [
    ...shownNetworks.map((name) => count(among, "network", name)),
    among.length,
  ];
  const titles = [...shownNetworks.map((name) => NETWORK_LABELS.get(name)!), "total", "block"];
  const outbound = countsOf(peers.filter((peer) => !peer.inbound));
  outbound.push(count(peers, "connection_type", "block-relay-only"));
  const manualCount = count(peers, "connection_type", "manual");
  if (manualCount > 0) {
    titles.push("manual");
    outbound.push(manualCount);
  }
  return [
    formatRow("", titles),
    formatRow("in", countsOf(peers.filter((peer) => peer.inbound))),
    formatRow("out", outbound),
    formatRow("total", countsOf(peers)),
  ];
}

function localServicesLine({ localservicesnames }: NetworkInfo): string {
  return `Local services: ${localservicesnames.join(", ").toLowerCase().replaceAll("_", " ")}`;
}

function localAddressLines({ localaddresses }: NetworkInfo): string[] {
  if (localaddresses.length === 0) return ["Local addresses: n/a", ""];
  const width = Math.max(...localaddresses.map(({ address }) => address.length)) + 1;
  const pad = (value: number): string => `${value}`.padStart(PORT_AND_SCORE_WIDTH);
  const rows = localaddresses.map(({ address, port, score }) => {
    return `${address.padEnd(width)}    port ${pad(port)}    score ${pad(score)}`;
  });
  return ["Local addresses", ...rows];
}

function formatDashboard(
  allPeers: readonly PeerInfo[],
  network: NetworkInfo,
  chain: string,
  { level, isOutboundOnly }: DashboardRequest,
): string {
  const peers = allPeers.filter((peer) => NETWORK_LABELS.has(peer.network));
  const listedPeers = isOutboundOnly ? peers.filter((peer) => !peer.inbound) : peers;
  const sections = [[titleLine(network, chain, level)]];
  if (level > 0 && listedPeers.length > 0) {
    sections.push(peerTable(listedPeers, {
      showsAddress: LEVELS_WITH_ADDRESS.includes(level),
      showsVersion: LEVELS_WITH_VERSION.includes(level),
      showsCpu: isKnots(network),
      now: Math.floor(Date.now() / 1000),
    }));
  }
  sections.push(countTable(peers, network));
  if (level === 0 && showsServices(network)) sections.push([localServicesLine(network)]);
  sections.push(localAddressLines(network));
  // A peer chooses its user agent, which must neither command a terminal nor forge a line.
  return sections.map((lines) => lines.map((line) => printable(line) + "\n").join("")).join("\n");
}

/** A URL says nothing of the network, so the node is asked, unless it refuses to say. */
async function chainOf(client: RpcClient, chainOfFlags: string): Promise<string> {
  try {
    const info = await client.call("getblockchaininfo");
    return isRecord(info) && typeof info.chain === "string" ? info.chain : chainOfFlags;
  } catch (error) {
    if (error instanceof ForbiddenError || error instanceof RpcError) return chainOfFlags;
    throw error;
  }
}

/** The dashboard that the arguments of `-netinfo` ask for, ready to be printed. */
export async function netInfo(
  client: RpcClient,
  args: readonly string[],
  chainOfFlags: string,
): Promise<string> {
  const request = parseArguments(args);
  const network = await client.call("getnetworkinfo") as NetworkInfo;
  const chain = await chainOf(client, chainOfFlags);
  const peers = await client.call("getpeerinfo") as PeerInfo[];
  if (network?.version < OLDEST_VERSION) {
    throw new UnsupportedError("Cannot show -netinfo: it needs Bitcoin Core 0.21 or later");
  }
  try {
    return formatDashboard(peers, network, chain, request);
  } catch (cause) {
    // A hosted node may leave fields out of its replies.
    if (!(cause instanceof TypeError)) throw cause;
    const reason = "the reply to getpeerinfo or getnetworkinfo lacks fields that Core's has";
    throw new ProtocolError(`Cannot show -netinfo: ${reason}`, { cause });
  }
}
