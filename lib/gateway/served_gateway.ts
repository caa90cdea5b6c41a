// The object that a grant's URI restores to.

import { clientOf } from "../capnp/rpc/client.ts";
import type { CallContext } from "../capnp/rpc/server.ts";
import type { GatewayOpenInitResultsInit, GatewayServer } from "../generated/ipc/gateway.ts";
import { Init } from "../generated/ipc/init.ts";
import type { IpcFeatures } from "../ipc/session/features.ts";
import type { ActiveGrant } from "./active_grant.ts";
import { entriesOf, outcomeOf } from "./log.ts";
import { MiningCalls } from "./mining_call.ts";
import { toFailure } from "./refusal.ts";
import { RpcRun } from "./rpc_run.ts";
import { serveInit } from "./served_mining.ts";
import type { Shared } from "./shared.ts";

/** What the node's socket offers, or `undefined` if this grant cannot use it. */
async function featuresFor(
  grant: ActiveGrant,
  { mining }: Shared,
  cancel: AbortSignal,
): Promise<IpcFeatures | undefined> {
  grant.checkAlive();
  if (!grant.grant.roles.includes("mining")) return undefined;
  return await grant.run(grant.calls, cancel, async (signal) => {
    if (!await mining.isOffered(signal)) return undefined;
    return (await mining.services(signal)).features;
  });
}

async function openInit(
  grant: ActiveGrant,
  shared: Shared,
  call: CallContext,
): Promise<GatewayOpenInitResultsInit> {
  const startedAt = performance.now();
  try {
    const features = await featuresFor(grant, shared, call.signal);
    return {
      init: call.defer(clientOf(Init, serveInit(new MiningCalls(grant, shared)))),
      hasMining: features !== undefined,
      hasSubmitBlock: features?.submitBlock,
      hasGetTransactions: features?.getTransactions,
    };
  } catch (error) {
    const failure = toFailure(error, false);
    const calls = [{ method: "Gateway.openInit" }];
    await shared.log(
      entriesOf(grant.grant.name, calls, () => outcomeOf(error, failure), startedAt),
    );
    return { failure };
  }
}

export function serveGrant(grant: ActiveGrant, shared: Shared): GatewayServer {
  return {
    describe() {
      const { name, roles, wallet, expires } = grant.grant;
      grant.checkExpiry();
      if (grant.ended.aborted) return { failure: toFailure(grant.ended.reason, false) };
      return { grant: { name, roles, wallet, hasWallet: wallet !== undefined, expires } };
    },
    execute: ({ request, wallet, hasWallet }, { signal }) =>
      new RpcRun(grant, shared).execute(request, hasWallet ? wallet : undefined, signal),
    openInit: (_, call) => openInit(grant, shared, call),
  };
}
