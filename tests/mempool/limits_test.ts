// Streams that get less than they could use: fewer methods, fewer permissions, or a slow reader.

import assert from "node:assert/strict";
import { createHmac } from "node:crypto";
import { clientFrom, connect, RpcError, RpcErrorCode, watchMempool } from "../../mod.ts";
import { run } from "../support/cli.ts";
import { eventually, range, take } from "../support/helpers.ts";
import { repoPath, tempDir } from "../support/needs.ts";
import { observe } from "../watch/observed.ts";
import { mineWith, spend } from "./coins.ts";
import { sumOf, testWithZmq, zmqRelay } from "./support.ts";

const PASSWORD = "password";
const NEEDED = "getblockchaininfo,getblockheader,getrawmempool,getrawtransaction";

/** What each user's whitelist has beside `NEEDED`. */
const WHITELISTS = {
  bare: "",
  noentry: ",getzmqnotifications,getmempoolinfo",
  noinfo: ",getzmqnotifications,getmempoolentry",
};

const HASH = createHmac("sha256", "salt").update(PASSWORD).digest("hex");
const WHITELIST_ARGS = Object.entries(WHITELISTS).flatMap(([user, methods]) => [
  `-rpcauth=${user}:salt$${HASH}`,
  `-rpcwhitelist=${user}:${NEEDED}${methods}`,
]);

testWithZmq("behind a whitelist, the events add up and no reason is guessed", async (scene) => {
  const { regtest, coins } = scene;
  for (const [index, user] of Object.keys(WHITELISTS).entries()) {
    await using node = await connect({ url: regtest.url, user, password: PASSWORD });
    await using stream = observe((options) =>
      watchMempool(node, { ...options, interval: 20, transactions: true })
    );
    const eventsOf = (txid: string) => stream.events.filter((event) => event.txid === txid);
    const first = await scene.send(spend(coins[index]));
    await eventually(() => eventsOf(first.txid).length === 1);
    const second = await scene.send(spend(coins[index], { fee: 5000n }));
    await eventually(() => eventsOf(second.txid).length === 1);
    await mineWith(regtest, second);
    await eventually(() => eventsOf(second.txid).length === 2);
    assert.equal(eventsOf(first.txid)[1].reason, "unknown");
    assert.equal(eventsOf(second.txid)[1].reason, "unknown");
    sumOf(stream.events);
  }
}, { args: ["-rpcwhitelistdefault=0", ...WHITELIST_ARGS] });

testWithZmq("a script that may reach only the RPC port polls", async (scene) => {
  const { regtest } = scene;
  using dir = tempDir();
  await using relay = zmqRelay(scene.publisher);
  const { txid } = await scene.send(spend(scene.coins[0]));
  const [user, password] = Deno.readTextFileSync(regtest.cookieFile).split(":");
  const options = { url: regtest.url, user, password, zmq: relay.address };
  Deno.writeTextFileSync(
    `${dir.path}/script.js`,
    `import { connect, watchMempool } from "${new URL("../../mod.ts", import.meta.url)}";
    const node = await connect(${JSON.stringify(options)});
    console.log((await watchMempool(node).next()).value.txid);`,
  );
  const flags = [
    "-q",
    "--config",
    repoPath("deno.json"),
    `--allow-read=${repoPath()}`,
    `--allow-net=127.0.0.1:${regtest.port}`,
  ];
  const result = await run([Deno.execPath(), "run", ...flags, `${dir.path}/script.js`]);
  assert.deepEqual(result, { code: 0, stdout: `${txid}\n`, stderr: "" });
}, { nodes: ["knots"] });

Deno.test("a stream that is further behind than the log of changes gives the net change", async () => {
  const txidsFrom = (first: number, count: number) =>
    range(count).map((index) => (first + index).toString(16).padStart(64, "0"));
  let mempool = txidsFrom(0, 2);
  await using node = clientFrom({
    call(method) {
      if (method === "getrawmempool") return mempool;
      if (method === "getblockchaininfo") {
        return { chain: "regtest", blocks: 1, headers: 1, bestblockhash: "ab".repeat(32) };
      }
      throw new RpcError(method, { code: RpcErrorCode.MethodNotFound, message: "Not found" });
    },
  });
  await using slow = watchMempool(node, { interval: 1 });
  await take(slow, 2);
  await using quick = watchMempool(node, { interval: 1 });
  await take(quick, 2);
  mempool = txidsFrom(1, 21_000);
  await take(quick, 21_000);
  mempool = [...txidsFrom(1, 1), ...txidsFrom(50_000, 1)];
  await take(quick, 21_000);
  assert.deepEqual(await take(slow, 2), [
    { type: "removed", txid: txidsFrom(0, 1)[0], reason: "unknown" },
    { type: "added", txid: mempool[1] },
  ]);
});
