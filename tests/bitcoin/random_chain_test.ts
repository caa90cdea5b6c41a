// Holds the readers of blocks, spent outputs and filters against a real node, on a random chain.

import * as fc from "fast-check";
import assert from "node:assert/strict";
import { decodeBlock } from "../../mod.ts";
import { scanBlock } from "../../lib/bitcoin/block_scan.ts";
import { decodeFilter, filterMayMatch, isCoveredByFilters } from "../../lib/bitcoin/filter.ts";
import { ScriptSet } from "../../lib/bitcoin/script_set.ts";
import { decodeSpentOutputs } from "../../lib/bitcoin/spent_outputs.ts";
import { seeded } from "../support/helpers.ts";
import { HTTP_NODES, testOnNodes } from "../support/nodes.ts";
import { unhex } from "./arbitraries.ts";
import {
  FUNDING_BLOCKS,
  type JsonBlock,
  type JsonOutput,
  mineRandomChain,
  outputOf,
  plans,
  rawBlock,
} from "./random_chain.ts";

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
    await regtest.mine(FUNDING_BLOCKS);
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
