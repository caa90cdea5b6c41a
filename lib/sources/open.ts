import type { RpcClient } from "../rpc/client.ts";
import { IpcCaller } from "./ipc/caller.ts";
import { IpcChainSource } from "./ipc/chain.ts";
import { IpcCoinSource } from "./ipc/coins.ts";
import { IpcMempoolSource } from "./ipc/mempool.ts";
import { routesOf } from "./registry.ts";
import { RpcCaller } from "./rpc/caller.ts";
import { RpcChainSource } from "./rpc/chain.ts";
import { RpcCoinSource } from "./rpc/coins.ts";
import { RpcDescriptorSource } from "./rpc/descriptors.ts";
import { RpcFeeSource } from "./rpc/fees.ts";
import { RpcMempoolSource } from "./rpc/mempool.ts";
import { RpcWalletSource } from "./rpc/wallet.ts";
import type { Source, SourceContext } from "./source.ts";

/** Makes the source of one stream, from the routes that its client has. */
export function openSource(client: RpcClient, context: SourceContext): Source {
  const rpc = new RpcCaller(client, context);
  rpc.work.join(context);
  const chain = new RpcChainSource(rpc);
  const mempool = new RpcMempoolSource(rpc);
  const wallet = new RpcWalletSource(rpc);
  const fees = new RpcFeeSource(rpc);
  const descriptors = new RpcDescriptorSource(rpc);
  const { signal } = context;
  const socket = routesOf(client).ipc;
  if (socket === undefined) {
    const coins = new RpcCoinSource(rpc, chain);
    return { client, signal, chain, mempool, coins, wallet, fees, descriptors };
  }

  const ipc = new IpcCaller(client, socket, context);
  const ipcChain = new IpcChainSource(ipc, chain);
  return {
    client,
    signal,
    chain: ipcChain,
    mempool: new IpcMempoolSource(ipc, mempool),
    coins: new IpcCoinSource(ipc, ipcChain, new RpcCoinSource(rpc, ipcChain, ipc)),
    wallet,
    fees,
    descriptors,
  };
}
