// Asks a node of a failover list which network it is on, and whether it has caught up.

import type { Network } from "../bitcoin/address.ts";
import { ForbiddenError, RpcError, UnsupportedError } from "../common/errors.ts";
import { isRecord } from "../common/json.ts";
import type { Params } from "./message.ts";
import { probe } from "./probe.ts";
import { isTransient, mayRefuseBatch } from "./resend.ts";
import type { RpcTransport } from "./transport.ts";

/** A healthy node may know of a block or two that it is still fetching. */
const MAX_HEALTHY_LAG = 2;

const NETWORK_OF_GENESIS: ReadonlyMap<unknown, Network> = new Map([
  ["000000000019d6689c085ae165831e934ff763ae46a2a6c172b3f1b60a8ce26f", "main"],
  ["000000000933ea01ad0ee984209779baaec3ced90fa3f408719526f8d77f4943", "test"],
  ["00000000da84f2bafbbc53dee25a72ae507ff4914b867c565be350b0da8bf043", "testnet4"],
  ["00000008819873e925422c1ff0f99f7cc9bbb232af63a077a480a3633bee1ef6", "signet"],
  ["0f9188f13cb7b2c71f2a335e3a4fc328bf5beb436012afca590b1a11466e2206", "regtest"],
]);

export interface Health {
  /** It is `undefined` if the node answers neither question that would tell. */
  readonly network: string | undefined;
  readonly isCatchingUp: boolean;
}

/** Whether the node, or a proxy before it, answered that it does not serve this method. */
function isBarred(error: unknown): boolean {
  if (error instanceof ForbiddenError || error instanceof UnsupportedError) return true;
  return !isTransient(error) && (error instanceof RpcError || mayRefuseBatch(error));
}

/** Fails if the node does not answer within `timeout` milliseconds, or is warming up. */
export async function checkHealth(transport: RpcTransport, timeout: number): Promise<Health> {
  const ask = (method: string, params: Params): Promise<unknown> =>
    probe(transport, method, params, timeout).catch((error) => {
      if (!isBarred(error)) throw error;
      return error;
    });
  const info = await ask("getblockchaininfo", []);
  if (isRecord(info) && typeof info.chain === "string") {
    const lag = Number(info.headers) - Number(info.blocks);
    return { network: info.chain, isCatchingUp: lag > MAX_HEALTHY_LAG };
  }
  const genesis = await ask("getblockhash", [0]);
  // A whitelist that bars both is a node. A server that has neither is none, as with a wrong path.
  const isNoNode = mayRefuseBatch(genesis) && !(genesis instanceof RpcError);
  if (isNoNode) throw genesis;
  return { network: NETWORK_OF_GENESIS.get(genesis), isCatchingUp: false };
}
