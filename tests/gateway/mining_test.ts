// Mining through a gateway on real nodes, and the acts that would crash a node on its own socket.

import assert from "node:assert/strict";
import { rmSync } from "node:fs";
import { connectIpc, encodeTransaction, parseHash, UnsupportedError } from "../../mod.ts";
import type { RegtestNode } from "../../lib/testing/mod.ts";
import { run, start } from "../support/cli.ts";
import { delay, eventually, failure, lines, range } from "../support/helpers.ts";
import { repoPath } from "../support/needs.ts";
import { HTTP_NODES, IPC_NODES, SOCKET_NODES, testOnNodes } from "../support/nodes.ts";
import { pause } from "../ipc/pause.ts";
import { rawMining, startGateway, type TestGateway } from "./support.ts";

const DENO_RUN = [Deno.execPath(), "run", "-qA", "--config", repoPath("deno.json")];
const ADDRESS = "bcrt1qw508d6qejxtdg4y5r3zarvary0c5xw7kygt080";
const TIMES = 20;

testOnNodes(IPC_NODES, "examples/mine.ts mines a block through a mining grant", async (regtest) => {
  const wallet = await regtest.fundedWallet();
  const txid = await wallet.call("sendtoaddress", [ADDRESS, 1]);
  await using gateway = await startGateway(regtest.options);
  const uri = await gateway.grant(["mining"]);
  const { code, stdout, stderr } = await run([
    ...DENO_RUN,
    repoPath("examples/mine.ts"),
    uri,
    ADDRESS,
  ]);
  const hash = await regtest.client.call("getbestblockhash");
  assert.equal(code, 0, stderr);
  assert.deepEqual(JSON.parse(stdout), { hash, height: 102 });
  const block = await regtest.client.call("getblock", [hash]) as { tx: string[] };
  assert.equal(block.tx[1], txid);
});

testOnNodes(IPC_NODES, "a template through a gateway is the node's own", async (regtest) => {
  const wallet = await regtest.fundedWallet();
  await wallet.call("sendtoaddress", [ADDRESS, 1]);
  await using gateway = await startGateway(regtest.options);
  await using remote = await gateway.connectIpc(["mining"]);
  await using local = await connectIpc(regtest.socket);
  const [ours, theirs] = await Promise.all([remote, local].map(async ({ mining }) => {
    using template = await mining.createNewBlock();
    return [
      await template.getCoinbaseTx(),
      await template.getCoinbaseMerklePath(),
      await template.getTxFees(),
      await template.getTxSigops(),
      await template.waitNext({ timeout: 10 }),
      await mining.checkBlock(await template.getBlock(), { checkPow: false }),
      await mining.isTestChain(),
    ];
  }));
  assert.deepEqual(ours, theirs);

  const templates = remote.mining.templates();
  await templates.next();
  const next = templates.next();
  const [hash] = await regtest.mine();
  const header = await (await next).value!.getBlockHeader();
  assert.deepEqual(header.slice(4, 36), parseHash(hash));
  await templates.return();
});

testOnNodes(SOCKET_NODES, "Mining goes on after the node has restarted", async (regtest) => {
  await using gateway = await startGateway(regtest.options);
  await using ipc = await gateway.connectIpc(["mining"]);
  const waiting = failure(ipc.mining.waitTipChanged((await ipc.mining.getTip()).hash));
  await regtest.stop();
  assert.equal((await waiting).name, "ConnectionError");
  const { name, sent } = await failure(ipc.mining.getTip());
  assert.deepEqual([name, sent], ["ConnectionError", false]);
  // A node that starts removes its old socket first. That must not pass for a node without one.
  rmSync(regtest.socket, { force: true });
  for (const attempt of [() => ipc.mining.getTip(), () => gateway.connectIpc(["mining"])]) {
    assert.equal((await failure(attempt)).name, "ConnectionError");
  }

  await regtest.restart();
  const changed = ipc.mining.waitTipChanged((await ipc.mining.getTip()).hash);
  const [hash] = await regtest.mine();
  assert.deepEqual(await changed, { hash, height: 1 });

  await using reader = await gateway.connectIpc(["read"]);
  assert.equal(reader.features.mining, false);
  assert.match((await failure(reader.mining.getTip())).message, /needs the role mining/);
  assert.ok(await failure(reader.chain.getHeight()) instanceof UnsupportedError);
  assert.equal(await reader.rpc.call("getblockcount"), 1);
});

