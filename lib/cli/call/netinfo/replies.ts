// The parts of the node's replies that `-netinfo` shows. Times are seconds since 1970, and 0 means
// never. Durations are seconds.

/** A member of what `getpeerinfo` gives. */
export interface PeerInfo {
  id: number;
  addr: string;
  network: string;
  inbound: boolean;
  connection_type: string;
  transport_protocol_type?: string;
  servicesnames: string[];
  version: number;
  /** The user agent, which the peer chooses freely. */
  subver: string;
  conntime: number;
  lastsend: number;
  lastrecv: number;
  last_transaction: number;
  last_block: number;
  minping?: number;
  pingtime?: number;
  relaytxes?: boolean;
  bip152_hb_to: boolean;
  bip152_hb_from: boolean;
  addr_relay_enabled?: boolean;
  addr_processed?: number;
  addr_rate_limited?: number;
  mapped_as?: number;
  /** Only Knots has this. It is in thousandths of the connection's age. */
  cpu_load?: number;
}

/** What `getnetworkinfo` gives. */
export interface NetworkInfo {
  version: number;
  subversion: string;
  protocolversion: number;
  localservicesnames: string[];
  networks: { name: string; reachable: boolean }[];
  localaddresses: { address: string; port: number; score: number }[];
}

/** The short name of each network. As in bitcoin-cli, a peer of any other is left out. */
export const NETWORK_LABELS: ReadonlyMap<string, string> = new Map([
  ["not_publicly_routable", "npr"],
  ["ipv4", "ipv4"],
  ["ipv6", "ipv6"],
  ["onion", "onion"],
  ["i2p", "i2p"],
  ["cjdns", "cjdns"],
  ["internal", "int"],
]);

/** Whether the node is Bitcoin Knots, whose bitcoin-cli prints more than Core's does. */
export function isKnots({ subversion }: NetworkInfo): boolean {
  return subversion.includes("/Knots:");
}
