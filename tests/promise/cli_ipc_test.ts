// `btc ipc`, on a socket of our own. ipc_node_test.ts has the methods of Chain.

import { encodeHex } from "@btc-toolkit/btc";
import assert from "node:assert/strict";
import { btc, startBtc } from "../support/cli.ts";
import { lines, take } from "../support/helpers.ts";
import { tempDir, testWith } from "../support/needs.ts";
import { BLOCKS, GENESIS, HASHES, TIP } from "./chain.ts";
import { COINBASE, serveMining } from "./mining_server.ts";
import { assertHas, btcJson, btcOutput } from "./support.ts";

const tip = { height: TIP, hash: HASHES[TIP] };
const block = BLOCKS[TIP];
const verdict = { accepted: false, reason: "high-hash", debug: "proof of work failed" };
const coinbase = { version: 2, scriptSigPrefix: "016a", witness: null, blockRewardRemaining: 50 };
const template = { header: block.slice(0, 160), coinbase, merklePath: [HASHES[1]], fees: [141] };
const next = { ...template, fees: [142] };
const making = {
  useMempool: false,
  blockReservedWeight: 5000,
  coinbaseOutputMaxAdditionalSigops: 9,
  cooldown: false,
};

const CALLS: [method: string, params: unknown, printed: unknown][] = [
  ["Echo.echo", { text: "hi" }, "hi"],
  ["Echo.echo", { echo: "hi" }, "hi"],
  ["Rpc.call", { method: "getblockhash", params: [1] }, { method: "getblockhash", params: [1] }],
  ["Mining.isTestChain", {}, true],
  ["Mining.isInitialBlockDownload", {}, false],
  ["Mining.getTip", {}, tip],
  ["Mining.waitTipChanged", { currentTip: GENESIS, timeout: 60_000 }, tip],
  ["Mining.checkBlock", { block, options: { checkMerkleRoot: false, checkPow: false } }, verdict],
  ["Mining.submitBlock", [block], verdict],
  ["Mining.getTransactionsByTxID", { txids: [GENESIS] }, ["01"]],
  ["Mining.getTransactionsByWitnessID", { wtxids: [GENESIS] }, [null]],
  ["BlockTemplate.getBlockHeader", {}, template.header],
  ["BlockTemplate.getBlock", making, block],
  ["BlockTemplate.getTxFees", {}, [141]],
  ["BlockTemplate.getTxSigops", {}, [4]],
  ["BlockTemplate.getCoinbaseTx", {}, coinbase],
  ["BlockTemplate.getCoinbaseMerklePath", {}, template.merklePath],
  ["BlockTemplate.submitSolution", {
    version: 1,
    timestamp: 2,
    nonce: 3,
    coinbase: encodeHex(COINBASE),
  }, verdict],
  ["BlockTemplate.waitNext", { timeout: 60_000, feeThreshold: 77 }, next],
  ["Mining.createNewBlock", making, template],
];

testWith("permissions", "btc ipc has its released methods, flags and JSON", async () => {
  using dir = tempDir();
  await using server = await serveMining(`${dir.path}/s`);
  const flags = [`-datadir=${dir.path}`, "--ipc", server.path];
  assertHas(await btcJson(["ipc", "info", ...flags, "--json"]), [{
    path: server.path,
    features: { layout: "32", mining: true, rpc: true, chain: false },
    tip,
    isTestChain: true,
    isInitialBlockDownload: false,
  }]);
  assert.match(await btcOutput(["ipc", "info", ...flags]), /^layout +32$/m);
  for (const words of [["info"], ["call", "Mining.getTip"]]) {
    assert.match((await btc(["ipc", ...words, ...flags, "--trace"])).stderr, /getTip/);
  }
  for (const [method, params, printed] of CALLS) {
    assertHas(await btcJson(["ipc", "call", method, JSON.stringify(params), ...flags]), [printed]);
  }
  assertHas(server.seen, {
    checkBlock: { options: { checkMerkleRoot: false, checkPow: false } },
    createNewBlock: { cooldown: false, options: { useMempool: false, blockReservedWeight: 5000n } },
    waitNext: { options: { feeThreshold: 77n } },
  });

  const params = JSON.stringify({ ...making, feeThreshold: 88 });
  await using child = startBtc(["ipc", "call", "Mining.templates", params, ...flags]);
  const output = lines(child.stdout);
  assertHas((await take(output, 2)).map((line) => JSON.parse(line)), [template, next]);
  assertHas(server.seen.waitNext, { options: { feeThreshold: 88n } });
  child.kill("SIGINT");
  await Promise.all([Array.fromAsync(output), child.stdin.close(), child.stderr.cancel()]);
  assert.equal((await child.status).code, 130);
});
