import assert from "node:assert/strict";
import { connect, connectIpc, connectIpcPeer, listenIpc, spawnIpc } from "../../mod.ts";
import { clientOf, listen } from "../../lib/capnp/mod.ts";
import { IPC_METHODS, toArguments } from "../../lib/cli/ipc_methods.ts";
import { Chain } from "../../lib/generated/ipc/chain.ts";
import { Mining, type MiningServer } from "../../lib/generated/ipc/mining.ts";
import { IpcChain } from "../../lib/ipc/chain/chain.ts";
import { ChainBlocks } from "../../lib/ipc/chain/chain_blocks.ts";
import * as typed from "../../lib/ipc/mining/mining.ts";
import { service } from "../capnp/service.ts";
import { btcAsPlainUser, run } from "../support/cli.ts";
import { failure } from "../support/helpers.ts";
import { nodeProgram, repoPath, tempDir, testWith } from "../support/needs.ts";

const mining = (more: MiningServer = {}) => () => clientOf(Mining, { interrupt() {}, ...more });

testWith(
  "permissions",
  "each thing that can be wrong with a socket is named, with its remedy",
  async () => {
    using dir = tempDir();
    const at = (name: string) => `${dir.path}/${name}`;
    const message = async (name: string) =>
      (await failure(connectIpc(at(name), { timeout: name === "silent" ? 200 : undefined })))
        .message;
    assert.match(await message("missing"), /does not exist. Start bitcoin-node with -ipcbind/);
    assert.match(await message("x".repeat(108)), /too long.*shorter one/);
    Deno.writeTextFileSync(at("file"), "");
    assert.match(await message("file"), /not a socket/);
    using _silent = Deno.listen({ transport: "unix", path: at("silent") });
    assert.match(await message("silent"), /does not answer as Bitcoin Core does: it is silent/);
    using bootstrap = service();
    await using _other = await listen({ path: at("other") }, { bootstrap });
    assert.match(await message("other"), /speaks another protocol/);
    assert.match((await failure(connectIpc("0"))).message, /turns IPC off/);
    assert.match((await failure(connectIpc("tcp:1"))).message, /give auto, unix/);
  },
);

testWith("modes", "a socket without permission is named, with its remedy", async () => {
  using dir = tempDir();
  await using own = await listenIpc(`${dir.path}/s`);
  Deno.chmodSync(own.path, 0);
  assert.match(
    (await btcAsPlainUser(["ipc", "info", "--ipc", own.path])).stderr,
    /permission denied. Run as the node's user/,
  );
});

testWith("permissions", "auto gives way to HTTP when there is no socket", async () => {
  using dir = tempDir();
  await using node = await connect({
    ipc: "auto",
    datadir: dir.path,
    url: "http://127.0.0.1:1",
    chain: "regtest",
  });
  assert.match((await failure(node.call("uptime"))).message, /127.0.0.1:1: connection refused/);
});

testWith("permissions", "an Init of our own serves Echo, and is refused as a node", async () => {
  using dir = tempDir();
  await using listener = await listenIpc("unix:own.sock", { echo: (text) => text.toUpperCase() }, {
    datadir: dir.path,
  });
  await using peer = await connectIpcPeer(`${dir.path}/own.sock`);
  assert.equal(await peer.echo.echo("hi"), "HI");
  assert.match(
    (await failure(connectIpc(listener.path))).message,
    /layout that is unknown.*no Mining/,
  );
});

testWith("31.99", "Core's bitcoin-cli calls an Init of our own", async () => {
  using dir = tempDir();
  await using listener = await listenIpc(`${dir.path}/s`, {
    executeRpc: (request, uri) =>
      JSON.stringify({ id: 1, result: `${JSON.parse(request).method} ${uri}` }),
  });
  const { stdout, stderr } = await run([
    nodeProgram("31.99", "bitcoin-cli")!,
    `-datadir=${dir.path}`,
    `-ipcconnect=unix:${listener.path}`,
    "-rpcwallet=w",
    "uptime",
  ]);
  assert.equal(stdout + stderr, "uptime /wallet/w\n");
});

