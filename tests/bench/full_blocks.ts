// A regtest chain that ends in a dozen full blocks of segwit spends. Each has about 1 MB, 3,000
// transactions, 4,500 inputs and 7,200 outputs, and no script is paid twice.
//
// Nothing is signed. A coin that is to be spent pays to a script that drops its witness, and that
// witness has the size of a signature and a key.

import { createHash } from "node:crypto";
import { cpSync } from "node:fs";
import { tmpdir } from "node:os";
import {
  type BlockRef,
  decodeBlock,
  decodeHex,
  decodeTransaction,
  encodeHex,
  encodeTransaction,
  scriptToAddress,
  type TxInput,
  type TxOutput,
} from "../../mod.ts";
import type { RegtestNode } from "../../lib/testing/mod.ts";
import { delay, range } from "../support/helpers.ts";
import { exists, type NodeName, nodeProgram, tempDir } from "../support/needs.ts";
import { startNode } from "../support/nodes.ts";

export const FULL_BLOCKS = 12;
/** The height of the first full block. The last is the tip. */
export const FIRST_FULL_HEIGHT = 103;
export const TRANSACTIONS_PER_BLOCK = 3000;

/** Raise this when the chain changes, so that no older cache is used. */
const CACHE_VERSION = 1;
/** Every second transaction has two inputs, and makes two coins for the next block. */
const COINS_PER_BLOCK = TRANSACTIONS_PER_BLOCK * 1.5;
const FUNDING_SATS = 1_000_000n;
const PAYMENT_SATS = 5_000n;
const FEE_SATS = 500n;

const OP_2DROP = 0x6d;
const OP_TRUE = 0x51;
const SIGNATURE = new Uint8Array(72).fill(0x30);

const sha256 = (data: Uint8Array | string) => createHash("sha256").update(data).digest();

/** A script that depends only on `label`. Its kind follows `index`, mixed as on mainnet. */
function scriptOf(label: string, index: number) {
  const hash = sha256(`${label} ${index}`);
  const short = hash.subarray(0, 20);
  switch (index % 10) {
    case 0:
      return Uint8Array.of(0x76, 0xa9, 20, ...short, 0x88, 0xac);
    case 1:
      return Uint8Array.of(0xa9, 20, ...short, 0x87);
    case 2:
    case 3:
      return Uint8Array.of(0x51, 32, ...hash);
    default:
      return Uint8Array.of(0, 20, ...short);
  }
}

/** An address that the chain never pays. Each index gives another. */
export const unusedAddress = (index: number) =>
  scriptToAddress(scriptOf("unused", index), "regtest")!;

/** The witness script of a coin that a full block makes. Block -1 is the one that funds them. */
const witnessScriptOf = (block: number, coin: number) =>
  Uint8Array.of(30, ...sha256(`coin ${block} ${coin}`).subarray(0, 30), OP_2DROP, OP_TRUE);

const coinScriptOf = (block: number, coin: number) =>
  Uint8Array.of(0, 32, ...sha256(witnessScriptOf(block, coin)));

/**
 * An address that full block number `block` (from 0) pays once, and that the next block spends
 * from. `coin` is under 4,500.
 */
export const usedAddress = (block: number, coin: number) =>
  scriptToAddress(coinScriptOf(block, coin), "regtest")!;

interface Coin {
  input: TxInput;
  sats: bigint;
}

const inputOf = (txid: string, vout: number, witness: Uint8Array[]): TxInput => (
  { txid, vout, scriptSig: new Uint8Array(0), sequence: 0xfffffffd, witness }
);

/** Spends `spent` to coins of `block` with these amounts, adds those to `made`, and gives the hex. */
function spend(spent: Coin[], block: number, amounts: bigint[], others: TxOutput[], made: Coin[]) {
  const first = made.length;
  const outputs = amounts.map((sats, vout) => ({
    sats,
    script: coinScriptOf(block, first + vout),
  }));
  const inputs = spent.map(({ input }) => input);
  const raw = encodeTransaction({
    version: 2,
    inputs,
    outputs: [...outputs, ...others],
    locktime: 0,
  });
  const { txid } = decodeTransaction(raw);
  for (const [vout, sats] of amounts.entries()) {
    const witness = [SIGNATURE, witnessScriptOf(block, first + vout)];
    made.push({ input: inputOf(txid, vout, witness), sats });
  }
  return encodeHex(raw);
}