testOnNodes(HTTP_NODES, "a long poll of getblocktemplate ends at a new block", async (regtest) => {
  await regtest.mine(17);
  await using gateway = await startGateway(regtest.options);
  await using node = await gateway.connect(["mining"]);
  const template = (more = {}) =>
    node.call("getblocktemplate", [{ rules: ["segwit"], ...more }]) as Promise<
      { longpollid: string; previousblockhash: string }
    >;
  const polling = template({ longpollid: (await template()).longpollid });
  await node.call("getblockcount");
  const [hash] = await regtest.mine();
  assert.equal((await polling).previousblockhash, hash);
});

testOnNodes(["knots"], "Mining says so if the node has no socket", async (regtest) => {
  await using gateway = await startGateway(regtest.options);
  await using ipc = await gateway.connectIpc(["mining"]);
  const error = await failure(ipc.mining.getTip());
  assert.ok(error instanceof UnsupportedError);
  assert.match(error.message, /no IPC socket.*use getblocktemplate/);
});

function hazard(
  title: string,
  attempt: (gateway: TestGateway, regtest: RegtestNode, round: number) => Promise<unknown>,
  times = TIMES,
) {
  testOnNodes(IPC_NODES, `the node lives behind a gateway: ${title}`, async (regtest) => {
    await regtest.mine(40);
    {
      await using gateway = await startGateway(regtest.options);
      for (const round of range(times)) await attempt(gateway, regtest, round);
      await using ipc = await gateway.connectIpc(["mining"]);
      (await ipc.mining.createNewBlock()).close();
    }
    await regtest.client.call("syncwithvalidationinterfacequeue");
    await regtest.stop();
    const { code, stderr } = await regtest.exited;
    assert.equal(code, 0, stderr);
  });
}

const UNDECODABLE = [
  new Uint8Array(0),
  new Uint8Array(10),
  Uint8Array.of(2, 0, 0, 0, 1),
  undefined,
];

hazard("a template is destroyed and released during a wait, and then used", async (gateway) => {
  await using raw = await rawMining(gateway);
  const template = (await raw.mining.createNewBlock()).result!;
  const waiting = template.waitNext();
  await delay(5);
  await failure(template.destroy());
  const used = template.getBlock();
  template.interruptWait();
  template[Symbol.dispose]();
  assert.equal((await waiting).result, null);
  assert.ok((await used).result.length > 80);
});

hazard("the client hangs up in the middle of its calls", async (gateway, _, round) => {
  await using raw = await rawMining(gateway);
  const template = (await raw.mining.createNewBlock()).result!;
  const currentTip = (await raw.mining.getTip()).result!.hash;
  [
    raw.mining.getTip(),
    raw.mining.waitTipChanged({ currentTip }),
    raw.mining.createNewBlock().pipeline.result.getBlock(),
    template.waitNext(),
    template.waitNext(),
  ].forEach((call) => call.catch(() => {}));
  await delay(round / 2);
});

hazard("a busy program is killed", async (gateway) => {
  const script = `import { connectIpc } from "${repoPath("mod.ts")}";
    const { mining } = await connectIpc("${await gateway.grant(["mining"])}");
    console.log();
    await Promise.all([1, 2, 3].map(async () => { for (;;) (await mining.createNewBlock()).close(); }));`;
  const child = start([Deno.execPath(), "eval", "--config", repoPath("deno.json"), script]);
  for await (const _ of lines(child.stdout)) break;
  gateway.log.length = 0;
  await eventually(() => gateway.log.length > 10);
  child.kill("SIGKILL");
  await Promise.all([child.stdin.close(), child.stderr.cancel(), child.status]);
}, 5);

hazard("data that cannot be decoded, and an unset coinbase", async (gateway) => {
  await using raw = await rawMining(gateway);
  const template = (await raw.mining.createNewBlock()).result!;
  for (const bytes of UNDECODABLE) {
    const refusals = [
      raw.mining.waitTipChanged({ currentTip: bytes }),
      raw.mining.checkBlock({ block: bytes }),
      template.submitSolution({ coinbase: bytes }),
      template.submitSolutionOld7({ coinbase: bytes }),
    ].map(failure);
    for (const { message } of await Promise.all(refusals)) assert.match(message, /^invalid/);
  }
}, 2);

