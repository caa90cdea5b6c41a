// A program of npm_test.ts that starts nodes of its own, and uses Unix sockets.

import {
  connect,
  connectIpc,
  connectIpcPeer,
  followChain,
  listenIpc,
  ReplyError,
  typedClient,
} from "@btc-toolkit/btc";
import { BitcoinRpc as Portable } from "@btc-toolkit/btc/portable";
import { startRegtest } from "@btc-toolkit/btc/testing";
import { BitcoinRpc } from "@btc-toolkit/btc/v29";

export async function main(binary: string, withIpc: string | null) {
  await using regtest = await startRegtest({ binary });
  await regtest.fundedWallet();
  // It is never closed, as an idle client must not keep Node alive.
  const node = await connect(regtest.options);
  const seen: unknown[] = [await new BitcoinRpc(node).getBlockCount()];
  // The check loads its spec from the package. Knots 29 lacks fields that 32 declares.
  const { rpc } = await typedClient(node, { version: 32, check: true });
  const misfit = await rpc.getMempoolInfo().catch((error: unknown) => error);
  if (!(misfit instanceof ReplyError)) throw new Error("The check let a reply of 29 pass for 32");
  if (await rpc.getBlockCount() !== await new Portable(node).getBlockCount()) {
    throw new Error("The checked client and the portable one disagree");
  }
  for await (const { height, block } of followChain(node, { from: 100, blocks: "decoded" })) {
    seen.push(block?.transactions.length === 1 && height);
    break;
  }
  await using listener = await listenIpc(`${regtest.datadir}/own.sock`);
  await using peer = await connectIpcPeer(listener.path);
  seen.push(await peer.echo.echo("hi"));
  if (!withIpc) return [...seen, "-"].join(" ");
  await using other = await startRegtest({ binary: withIpc, ipc: true });
  await other.mine(101);
  await using ipc = await connectIpc(other.socket);
  return [...seen, (await ipc.mining.getTip()).height].join(" ");
}
