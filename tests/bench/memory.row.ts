import assert from "node:assert/strict";
import { connect, connectIpc, followChain, watchTips } from "../../mod.ts";
import { delay, failure, range } from "../support/helpers.ts";
import { IPC_NODES } from "../support/nodes.ts";
import { relay } from "../support/servers.ts";
import { growth, liveMemory, processFigure } from "./harness.ts";
import { firstNode } from "./nodes.ts";

async function waitsAndTemplates(name: typeof IPC_NODES[number]) {
  await using regtest = await firstNode(name);
  if (!regtest) return;
  await regtest.mine(20);
  await using ipc = await connectIpc(regtest.socket);
  const { hash } = await ipc.mining.getTip();
  const samples = [];
  for (const _ of range(10)) {
    for (const _ of range(2)) {
      await Promise.all(
        range(50).map(() =>
          failure(ipc.mining.waitTipChanged(hash, { signal: AbortSignal.timeout(30) }))
        ),
      );
    }
    for (const _ of range(1000)) (await ipc.mining.createNewBlock()).close();
    await delay(1100);
    samples.push([
      processFigure(regtest.pid, "Threads"),
      processFigure(regtest.pid, "VmRSS"),
      await liveMemory(),
    ]);
  }
  console.log(
    "1,000 aborted waits and 10,000 disposed templates, from the second tenth to the last",
  );
  growth("the node's threads", "", samples[1][0], samples[9][0], 0);
  growth("the node's memory", "MiB", samples[1][1], samples[9][1], 5);
  growth("our memory", "MiB", samples[1][2], samples[9][2], 1);
}

async function slowConsumer() {
  await using regtest = await firstNode("chain", "31.99", "knots");
  if (!regtest) return;
  // Blocks may be two hours ahead at most, so the node's clock moves with them.
  for (const step of range(20)) {
    await regtest.client.call("setmocktime", [1_700_000_000 + step * 1000]).then(() =>
      regtest.mine(1000)
    );
  }
  console.log("20,000 raw blocks to a slow consumer, from block 5,000 to the last");
  for (const ipc of regtest.name === "knots" ? [undefined] : [undefined, regtest.socket]) {
    await using node = await connect({ flags: regtest.flags, ipc });
    const memory = [];
    for await (const { height } of followChain(node, { from: 0, blocks: "raw" })) {
      if (height % 10 === 0) await delay(1);
      if (height % 5000 === 0 && memory.push(await liveMemory()) === 4) break;
    }
    growth(ipc ? "over IPC" : "over HTTP", "MiB", memory[0], memory[3], 2);
  }
}

async function idleRequests() {
  await using regtest = await firstNode("31.99", "knots");
  if (!regtest) return;
  await using counter = relay(regtest.port);
  await using http = await connect({ ...regtest.options, url: counter.url });
  let calls = 0;
  await using ipc = regtest.name === "knots" ? undefined : await connectIpc(regtest.socket, {
    trace: (line) => calls += Number(line.startsWith("-> call")),
  });
  const streams = [watchTips(http), followChain(http), ...ipc ? [watchTips(ipc)] : []];
  const idle = streams.map(async (stream) => {
    for await (const { height } of stream) assert.equal(height, 0);
  });
  await delay(1000);
  const before = [counter.requests.length, calls];
  await delay(60_000);
  console.log(
    `An idle minute: ${counter.requests.length - before[0]} requests over HTTP, ${
      calls - before[1]
    } calls over IPC`,
  );
  await Promise.all([...streams.map((stream) => stream.return()), ...idle]);
}

export default async function () {
  for (const name of IPC_NODES) await waitsAndTemplates(name);
  await slowConsumer();
  await idleRequests();
}
