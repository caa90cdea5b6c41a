// `btc call -addrinfo`: how many addresses of peers the node knows, for each network.

import { ProtocolError } from "../../../common/errors.ts";
import { isRecord } from "../../../common/json.ts";
import type { RpcClient } from "../../../rpc/client.ts";
import type { NetworkInfo } from "./replies.ts";

/** From Core 32 and its previews on, bitcoin-cli also counts addresses that have gone stale. */
const FIRST_VERSION_THAT_COUNTS_ALL = 319_900;

const COUNTED_NETWORKS = ["ipv4", "ipv6", "onion", "i2p", "cjdns"];

/** The count for each network, and last the `total`. */
type AddressCounts = Record<string, unknown>;

function oddReply(method: string): ProtocolError {
  return new ProtocolError(`Cannot show -addrinfo: the reply to ${method} is not like Core's`);
}

/** Counts every address in the node's tables. */
async function countAll(client: RpcClient): Promise<AddressCounts> {
  const tables = await client.call("getaddrmaninfo");
  if (!isRecord(tables)) throw oddReply("getaddrmaninfo");
  return Object.fromEntries(
    Object.entries(tables).map(([network, counts]) => {
      if (!isRecord(counts)) throw oddReply("getaddrmaninfo");
      return [network === "all_networks" ? "total" : network, counts.total];
    }),
  );
}

/** Counts the addresses that are recent and good enough to be passed on to peers. */
async function countGood(client: RpcClient): Promise<AddressCounts> {
  // A count of 0 asks for all of them.
  const addresses = await client.call("getnodeaddresses", [0]);
  if (!Array.isArray(addresses) || !addresses.every(isRecord)) throw oddReply("getnodeaddresses");
  const counts: AddressCounts = {};
  let total = 0;
  for (const name of COUNTED_NETWORKS) {
    const count = addresses.filter(({ network }) => network === name).length;
    counts[name] = count;
    total += count;
  }
  return { ...counts, total };
}

/** The counts as JSON text, made as the bitcoin-cli of the node's version makes them. */
export async function addrInfo(client: RpcClient): Promise<string> {
  const network = await client.call("getnetworkinfo") as NetworkInfo | null;
  const countsAll = (network?.version ?? 0) >= FIRST_VERSION_THAT_COUNTS_ALL;
  const counts = countsAll ? await countAll(client) : await countGood(client);
  return JSON.stringify({ addresses_known: counts });
}
