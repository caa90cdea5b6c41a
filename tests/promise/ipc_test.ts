// The IPC client and server, on sockets of our own.

import {
  connect,
  connectIpc,
  connectIpcPeer,
  listenIpc,
  spawnIpc,
  TimeoutError,
  UnsupportedError,
} from "@btc-toolkit/btc";
import { clientOf } from "@btc-toolkit/btc/capnp";
import assert from "node:assert/strict";
import { start } from "../support/cli.ts";
import { delay } from "../support/helpers.ts";
import { repoPath, tempDir, testWith } from "../support/needs.ts";
import { GENESIS, HASHES, TIP } from "./chain.ts";
import { BLOCK, COINBASE, serveMining } from "./mining_server.ts";
import { Counter } from "./stored/bindings/sample.ts";
import { assertHas } from "./support.ts";

const CHILD = ["run", "-qA", repoPath("tests/promise/ipc_child.ts")];

testWith("permissions", "each released option of Mining reaches the socket", async () => {
  using dir = tempDir();
  await using server = await serveMining(`${dir.path}/s`);
  await using ipc = await connectIpc(server.path, { datadir: dir.path });
  const { mining } = ipc;
  const tip = { height: TIP, hash: HASHES[TIP] };
  const verdict = { accepted: false, reason: "high-hash", debug: "proof of work failed" };
  assertHas(ipc, {
    path: server.path,
    features: {
      layout: "32",
      echo: true,
      mining: true,
      rpc: true,
      chain: false,
      interrupt: true,
      submitBlock: true,
      getTransactions: true,
    },
  });
  await assert.rejects(ipc.chain.getHeight(), UnsupportedError);
  assert.equal(await ipc.echo.echo("hi"), "hi");
  assert.deepEqual([await mining.isTestChain(), await mining.isInitialBlockDownload()], [
    true,
    false,
  ]);
  assertHas(await mining.getTip(), tip);
  assertHas(await mining.waitTipChanged(GENESIS, { timeout: 900 }), tip);
  assert.ok((server.seen.waitTipChanged as { timeout: number }).timeout <= 900);
  assertHas(await mining.checkBlock(BLOCK, { checkMerkleRoot: false, checkPow: false }), verdict);
  assertHas(server.seen.checkBlock, { options: { checkMerkleRoot: false, checkPow: false } });
  assertHas(await mining.submitBlock(BLOCK), verdict);
  assert.deepEqual(await mining.getTransactionsByTxID([GENESIS]), [Uint8Array.of(1)]);
  assert.deepEqual(await mining.getTransactionsByWitnessID([GENESIS]), [null]);

  const making = {
    useMempool: false,
    blockReservedWeight: 5000,
    coinbaseOutputMaxAdditionalSigops: 9,
    cooldown: false,
  };
  const made = {
    cooldown: false,
    options: {
      useMempool: false,
      blockReservedWeight: 5000n,
      coinbaseOutputMaxAdditionalSigops: 9n,
    },
  };
  const original = await mining.createNewBlock(making);
  assertHas(server.seen.createNewBlock, made);
  await using template = original.keep();
  original.close();
  assert.deepEqual(await template.getBlockHeader(), BLOCK.subarray(0, 80));
  assert.deepEqual(await template.getBlock(), BLOCK);
  assert.deepEqual([await template.getTxFees(), await template.getTxSigops()], [[141n], [4]]);
  assert.deepEqual(await template.getCoinbaseMerklePath(), [HASHES[1]]);
  assertHas(await template.getCoinbaseTx(), {
    version: 2,
    sequence: 0,
    scriptSigPrefix: Uint8Array.of(1, 106),
    witness: null,
    blockRewardRemaining: 50n,
    requiredOutputs: [],
    lockTime: 0,
  });
  assertHas(await template.submitSolution(1, 2, 3, COINBASE), verdict);
  assertHas(server.seen.submitSolution, { version: 1, timestamp: 2, nonce: 3, coinbase: COINBASE });
  template.interruptWait();
  using _next = await template.waitNext({ feeThreshold: 77n });
  assertHas(server.seen.waitNext, { options: { feeThreshold: 77n } });

  delete server.seen.createNewBlock;
  const templates = mining.templates({ ...making, feeThreshold: 88n });
  await templates.next();
  await templates.next();
  await templates.return();
  assertHas(server.seen, { createNewBlock: made, waitNext: { options: { feeThreshold: 88n } } });

  const signal = AbortSignal.abort("stop");
  await assert.rejects(mining.getTip({ signal }), /^stop$/);
  await assert.rejects(mining.waitTipChanged(GENESIS, { signal }), /^stop$/);
  await assert.rejects(mining.createNewBlock({ signal }), /^stop$/);
  await assert.rejects(mining.templates({ signal }).next(), /^stop$/);
  await assert.rejects(template.waitNext({ signal }), /^stop$/);
});

