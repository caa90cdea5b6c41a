// Transactions by the thousand, without a wallet or a signature.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import {
  decodeBlock,
  decodeHex,
  decodeTransaction,
  encodeHex,
  encodeTransaction,
  type RpcClient,
} from "../../mod.ts";
import type { RegtestNode } from "../../lib/testing/mod.ts";
import { range } from "../support/helpers.ts";

/** On regtest, a node checks its whole mempool at each change unless it is told not to. */
export const NO_CHECKS = "-checkmempool=0";

const FEE_SATS = 1000n;
const COINS_PER_BLOCK = 20_000;
const OP_TRUE = Uint8Array.of(0x51);
const OP_NOP = 0x61;

/** A coin that its witness script alone spends. */
export interface Coin {
  txid: string;
  vout: number;
  sats: bigint;
  witnessScript: Uint8Array;
}

/** Each owner has a script of their own, from which anyone can spend. Owner 0 is the miner. */
const witnessScriptOf = (owner: number) =>
  Uint8Array.of(...range(owner).map(() => OP_NOP), ...OP_TRUE);

export const scriptOf = (owner: number) =>
  Uint8Array.of(0, 32, ...createHash("sha256").update(witnessScriptOf(owner)).digest());

/** Spends a coin into `parts` equal coins of the owner `to`. */
export function spend(coin: Coin, { fee = FEE_SATS, to = 0, parts = 1 } = {}) {
  const sats = (coin.sats - fee) / BigInt(parts);
  const script = scriptOf(to);
  const raw = encodeTransaction({
    version: 2,
    inputs: [{
      txid: coin.txid,
      vout: coin.vout,
      scriptSig: new Uint8Array(),
      sequence: 0xfffffffd,
      witness: [coin.witnessScript],
    }],
    outputs: range(parts).map(() => ({ sats, script })),
    locktime: 0,
  });
  const { txid } = decodeTransaction(raw);
  const witnessScript = witnessScriptOf(to);
  const coins = range(parts).map((vout): Coin => ({ txid, vout, sats, witnessScript }));
  return { txid, hex: encodeHex(raw), coins };
}

export type Spend = ReturnType<typeof spend>;

/** Mines a block that holds just these transactions. */
export async function mineWith({ client }: RegtestNode, ...spends: Spend[]) {
  const params = [`raw(04${crypto.randomUUID().slice(0, 8)})`, spends.map(({ hex }) => hex)];
  const { hash } = await client.call("generateblock", params) as { hash: string };
  return { hash, height: await client.call("getblockcount") as number };
}

/** Makes confirmed coins on a new chain. */
export async function makeCoins(regtest: RegtestNode, count: number) {
  const blocks = Math.ceil(count / COINS_PER_BLOCK);
  let coins: Coin[] = [];
  for (const hash of (await regtest.mine(100 + blocks)).slice(0, blocks)) {
    const hex = await regtest.client.call("getblock", [hash, 0]) as string;
    const [{ txid, outputs: [{ sats }] }] = decodeBlock(decodeHex(hex)).transactions;
    const parts = Math.min(count - coins.length, COINS_PER_BLOCK);
    const split = spend({ txid, vout: 0, sats, witnessScript: OP_TRUE }, { parts });
    await mineWith(regtest, split);
    coins = coins.concat(split.coins);
  }
  return coins;
}

/** Sends transactions in their order. */
export async function send(client: RpcClient, spends: Spend[]) {
  const outcomes = await client.batch((host) =>
    spends.map(({ hex }) => host.call("sendrawtransaction", [hex]))
  );
  for (const outcome of outcomes) {
    if (outcome.status === "rejected") assert.fail(outcome.reason);
  }
}
