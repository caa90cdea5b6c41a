// A random chain with reorgs, on a real node that has `-blockfilterindex`.

import * as fc from "fast-check";
import { decodeBlock, decodeTransaction, encodeTransaction, toSats } from "../../mod.ts";
import type { RegtestNode } from "../../lib/testing/mod.ts";
import { eventually } from "../support/helpers.ts";
import { hex, unhex } from "./arbitraries.ts";

/** Pushes some bytes, drops them and succeeds, so that anybody can spend it. */
const spendableScripts = fc.uint8Array({ minLength: 2, maxLength: 70, size: "max" })
  .map((bytes) => Uint8Array.of(bytes.length, ...bytes, 0x75, 0x51));
const otherScripts = fc.oneof(
  fc.uint8Array({ maxLength: 40, size: "max" }),
  fc.constantFrom("", "6a", "6a0107", "51", "61".repeat(300)).map(unhex),
);
export const plans = fc.record({
  undo: fc.oneof({ weight: 4, arbitrary: fc.constant(0) }, { weight: 1, arbitrary: fc.nat(3) }),
  reward: spendableScripts,
  transactions: fc.array(fc.record({
    spends: fc.array(fc.nat(), { minLength: 1, maxLength: 3 }),
    spendable: fc.array(spendableScripts, { minLength: 2, maxLength: 3 }),
    others: fc.array(otherScripts, { maxLength: 3 }),
  })),
});

export type Plan = typeof plans extends fc.Arbitrary<infer Value> ? Value : never;

export interface JsonOutput {
  n: number;
  value: number;
  scriptPubKey: { hex: string };
}

/** What `getblock` gives at verbosity 3. */
export interface JsonBlock {
  hash: string;
  confirmations: number;
  tx: {
    txid: string;
    hash: string;
    weight: number;
    vsize: number;
    fee?: number;
    vin: { txid: string; vout: number; prevout?: JsonOutput }[];
    vout: JsonOutput[];
  }[];
}

export const rawBlock = async ({ client }: RegtestNode, hash: string) =>
  unhex(await client.call("getblock", [hash, 0]) as string);

/** The blocks that must be mined before the planned ones. The first ten are spent. */
export const FUNDING_BLOCKS = 110;

/** The script that the coinbase of plan `index` pays. The index sets it apart from an undone one. */
export const payeeOf = ({ reward }: Plan, index: number) =>
  `${hex(reward)}04${index.toString(16).padStart(8, "0")}`;

/**
 * Mines the planned blocks on a chain of `FUNDING_BLOCKS`, and gives all their hashes, those that
 * were undone included. It waits for `afterBlock` after each.
 */
export async function mineRandomChain(
  regtest: RegtestNode,
  plans: Plan[],
  afterBlock?: (hash: string) => Promise<unknown>,
) {
  const { client } = regtest;
  const rewards = [];
  for (let height = 1; height <= 10; height++) {
    const hash = await client.call("getblockhash", [height]) as string;
    const [{ txid, outputs }] = decodeBlock(await rawBlock(regtest, hash))
      .transactions;
    rewards.push({ txid, vout: 0, sats: outputs[0].sats, witness: [unhex("51")] });
  }
  const chain = [{ coins: rewards, hash: "" }];
  const hashes = [];
  for (const [index, { undo, transactions }] of plans.entries()) {
    const [undone] = chain.splice(Math.max(1, chain.length - undo));
    if (undone) await client.call("invalidateblock", [undone.hash]);
    const coins = [...chain.at(-1)!.coins];
    const encoded = transactions.map(({ spends, spendable, others }) => {
      const spent = spends.flatMap((pick) => coins.splice(pick % coins.length, 1));
      const sats = spent.reduce((sum, { sats }) => sum + sats, 0n) / BigInt(spendable.length);
      const raw = encodeTransaction({
        version: 2,
        inputs: spent.map((coin) => ({ ...coin, scriptSig: new Uint8Array(0), sequence: 0 })),
        outputs: [
          ...spendable.map((script) => ({ sats, script })),
          ...others.map((script) => ({ sats: 0n, script })),
        ],
        locktime: index,
      });
      const { txid } = decodeTransaction(raw);
      coins.push(...spendable.map((_, vout) => ({ txid, vout, sats, witness: [] })));
      return hex(raw);
    });
    const payee = `raw(${payeeOf(plans[index], index)})`;
    const { hash } = await client.call("generateblock", [payee, encoded]) as { hash: string };
    chain.push({ coins, hash });
    hashes.push(hash);
    // The index skips a block that is undone before it gets there.
    await eventually(() => client.call("getblockfilter", [hash]).catch(() => false), "a filter");
    await afterBlock?.(hash);
  }
  return hashes;
}

export const outputOf = ({ value, scriptPubKey }: JsonOutput) => (
  { sats: toSats(value), script: unhex(scriptPubKey.hex) }
);
