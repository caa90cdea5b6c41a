// A miner with a wallet, and the nodes that follow it as its peers on loopback.

import type { RegtestNode } from "../../lib/testing/mod.ts";
import type { BlockRef } from "../../mod.ts";
import { eventually } from "../support/helpers.ts";
import { startNode } from "../support/nodes.ts";
import { freePort } from "../support/proxies.ts";

export async function tipOf({ client }: RegtestNode): Promise<BlockRef> {
  const info = await client.call("getblockchaininfo") as { blocks: number; bestblockhash: string };
  return { height: info.blocks, hash: info.bestblockhash };
}

/** Gives `to` the blocks that `from` has at the heights 1 to `height`. */
export async function copyBlocks(from: RegtestNode, to: RegtestNode, height: number) {
  for (let next = (await tipOf(to)).height + 1; next <= height; next++) {
    const hash = await from.client.call("getblockhash", [next]);
    await to.client.call("submitblock", [await from.client.call("getblock", [hash, 0])]);
  }
}

/** Gives `to` the headers of the blocks that `from` has above its tip. */
export async function copyHeaders(from: RegtestNode, to: RegtestNode) {
  const { height } = await tipOf(from);
  for (let next = (await tipOf(to)).height + 1; next <= height; next++) {
    const hash = await from.client.call("getblockhash", [next]);
    await to.client.call("submitheader", [await from.client.call("getblockheader", [hash, false])]);
  }
}

/** A block with a payment of one bitcoin to the watched address. */
export interface Payment extends BlockRef {
  txid: string;
}

/** Starts a miner whose chain has `height` blocks, with a payment in block 102. */
export async function startMiner(height: number) {
  await using stack = new AsyncDisposableStack();
  const peerAddress = `127.0.0.1:${freePort()}`;
  const listening = ["-listen=1", `-bind=${peerAddress}`, "-listenonion=0", "-natpmp=0"];
  const regtest = stack.use(await startNode("knots", { args: [...listening, "-discover=0"] }));
  const wallet = await regtest.fundedWallet();
  // Another wallet has the address, so that later payments do not spend its coins.
  await regtest.client.call("createwallet", ["payee"]);
  const address = await regtest.client.wallet("payee").call("getnewaddress") as string;

  const payments: Payment[] = [];
  async function pay(): Promise<Payment> {
    const txid = await wallet.call("sendtoaddress", [address, 1]) as string;
    await regtest.mine();
    const payment = { txid, ...await tipOf(regtest) };
    payments.push(payment);
    return payment;
  }

  /** Lets `follower` catch up over the peer-to-peer protocol, and then cuts it off again. */
  async function sync(follower: RegtestNode) {
    const { hash } = await tipOf(regtest);
    await follower.client.call("addnode", [peerAddress, "onetry"]);
    await eventually(async () => (await tipOf(follower)).hash === hash, "the follower to sync");
    await follower.client.call("disconnectnode", [peerAddress]);
    await eventually(async () => await follower.client.call("getconnectioncount") === 0);
  }

  const firstPayment = await pay();
  await regtest.mine(height - firstPayment.height);
  const owned = stack.move();
  const close = () => owned.disposeAsync();
  return { regtest, address, firstPayment, payments, pay, sync, [Symbol.asyncDispose]: close };
}

export type Miner = Awaited<ReturnType<typeof startMiner>>;
