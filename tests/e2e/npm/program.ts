// What npm_test.ts compiles in each set-up, and runs against a node that has 102 blocks.

import {
  BtcError,
  connect,
  type ConnectOptions,
  decodeBlock,
  followChain,
  RpcError,
} from "@btc-toolkit/btc";
import { BitcoinRpc } from "@btc-toolkit/btc/v29";
import { BitcoinRpc as Generated } from "./output/v29/mod.ts";

export async function main(options: ConnectOptions): Promise<string> {
  await using node = await connect(options);
  const rpc = new BitcoinRpc(node);
  const count: number = await rpc.getBlockCount();
  // @ts-expect-error -- This would compile if the package's types had been lost.
  const again: string = await new Generated(node).getBlockCount();
  // @ts-expect-error -- So would this.
  const shipped: string = await rpc.getBlockCount();
  const refusal = await rpc.getBlockHash(count + 1).catch((error: unknown) => error);
  const isOurs = refusal instanceof RpcError && refusal instanceof BtcError;
  for await (const { block } of followChain(node, { from: count - 1, blocks: "raw" })) {
    const { transactions } = decodeBlock(block!);
    return [count, again, shipped, isOurs && refusal.code, transactions.length].join(" ");
  }
  return "The stream ended";
}
