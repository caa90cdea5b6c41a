// Tries each cheap way to read blocks once, so that `btc doctor` can name those that work.

import { BtcError } from "../../common/errors.ts";
import type { RpcClient } from "../../rpc/client.ts";
import { QUICK_PATIENCE_MS } from "../../rpc/sender.ts";
import { checkBlock } from "../rest/check.ts";
import { canUseRest, getOverRest, type RestAnswer, type RestResource } from "../rest/get.ts";

/** The cheap ways to read blocks that a node offers, by the way that a client reaches it. */
export interface BlockRoutes {
  /** It is `unreachable` for a client that does not call the node over HTTP. */
  readonly rest: "on" | "proxied" | "off" | "unreachable";
  readonly hasSpentOutputs: boolean;
  readonly hasActivity: boolean;
  readonly hasFilters: boolean;
}

async function orNothing<T>(request: Promise<T>): Promise<T | undefined> {
  try {
    return await request;
  } catch (error) {
    if (error instanceof BtcError) return undefined;
    throw error;
  }
}

async function getChecked(
  client: RpcClient,
  resource: RestResource,
  hash: string,
): Promise<RestAnswer> {
  const signal = client.signal ?? new AbortController().signal;
  const answer = await getOverRest(client, resource, hash, { signal, patience: QUICK_PATIENCE_MS });
  if (resource === "block" && answer.bytes !== null) checkBlock(hash, answer.bytes);
  return answer;
}

/** It asks about genesis, which is small. To hear that the node has pruned it is an answer too. */
export async function probeBlockRoutes(client: RpcClient): Promise<BlockRoutes> {
  const genesis = String(await client.call("getblockhash", [0]));
  const hasHttp = canUseRest(client);
  const block = hasHttp ? await orNothing(getChecked(client, "block", genesis)) : undefined;
  const spent = block && await orNothing(getChecked(client, "spenttxouts", genesis));
  const activity = await orNothing(client.call("getdescriptoractivity", [[], [], false]));
  const filter = await orNothing(client.call("getblockfilter", [genesis]));
  let rest: BlockRoutes["rest"] = hasHttp ? "off" : "unreachable";
  if (block !== undefined) rest = block.isProxied ? "proxied" : "on";
  return {
    rest,
    hasSpentOutputs: spent !== undefined,
    hasActivity: activity !== undefined,
    hasFilters: filter !== undefined,
  };
}
