// The gateway's connections to its own node.

import { ConfigError } from "../common/errors.ts";
import { givenEntries } from "../config/conf.ts";
import { resolveIpcTarget } from "../config/ipc_target.ts";
import type { NodeListOptions } from "../config/options.ts";
import { resolveOptions } from "../config/resolve.ts";
import type { ClientSettings, IpcTarget, Target } from "../config/target.ts";
import { isLoopback } from "../config/url.ts";
import type { ConnectOptions } from "../node/connect.ts";
import { ipcTransportTo, listedTransportTo } from "../node/assemble.ts";
import { BatchingDispatcher } from "../rpc/batching_dispatcher.ts";
import { RpcClient } from "../rpc/client.ts";
import { Failover } from "../rpc/failover.ts";
import { singleNode } from "../rpc/sender.ts";
import { type MiningSocket, NodeMining } from "./node_mining.ts";
import { MAX_REPLY_BYTES, NodeRpc } from "./node_rpc.ts";
import { TipWaits } from "./tip_waits.ts";

/** Half of a node's 16 threads, which leaves the others to the programs beside the gateway. */
const CONCURRENCY = 8;

export interface NodeSide {
  readonly rpc: NodeRpc;
  readonly tips: TipWaits;
  readonly mining: NodeMining;
  close(): Promise<void>;
}

/** The socket that the options name, or else the one in the folder of a node on this machine. */
function socketOf({ ipc, http }: Target, options: NodeListOptions): IpcTarget | undefined {
  if (ipc !== undefined) return ipc;
  if (http?.local === undefined || http.proxy || !isLoopback(http.endpoint.host)) return undefined;
  return resolveIpcTarget("auto", givenEntries(options), http);
}

async function openSocket(
  target: IpcTarget | undefined,
  settings: ClientSettings,
): Promise<MiningSocket | undefined> {
  if (target === undefined) return undefined;
  const transport = await ipcTransportTo(target, settings, { closeOnSignal: false });
  return { transport, isNamed: !target.isOptional };
}

/** Prepares the connections. The node need not be running, since each is opened when it is used. */
export async function openNodeSide(options: ConnectOptions): Promise<NodeSide> {
  const resolved = resolveOptions({
    maxReplySize: MAX_REPLY_BYTES,
    concurrency: CONCURRENCY,
    ...options,
  });
  const settings = { ...resolved.client, wallet: undefined, retries: 0, requestId: undefined };
  if (resolved.targets.some(({ http }) => http?.endpoint.path.includes("/wallet/"))) {
    throw new ConfigError("Cannot serve a URL that names a wallet: each grant names its own");
  }
  const socket = await openSocket(socketOf(resolved.targets[0], options), settings);
  const transports = await Promise.all(
    resolved.targets.map((target) => listedTransportTo(target, settings, { closeOnSignal: false })),
  );
  const nodes = transports.length > 1
    ? new Failover(transports, resolved.network)
    : singleNode(transports[0]);
  const client = new RpcClient(new BatchingDispatcher(nodes, settings), settings);
  const rpc = new NodeRpc(nodes, settings.timeout);
  return {
    rpc,
    tips: new TipWaits(client),
    mining: new NodeMining(socket, client),
    async close(): Promise<void> {
      rpc.close();
      await Promise.all([client.close(), socket?.transport.close()]);
    },
  };
}
