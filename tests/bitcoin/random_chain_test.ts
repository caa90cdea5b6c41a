// Holds the readers of blocks, spent outputs and filters against a real node, on a random chain.

import * as fc from "fast-check";
import assert from "node:assert/strict";
import { decodeBlock, decodeTransaction, encodeTransaction, toSats } from "../../mod.ts";
import { scanBlock } from "../../lib/bitcoin/block_scan.ts";
import { decodeFilter, filterMayMatch, isCoveredByFilters } from "../../lib/bitcoin/filter.ts";
import { ScriptSet } from "../../lib/bitcoin/script_set.ts";
import { decodeSpentOutputs } from "../../lib/bitcoin/spent_outputs.ts";
import type { RegtestNode } from "../../lib/testing/mod.ts";
import { eventually, seeded } from "../support/helpers.ts";
import { HTTP_NODES, testOnNodes } from "../support/nodes.ts";
import { hex, unhex } from "./arbitraries.ts";

/** Pushes some bytes, drops them and succeeds, so that anybody can spend it. */
const spendableScripts = fc.uint8Array({ minLength: 2, maxLength: 70, size: "max" })
  .map((bytes) => Uint8Array.of(bytes.length, ...bytes, 0x75, 0x51));
const otherScripts = fc.oneof(
  fc.uint8Array({ maxLength: 40, size: "max" }),
  fc.constantFrom("", "6a", "6a0107", "51", "61".repeat(300)).map(unhex),
);
const plans = fc.record({
  undo: fc.oneof({ weight: 4, arbitrary: fc.constant(0) }, { weight: 1, arbitrary: fc.nat(3) }),
  reward: spendableScripts,
  transactions: fc.array(fc.record({
    spends: fc.array(fc.nat(), { minLength: 1, maxLength: 3 }),
    spendable: fc.array(spendableScripts, { minLength: 2, maxLength: 3 }),
    others: fc.array(otherScripts, { maxLength: 3 }),
  })),
});

type Plan = typeof plans extends fc.Arbitrary<infer Value> ? Value : never;

interface JsonOutput {
  n: number;
  value: number;
  scriptPubKey: { hex: string };
}

/** What `getblock` gives at verbosity 3. */
interface JsonBlock {
  hash: string;
  confirmations: number;
  tx: {
    txid: string;
    hash: string;
    weight: number;
    vsize: number;
    vin: { txid: string; vout: number; prevout?: JsonOutput }[];
    vout: JsonOutput[];
  }[];
}

const rawBlock = async ({ client }: RegtestNode, hash: string) =>
  unhex(await client.call("getblock", [hash, 0]) as string);

/** Mines the planned blocks, and gives all their hashes, those that were undone included. */
async function mineRandomChain(regtest: RegtestNode, plans: Plan[]) {
  const { client } = regtest;
  const rewards = [];
  for (const hash of (await regtest.mine(110)).slice(0, 10)) {
    const [{ txid, outputs }] = decodeBlock(await rawBlock(regtest, hash))
      .transactions;
    rewards.push({ txid, vout: 0, sats: outputs[0].sats, witness: [unhex("51")] });
  }
  const chain = [{ coins: rewards, hash: "" }];
  const hashes = [];
  for (const [index, { undo, reward, transactions }] of plans.entries()) {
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
    // The index keeps a block from being the same as one that was undone.
    const payee = `raw(${hex(reward)}04${index.toString(16).padStart(8, "0")})`;
    const { hash } = await client.call("generateblock", [payee, encoded]) as { hash: string };
    chain.push({ coins, hash });
    hashes.push(hash);
    // The index skips a block that is undone before it gets there.
    await eventually(() => client.call("getblockfilter", [hash]).catch(() => false), "a filter");
  }
  return hashes;
}

const outputOf = ({ value, scriptPubKey }: JsonOutput) => (
  { sats: toSats(value), script: unhex(scriptPubKey.hex) }
);

