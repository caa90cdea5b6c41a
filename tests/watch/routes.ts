import { connect, type RpcClient } from "../../mod.ts";
import type { RegtestNode, RegtestOptions } from "../../lib/testing/mod.ts";
import { HTTP_NODES, SOCKET_NODES, testOnNodes } from "../support/nodes.ts";

/** Registers a test for each node over HTTP, and for each that has a socket over IPC. */
export function testOnRoutes(
  title: string,
  fn: (regtest: RegtestNode, node: RpcClient, flags: string[]) => Promise<void>,
  options?: RegtestOptions,
) {
  for (const [route, names] of [["HTTP", HTTP_NODES], ["IPC", SOCKET_NODES]] as const) {
    testOnNodes(names, `${title}, over ${route}`, async (regtest) => {
      const ipc = route === "IPC" ? regtest.socket : undefined;
      await using node = await connect({ flags: regtest.flags, ipc });
      await fn(regtest, node, [...regtest.flags, ...ipc ? ["--ipc", ipc] : []]);
    }, options);
  }
}

/** Takes the top `depth` blocks off the chain, and mines `length` empty ones in their place. */
export async function reorg({ client }: RegtestNode, depth: number, length: number) {
  const height = await client.call("getblockcount") as number;
  await client.call("invalidateblock", [await client.call("getblockhash", [height - depth + 1])]);
  for (let count = 0; count < length; count++) {
    await client.call("generateblock", [`raw(04${crypto.randomUUID().slice(0, 8)})`, []]);
  }
}
