// Asks a node of a failover list which network it is on, and whether it has caught up.

import { networkOfGenesis } from "../bitcoin/networks.ts";
import { ForbiddenError, RpcError, UnsupportedError } from "../common/errors.ts";
import { isRecord } from "../common/json.ts";
import type { Params } from "./message.ts";
import { probe } from "./probe.ts";
import { isTransient, mayRefuseBatch } from "./resend.ts";
import type { RpcTransport } from "./transport.ts";

/** A healthy node may know of a block or two that it is still fetching. */
const MAX_HEALTHY_LAG = 2;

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
  return { network: networkOfGenesis(String(genesis)), isCatchingUp: false };
}