hazard("data that can be decoded, but makes no sense", async (gateway, regtest, round) => {
  await using raw = await rawMining(gateway);
  const { mining } = raw;
  const template = (await mining.createNewBlock()).result!;
  const header = (await template.getBlockHeader()).result;
  const currentTip = (await mining.getTip()).result!.hash;
  const input = {
    txid: (round % 2 ? "00" : "11").repeat(32),
    vout: 0xffffffff,
    scriptSig: new Uint8Array(round),
    sequence: 0,
    witness: [new Uint8Array(round % 3 ? 32 : 1)],
  };
  const outputs = range(round % 4).map(() => ({ sats: 1n, script: new Uint8Array(0) }));
  const coinbase = encodeTransaction({ version: 2, inputs: [input], outputs, locktime: 0 });
  const timestamp = round % 5 ? Math.floor(Date.now() / 1000) + 60 : 0xffffffff;
  const blocks = [Uint8Array.of(...header, 0), Uint8Array.of(...header, 1, ...coinbase)];
  const unchecked = { checkPow: false, checkMerkleRoot: false };
  await Promise.allSettled([
    ...range(4).map((nonce) => template.submitSolution({ version: 4, timestamp, nonce, coinbase })),
    template.getCoinbaseTx(),
    template.getCoinbaseMerklePath(),
    template.getBlock(),
    ...blocks.map((block) => mining.checkBlock({ block, options: unchecked })),
    ...blocks.map((block) => mining.submitBlock({ block })),
    ...[NaN, -Infinity].map((timeout) => mining.waitTipChanged({ currentTip, timeout })),
    template.waitNext({ options: { timeout: NaN, feeThreshold: 0n } }),
    ...[0n, 4_000_000n, 2n ** 64n - 1n].map((blockReservedWeight) => {
      const options = { blockReservedWeight, coinbaseOutputMaxAdditionalSigops: 80_000n };
      return mining.createNewBlock({ options });
    }),
  ]);
  assert.equal(await regtest.client.call("getblockcount"), 40);
});

hazard("a call as soon as the socket appears", async (gateway, regtest) => {
  await using ipc = await gateway.connectIpc(["mining"]);
  await regtest.stop();
  assert.equal((await regtest.exited).code, 0);
  const [template] = await Promise.all([
    eventually(() =>
      ipc.mining.createNewBlock().catch((error) => {
        if (error.name === "ConnectionError") return undefined;
        throw error;
      })
    ),
    regtest.restart(),
  ]);
  template.close();
}, 5);

hazard("it stops while a client waits", async (gateway, regtest, round) => {
  await using ipc = await gateway.connectIpc(["mining"]);
  using template = await ipc.mining.createNewBlock();
  const { hash } = await ipc.mining.getTip();
  const ended = failure(round % 2 ? template.waitNext() : ipc.mining.waitTipChanged(hash));
  await delay(20);
  await regtest.stop();
  const { code, stderr } = await regtest.exited;
  assert.deepEqual([code, (await ended).name], [0, "ConnectionError"], stderr);
  await regtest.restart();
}, 6);

hazard("it is paused, calls time out, the client leaves, and it resumes", async (gateway, node) => {
  const ipc = await gateway.connectIpc(["mining"]);
  using _paused = await pause(node);
  const calls = range(2).map(() => failure(ipc.mining.getTip({ timeout: 50 })));
  for (const { name } of await Promise.all(calls)) assert.equal(name, "TimeoutError");
  await ipc.close();
}, 2);

hazard("the gateway stops while its clients wait", async (gateway) => {
  await using ipc = await gateway.connectIpc(["mining"]);
  using template = await ipc.mining.createNewBlock();
  const { hash } = await ipc.mining.getTip();
  const waits = [template.waitNext(), ipc.mining.waitTipChanged(hash)].map(failure);
  await ipc.mining.getTip();
  await gateway.restart();
  for (const { name } of await Promise.all(waits)) assert.equal(name, "ConnectionError");
}, 5);

testOnNodes(IPC_NODES, "the node lives behind a gateway: a template on a low tip", async (node) => {
  await using gateway = await startGateway(node.options);
  await using raw = await rawMining(gateway);
  await raw.mining.createNewBlock({ cooldown: false }).catch(() => {});
  assert.equal((await raw.mining.getTip()).result?.height, 0);
});
