// ZMQ in whole programs. The test of the npm package's `btc` runs the same script on Node.

import assert from "node:assert/strict";
import { btc, startBtc } from "../support/cli.ts";
import { eventually } from "../support/helpers.ts";
import { repoPath, testWith } from "../support/needs.ts";
import { mineWith, spend } from "./coins.ts";
import { checkZmqInScript, follow } from "./programs.ts";
import { testWithZmq, zmqRelay } from "./support.ts";

testWithZmq("btc watch mempool subscribes at --zmq, and says why each one left", async (scene) => {
  const { regtest, coins } = scene;
  await using relay = zmqRelay(scene.publisher);
  const words = ["watch", "mempool", ...regtest.flags, "--transactions"];
  const coin = coins.pop()!;
  const first = await scene.send(spend(coin));
  await using text = follow(startBtc([...words, "--zmq", relay.address]));
  await using json = follow(startBtc([...words, "--zmq=0", "--json"]));
  const untilPrinted = (count: number) =>
    eventually(() => text.printed.length >= count && json.printed.length >= count);
  await untilPrinted(1);
  await eventually(() => relay.open.size === 1);
  const second = await scene.send(spend(coin, { fee: 5000n }));
  await untilPrinted(3);
  const block = await mineWith(regtest, second);
  await untilPrinted(4);

  assert.deepEqual(text.printed, [
    `added    ${first.txid}`,
    `removed  ${first.txid}  replaced by ${second.txid}`,
    `added    ${second.txid}`,
    `removed  ${second.txid}  mined in block ${block.height}`,
  ]);
  assert.deepEqual(json.printed.map((line) => JSON.parse(line)), [
    { type: "added", txid: first.txid, hex: first.hex },
    { type: "removed", txid: first.txid, reason: "replaced", replacedBy: second.txid },
    { type: "added", txid: second.txid, hex: second.hex },
    { type: "removed", txid: second.txid, reason: "mined", ...block },
  ]);
}, { nodes: ["knots"] });

testWithZmq("btc doctor says whether the mempool comes by ZMQ, and why not", async (scene) => {
  const doctor = (...more: string[]) => btc(["doctor", ...scene.regtest.flags, ...more]);
  const found = await doctor();
  assert.ok(found.stdout.includes(`ZMQ, at ipc://${scene.publisher}`), found.stdout);
  const missing = await doctor("--zmq", `ipc://${scene.publisher}-missing`);
  assert.match(missing.stdout, /polled, without ZMQ: \S+-missing failed/);
  await scene.regtest.restart([]);
  const lacking = await doctor();
  assert.match(lacking.stdout, /polled, without ZMQ: start the node with -zmqpubsequence=/);
  assert.deepEqual([found.code, missing.code, lacking.code], [0, 1, 0]);
}, { nodes: ["knots"] });

testWith("knots", "ZMQ wakes a script, and does not keep it alive", async () => {
  const deno = [Deno.execPath(), "eval", "-q", "--config", repoPath("deno.json")];
  const library = new URL("../../mod.ts", import.meta.url).href;
  await checkZmqInScript(library, (script) => [...deno, script]);
});