async function mineChain(regtest: RegtestNode) {
  const mine = (transactions: string[]) =>
    regtest.client.call("generateblock", ["raw(51)", transactions]);
  const [first] = await regtest.mine(FIRST_FULL_HEIGHT - 2);
  const hex = await regtest.client.call("getblock", [first, 0]) as string;
  const [coinbase] = decodeBlock(decodeHex(hex)).transactions;
  // `mine` pays to the script OP_TRUE, which is its own witness.
  const input = inputOf(coinbase.txid, 0, [Uint8Array.of(OP_TRUE)]);
  const reward = { input, sats: coinbase.outputs[0].sats };

  let coins: Coin[] = [];
  await mine([spend([reward], -1, range(COINS_PER_BLOCK).map(() => FUNDING_SATS), [], coins)]);
  for (const block of range(FULL_BLOCKS)) {
    const made: Coin[] = [];
    const transactions = range(TRANSACTIONS_PER_BLOCK).map((index) => {
      const spent = coins.slice(made.length, made.length + 1 + index % 2);
      const amounts = spent.map(({ sats }) => sats - PAYMENT_SATS - FEE_SATS);
      const payment = { sats: PAYMENT_SATS, script: scriptOf(`paid ${block}`, index) };
      return spend(spent, block, amounts, index % 10 === 9 ? [] : [payment], made);
    });
    await mine(transactions);
    coins = made;
  }
}

/** The folder that holds the chain, as the node `name` stores it. It is made on first use. */
async function cachedDatadir(name: NodeName) {
  const cache = `${tmpdir()}/btc-full-blocks-${Deno.uid()}-v${CACHE_VERSION}-${name}`;
  if (exists(cache)) return cache;
  using folder = tempDir();
  const datadir = `${folder.path}/data`;
  {
    await using regtest = await startNode(name, { datadir, ipc: false });
    await mineChain(regtest);
  }
  try {
    Deno.renameSync(datadir, cache);
  } catch (error) {
    // Another benchmark may have made it meanwhile.
    if (!exists(cache)) throw error;
  }
  return cache;
}

async function untilIndexed({ client }: RegtestNode) {
  while (true) {
    const indexes = await client.call("getindexinfo") as Record<string, { synced: boolean }>;
    if (Object.values(indexes).every(({ synced }) => synced)) return;
    await delay(50);
  }
}

/**
 * Starts the first of `names` that is on this machine, with `args`, on its own copy of the chain.
 * Any index is complete by then. `blocks` are the full blocks. Without such a node, it says so and
 * gives nothing.
 */
export async function startWithFullBlocks(
  args: string[] = [],
  names: NodeName[] = ["31.99", "knots"],
) {
  const name = names.find((each) => nodeProgram(each));
  if (name === undefined) {
    return void console.log(`\nSkipped: needs ${names.join(" or ")} in BTC_TEST_NODES`);
  }
  await using stack = new AsyncDisposableStack();
  const { path: datadir } = stack.use(tempDir());
  cpSync(await cachedDatadir(name), datadir, { recursive: true });
  // Without this flag, a cache that is a day old would leave the node in its initial download.
  const flags = [`-maxtipage=${10 * 365 * 24 * 3600}`, ...args];
  const regtest = await startNode(name, { datadir, args: flags });
  stack.defer(async () => {
    await regtest.kill();
    await regtest.close();
  });
  await untilIndexed(regtest);

  const blocks: BlockRef[] = [];
  for (let height = FIRST_FULL_HEIGHT; blocks.length < FULL_BLOCKS; height++) {
    blocks.push({ height, hash: await regtest.client.call("getblockhash", [height]) as string });
  }
  console.log(`\n== ${[name, ...args].join(" ")}`);
  const resources = stack.move();
  return Object.assign(regtest, {
    name,
    blocks,
    [Symbol.asyncDispose]: () => resources.disposeAsync(),
  });
}

export type FullNode = NonNullable<Awaited<ReturnType<typeof startWithFullBlocks>>>;
