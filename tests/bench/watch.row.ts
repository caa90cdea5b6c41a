import assert from "node:assert/strict";
import { connect, decodeHex, followChain, type RpcClient, watchTips } from "../../mod.ts";
import { delay } from "../support/helpers.ts";
import { cpuTime, interleave, rate, report, target } from "./harness.ts";
import { bareSocket, firstNode, mineFullBlocks } from "./nodes.ts";

const loop = (node: RpcClient, from: number, count: number) => () =>
  rate(count, async () => {
    for (let height = from + 1; height <= from + count; height++) {
      assert.ok(
        decodeHex(
          await node.call("getblock", [await node.call("getblockhash", [height]), 0]) as string,
        ).length > 80,
      );
    }
  });

const follow = (node: RpcClient, from: number, count: number) => () =>
  rate(count, async () => {
    let next = from + 1;
    for await (const { height, block } of followChain(node, { from, blocks: "raw" })) {
      assert.ok(height === next++ && block!.length > 80);
      if (height === from + count) break;
    }
  });

export default async function () {
  await using regtest = await firstNode("chain", "31.99", "knots");
  if (!regtest) return;
  const { client } = regtest;
  const hasChain = regtest.name === "chain";
  await using ipc = hasChain ? await connect({ ipc: regtest.socket }) : client.with({});
  const catchUp = (from: number, count: number) =>
    interleave({
      loop: loop(client, from, count),
      HTTP: follow(client, from, count),
      Chain: hasChain ? follow(ipc, from, count) : () => Promise.resolve(NaN),
    }, 7);

  await mineFullBlocks(regtest, 30);
  const full = await catchUp(130, 30);
  report("followChain, raw full blocks", "blocks/s", full);
  target("HTTP, times the loop", full.HTTP.median / full.loop.median, { atLeast: 1 });
  if (hasChain) {
    target("Chain, times the loop", full.Chain.median / full.loop.median, { atLeast: 2 });
  }

  if (hasChain) {
    const before = [cpuTime(regtest.pid), cpuTime(Deno.pid)];
    for (let round = 0; round < 10; round++) await follow(ipc, 130, 30)();
    const [node, ours] = [regtest.pid, Deno.pid].map((pid, at) =>
      ((cpuTime(pid) - before[at]) / 300).toFixed(1)
    );
    console.log(`  CPU for a block over Chain: ${node} ms in the node, ${ours} ms here`);
  }

  await regtest.mine(3000);
  const small = await catchUp(160, 3000);
  report("followChain, raw small blocks", "blocks/s", small);
  for (const route of hasChain ? ["HTTP", "Chain"] as const : ["HTTP"] as const) {
    target(`${route}, times the loop`, small[route].median / small.loop.median, { atLeast: 3 });
  }

  const untilSeen = async (seen: Promise<{ hash: string }>) => {
    await delay(20);
    const [start, mined] = [performance.now(), regtest.mine()];
    const [{ hash }, end] = [await seen, performance.now()];
    assert.deepEqual([hash], await mined);
    return end - start;
  };
  const watching = (node: RpcClient) => async () => {
    await using tips = watchTips(node);
    await tips.next();
    return await untilSeen(tips.next().then(({ value }) => value));
  };
  using socket = await bareSocket(regtest);
  const latency = await interleave({
    "bare long poll": () => untilSeen(socket.call("waitfornewblock")),
    HTTP: watching(client),
    IPC: watching(ipc),
  }, 41);
  report("From asking for a block to seeing it in watchTips", "ms", latency);
  for (const route of ["HTTP", "IPC"] as const) {
    target(
      `${route}, of a bare long poll`,
      latency[route].median / latency["bare long poll"].median,
      { atMost: 1.5 },
    );
  }
}