testWith("permissions", "a child of ours serves its parent over -ipcfd", async () => {
  using dir = tempDir();
  Deno.writeTextFileSync(
    `${dir.path}/child.ts`,
    `import { serveParent } from "${repoPath("mod.ts")}";
    await serveParent(Deno.args, { echo: (text) => text + " from " + Deno.pid });`,
  );
  await using child = await spawnIpc(Deno.execPath(), [
    "run",
    "-A",
    "--config",
    repoPath("deno.json"),
    `${dir.path}/child.ts`,
  ]);
  assert.equal(await child.echo.echo("hi"), `hi from ${child.pid}`);
});

testWith(
  "permissions",
  "the layout of May 2026 gets its own ordinal, and a layout between two is refused",
  async () => {
    using dir = tempDir();
    const makeChain = () => clientOf(Chain, { requestMempoolTransactionsMay() {} });
    await using may = await listenIpc(`${dir.path}/may`, { makeMining: mining(), makeChain });
    await using ipc = await connectIpc(may.path);
    assert.deepEqual([ipc.features.layout, await ipc.chain.requestMempoolTransactions()], [
      "chain-2026-05",
      [],
    ]);
    await using odd = await listenIpc(`${dir.path}/odd`, {
      makeMining: mining({ getTransactionsByTxID() {} }),
    });
    const { name, message } = await failure(connectIpc(odd.path));
    assert.equal(name, "UnsupportedError");
    assert.match(message, /layout that is unknown.*interrupt getTransactions/);
  },
);

testWith(
  "permissions",
  "a peer that never answers loses to a timeout and a signal, and close ends",
  async () => {
    using dir = tempDir();
    await using listener = await listenIpc(`${dir.path}/s`, {
      makeMining: mining({ getTip: () => new Promise(() => {}) }),
    });
    const ipc = await connectIpc(listener.path);
    assert.equal((await failure(ipc.mining.getTip({ timeout: 20 }))).name, "TimeoutError");
    assert.equal(
      (await failure(ipc.mining.getTip({ signal: AbortSignal.timeout(20) }))).name,
      "TimeoutError",
    );
    const open = failure(ipc.mining.getTip());
    await ipc.close();
    assert.deepEqual([(await open).name, (await open).sent], ["ConnectionError", true]);
  },
);

Deno.test("btc ipc call reaches every method of Mining and Chain", () => {
  const methodsOf = (owner: string, ...classes: { prototype: object }[]) =>
    classes.flatMap(({ prototype }) =>
      Object.getOwnPropertyNames(prototype).slice(1).map((name) => `${owner}.${name}`)
    );
  assert.deepEqual(
    Object.keys(IPC_METHODS).filter((name) => /^(Mining|Chain)\./.test(name)).sort(),
    [...methodsOf("Mining", typed.Mining), ...methodsOf("Chain", ChainBlocks, IpcChain)].sort(),
  );
});

Deno.test("btc ipc call takes parameters by our names, by Core's and by position", () => {
  for (const json of [{ text: "a" }, { echo: "a" }, ["a"], "a"]) {
    assert.deepEqual(toArguments("Echo.echo", json).positional, ["a"]);
  }
  assert.deepEqual(
    toArguments("Mining.checkBlock", { block: "ff", options: { checkPow: false } }),
    { positional: [Uint8Array.of(255)], options: { checkPow: false } },
  );
  assert.throws(
    () => toArguments("Chain.findCoins", { outpoints: 5 }),
    /outpoints must be an array/,
  );
  assert.throws(
    () => toArguments("Chain.getBlockHash", { hieght: 5 }),
    /Unknown hieght: Chain.getBlockHash takes height/,
  );
});

testWith("permissions", "the functions for peers refuse a near miss of an option", async () => {
  using dir = tempDir();
  const path = `${dir.path}/s`;
  const calls = [
    listenIpc(path, {}, { dataDir: dir.path } as object),
    connectIpcPeer(path, { timout: 1 } as object),
    spawnIpc("true", [], { singal: undefined } as object),
  ];
  for (const { message } of await Promise.all(calls.map(failure))) {
    assert.match(message, /^Unknown option .* did you mean/);
  }
});
