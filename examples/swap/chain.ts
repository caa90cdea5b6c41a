// What the swap asks of the chain. Each step follows one of the library's streams. Nobody else
// mines on regtest, so a step mines the blocks that it would otherwise wait for.

import {
  broadcast,
  broadcastUntilConfirmed,
  fromSats,
  type Outpoint,
  type RpcClient,
  RpcError,
  scriptToAddress,
  type Transaction,
  watchAddress,
  watchCoin,
  watchTransaction,
} from "@btc-toolkit/btc";
import type { RegtestNode } from "@btc-toolkit/btc/testing";

/** How often a stream looks at the mempool, in milliseconds. */
const INTERVAL = 100;

export class Chain {
  readonly #regtest: RegtestNode;
  readonly #node: RpcClient;
  /** The block before the swap. A stream that starts there misses nothing, however late it is. */
  readonly #from: string;

  constructor(regtest: RegtestNode, from: string) {
    this.#regtest = regtest;
    this.#node = regtest.client;
    this.#from = from;
  }

  /** Has a wallet pay to an output script, and gives the coin once it is confirmed. */
  async fund(wallet: RpcClient, script: Uint8Array, sats: bigint): Promise<Outpoint> {
    // A bigint would mean BTC here.
    await wallet.call("sendtoaddress", [scriptToAddress(script, "regtest"), fromSats(sats)]);
    await this.#regtest.mine();
    for await (const event of watchAddress(this.#node, script, { from: this.#from })) {
      if (event.type === "received" && event.sats === sats) return event;
    }
    throw new Error("The stream ended before the funding arrived");
  }

  /** Sends a transaction as soon as the node takes it, and waits until it is in a block. */
  async publish(name: string, transaction: Transaction): Promise<void> {
    const events = broadcastUntilConfirmed(this.#node, transaction.raw, { interval: INTERVAL });
    for await (const event of events) {
      switch (event.type) {
        case "waiting":
          console.log(`  The ${name} has to wait: ${event.reason}`);
          await this.#mineThroughDelay(name, transaction);
          break;
        case "mempool":
          await this.#regtest.mine();
          break;
        case "confirmed":
          console.log(`  The ${name} is in block ${event.height}: ${event.txid}`);
          break;
        case "conflicted":
          throw new Error(`The ${name} has lost its coin to ${event.replacedBy}`);
      }
    }
  }

  /** Waits until someone else's transaction has so many confirmations. */
  async awaitDepth(txid: string, confirmations: number): Promise<void> {
    for await (const event of watchTransaction(this.#node, txid, { from: this.#from })) {
      if (event.type === "replaced") throw new Error(`${txid} has been replaced`);
      if (event.confirmations >= confirmations) return;
      await this.#regtest.mine();
    }
  }

  /** Waits until a coin is spent in a block, and gives the transaction that spends it. */
  async spenderOf({ txid, vout }: Outpoint): Promise<Transaction> {
    for await (const event of watchCoin(this.#node, { txid, vout }, { from: this.#from })) {
      if (event.height !== null && !event.reverted) return event.transaction;
    }
    throw new Error("The stream ended before the coin was spent");
  }

  /** Sends a transaction that must not work, and prints why the node refuses it. */
  async showRefusal(what: string, transaction: Transaction): Promise<void> {
    try {
      await broadcast(this.#node, transaction.raw);
    } catch (error) {
      if (!(error instanceof RpcError)) throw error;
      console.log(`  The node refuses ${what}: ${error.message}`);
      return;
    }
    throw new Error(`The node did not refuse ${what}`);
  }

  /** How many confirmations an unspent coin has. */
  async ageOf({ txid, vout }: Outpoint): Promise<number> {
    const coin = await this.#node.call("gettxout", [txid, vout]) as
      | { confirmations: number }
      | null;
    if (coin === null) throw new Error(`The coin ${txid}:${vout} is spent`);
    return coin.confirmations;
  }

  /** Mines until a transaction's delay is over, and shows that the last block is needed too. */
  async #mineThroughDelay(name: string, transaction: Transaction): Promise<void> {
    const [input] = transaction.inputs;
    const blocksLeft = input.sequence - await this.ageOf(input);
    await this.#regtest.mine(blocksLeft - 1);
    await this.showRefusal(`the ${name} one block early`, transaction);
    await this.#regtest.mine();
  }
}