/** What the node's JSON says that a block does to `scripts`. */
function movementsOf(block: JsonBlock, scripts: ScriptSet) {
  const coinOf = (txid: string, vout: number, output: JsonOutput) => {
    const { sats, script } = outputOf(output);
    return { txid, vout, scriptId: scripts.indexOf(script), sats };
  };
  return block.tx.flatMap(({ txid, vin, vout }, index) => [
    ...vin.filter(({ prevout }) => prevout).map((input) => (
      { type: "spent", ...coinOf(input.txid, input.vout, input.prevout!), spentBy: txid }
    )),
    ...vout.map((output) => (
      { type: "received", ...coinOf(txid, output.n, output), coinbase: index === 0 }
    )),
  ]).filter(({ scriptId }) => scriptId >= 0);
}

testOnNodes(
  HTTP_NODES,
  "Filters, spent outputs and scans agree with the node on a random chain with reorgs",
  async (regtest, name) => {
    const { client } = regtest;
    const hashes = await mineRandomChain(regtest, await fc.sample(plans, seeded(40)));
    const blocks: JsonBlock[] = [];
    for (const hash of [await client.call("getblockhash", [0]), ...hashes]) {
      blocks.push(await client.call("getblock", [hash, 3]) as JsonBlock);
    }
    assert.ok(blocks.some(({ confirmations }) => confirmations < 0), "No block was undone");
    const scriptsOf = (block: JsonBlock) =>
      block.tx.flatMap(({ vin, vout }) => [...vin.flatMap(({ prevout }) => prevout ?? []), ...vout])
        .map(({ scriptPubKey }) => scriptPubKey.hex);
    const everyScript = [...new Set<string>(blocks.flatMap(scriptsOf))];
    const watched = new ScriptSet(everyScript.filter((_, index) => index % 3 > 0).map(unhex));
    const covered = everyScript.filter((script) => isCoveredByFilters(unhex(script)));
    const alone = covered.slice(0, 1000).map((script) => new ScriptSet([unhex(script)]));

    let falseMatches = 0;
    for (const block of blocks) {
      const answer = await client.call("getblockfilter", [block.hash]) as { filter: string };
      const filter = unhex(answer.filter);
      const present = new Set<string>(scriptsOf(block).filter((each) => covered.includes(each)));
      assert.equal(decodeFilter(filter).length, present.size);
      for (const script of present) {
        assert.ok(filterMayMatch(filter, block.hash, new ScriptSet([unhex(script)])), script);
      }
      const absent = alone.filter((_, index) => !present.has(covered[index]));
      falseMatches += absent.filter((set) => filterMayMatch(filter, block.hash, set)).length;

      const raw = await rawBlock(regtest, block.hash);
      const { transactions } = decodeBlock(raw);
      assert.deepEqual(
        transactions.map(({ txid, wtxid, weight, vsize }) => [txid, wtxid, weight, vsize]),
        block.tx.map(({ txid, hash, weight, vsize }) => [txid, hash, weight, vsize]),
      );

      // Core has `spenttxouts` from version 30.
      if (name === "29.4") continue;
      const reply = await fetch(`${regtest.url}/rest/spenttxouts/${block.hash}.bin`);
      const spent = new Uint8Array(await reply.arrayBuffer());
      assert.deepEqual(
        decodeSpentOutputs(spent, transactions),
        block.tx.map(({ vin }) => vin.flatMap(({ prevout }) => prevout ? [outputOf(prevout)] : [])),
      );
      assert.deepEqual(scanBlock(raw, watched, spent), movementsOf(block, watched));
    }
    // One try in 784,931 matches by chance. A block's 1,000 tries should bring 0.0013.
    assert.ok(falseMatches <= 8 + blocks.length / 100, `${falseMatches} false matches`);
  },
  { args: ["-rest", "-blockfilterindex"] },
);