testWith(
  "permissions",
  "connectIpc() and connect({ ipc }) take their released options",
  async () => {
    using dir = tempDir();
    Deno.mkdirSync(`${dir.path}/signet`);
    const path = `${dir.path}/signet/node.sock`;
    const datadir = dir.path;
    await assert.rejects(
      connectIpc(path, { datadir, wait: true, signal: AbortSignal.abort("stop") }),
      /^stop$/,
    );

    const lines: string[] = [];
    const trace = (line: string) => lines.push(line);
    const waiting = connectIpc("unix", {
      datadir,
      chain: "signet",
      wait: 60_000,
      wallet: "hot",
      user: "me",
      trace,
    });
    await delay(50);
    await using _server = await serveMining(path, { getTip: () => new Promise(() => {}) });
    await using ipc = await waiting;
    assertHas(await ipc.rpc.call("getbalance"), { uri: "/wallet/hot", user: "me" });
    await assert.rejects(ipc.mining.getTip({ timeout: 20 }), TimeoutError);
    assert.match(lines.join("\n"), /getTip/);

    for (const address of [path, `unix:${path}`, "unix", "auto"]) {
      await using node = await connect({
        ipc: address,
        datadir,
        flags: ["-signet"],
        closeOnSignal: false,
      });
      assertHas(await node.call("uptime"), { method: "uptime", uri: "/" });
    }
  },
);

testWith("permissions", "closeOnSignal lets an open call return before SIGTERM acts", async () => {
  using dir = tempDir();
  await using server = await serveMining(`${dir.path}/s`, {
    async isTestChain() {
      child.kill("SIGTERM");
      await delay(200);
      return { result: true };
    },
  });
  const child = start([Deno.execPath(), ...CHILD, server.path, dir.path], {
    env: { NO_COLOR: "1" },
  });
  await child.stdin.close();
  assert.equal(new TextDecoder().decode((await child.output()).stdout), "true\n");
});

testWith("permissions", "peers listen, connect and spawn as released", async () => {
  using dir = tempDir();
  const datadir = dir.path;
  Deno.mkdirSync(`${datadir}/regtest`);
  Deno.writeTextFileSync(`${datadir}/other.conf`, "regtest=1");
  const services = { echo: (text: string) => Promise.resolve(`own ${text}`) };
  await using listener = await listenIpc("unix", services, { datadir, chain: "regtest" });
  assert.equal(listener.path, `${datadir}/regtest/node.sock`);
  for (const options of [{ conf: "other.conf" }, { flags: ["-regtest"] }]) {
    await using peer = await connectIpcPeer("unix", { datadir, timeout: 60_000, ...options });
    assert.equal(await peer.echo.echo("hi"), "own hi");
  }
  await assert.rejects(
    connectIpcPeer(listener.path, { signal: AbortSignal.abort("stop") }),
    /^stop$/,
  );

  await using child = await spawnIpc(Deno.execPath(), CHILD, { timeout: 60_000 });
  assert.equal(await child.echo.echo("hi"), "HI");
  assert.ok(child.pid > 0);

  // A client asks for Chain as it connects. This one is no Chain, so the layout is refused.
  let wasAsked = false;
  await using odd = await listenIpc(`${datadir}/odd`, {
    makeChain() {
      wasAsked = true;
      return clientOf(Counter, {});
    },
  });
  await assert.rejects(connectIpc(odd.path, { datadir }), UnsupportedError);
  assert.ok(wasAsked);
});
