// connect(), its client and startRegtest(). Each option is shown to have its effect.

import {
  AuthError,
  BtcError,
  connect,
  ConnectionError,
  type ConnectOptions,
  ProtocolError,
  RpcError,
  RpcErrorCode,
  TimeoutError,
} from "@btc-toolkit/btc";
import { RegtestNode, startRegtest } from "@btc-toolkit/btc/testing";
import assert from "node:assert/strict";
import { run } from "../support/cli.ts";
import { range } from "../support/helpers.ts";
import { nodeProgram, tempDir, testWith } from "../support/needs.ts";
import { ADDRESS, GENESIS } from "./chain.ts";
import { assertHas, type Mirrored, mirrorNode, writeCookies } from "./support.ts";

const LOGIN = { user: "me", password: "secret" };

async function callWith(options: ConnectOptions, method = "uptime") {
  await using node = await connect(options);
  return await node.call(method);
}

testWith("permissions", "connect() finds its node and login by each released option", async () => {
  await using mirror = mirrorNode();
  using dir = tempDir();
  const { url, port } = mirror;
  const datadir = dir.path;
  writeCookies(datadir);
  Deno.writeTextFileSync(`${datadir}/bitcoin.conf`, `rpcport=${port}\n[signet]\nrpcport=${port}`);
  Deno.writeTextFileSync(`${datadir}/other.conf`, `rpcport=${port}\nrpcuser=conf\nrpcpassword=x`);
  const cases: [ConnectOptions, Partial<Mirrored>][] = [
    [{ url, ...LOGIN }, { login: "me:secret", path: "/" }],
    [{ url: new URL(`http://a:b@127.0.0.1:${port}/key`) }, { login: "a:b", path: "/key" }],
    [{ url, ...LOGIN, headers: { "X-Key": "k" } }, { key: "k" }],
    [{ url, ...LOGIN, wallet: "a b" }, { path: "/wallet/a%20b" }],
    [{ url, cookieFile: `${datadir}/regtest/.cookie` }, { login: "__cookie__:regtest" }],
    [{ datadir }, { login: "__cookie__:main" }],
    [{ datadir, chain: "signet" }, { login: "__cookie__:signet" }],
    [{ datadir, conf: "other.conf" }, { login: "conf:x" }],
    [{ datadir, flags: ["-testnet", `-rpcport=${port}`] }, { login: "__cookie__:test" }],
  ];
  for (const [options, expected] of cases) assertHas(await callWith(options), expected);
});

testWith(
  "permissions",
  "connect() takes timeout, wait, signal, join and maxReplySize",
  async () => {
    await using mirror = mirrorNode();
    const options = { url: mirror.url, ...LOGIN };
    await assert.rejects(callWith({ ...options, timeout: 20 }, "getpeerinfo"), TimeoutError);
    await assert.rejects(callWith({ ...options, maxReplySize: 10 }), ProtocolError);
    await assert.rejects(connect({ ...options, signal: AbortSignal.abort("stop") }), /^stop$/);
    for (const wait of [true, 60_000]) {
      mirror.warmUps = 2;
      assertHas(await callWith({ ...options, wait }), { method: "uptime" });
    }
    for (const join of [true, false]) {
      await using node = await connect({ ...options, join });
      const calls = range(50).map((height) => node.call("getblockhash", [height]));
      const seen = await Promise.all(calls) as Mirrored[];
      assert.equal(seen.some(({ together }) => together > 1), join);
    }
  },
);

testWith("openssl", "connect() trusts the certificate in ca", async () => {
  using dir = tempDir();
  const request =
    "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert " +
    "-subj /CN=localhost -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE";
  await run(["openssl", ...request.split(" ")], { cwd: dir.path });
  const cert = Deno.readTextFileSync(`${dir.path}/cert`);
  await using mirror = mirrorNode({ cert, key: Deno.readTextFileSync(`${dir.path}/key`) });
  assertHas(await callWith({ url: mirror.url, ...LOGIN, ca: cert }), { method: "uptime" });
});

testWith("permissions", "calls, batches and views take their released options", async () => {
  await using mirror = mirrorNode();
  await using node = await connect({ url: mirror.url, ...LOGIN });
  assertHas(await node.call("echo", [1, "a"]), { params: [1, "a"] });
  assertHas(JSON.parse(await node.callText("echo", { arg0: 5n })), { params: { arg0: 5 } });
  assertHas(await node.wallet("hot").call("getbalance"), { path: "/wallet/hot" });
  mirror.warmUps = 2;
  assertHas(await node.with({ wait: true }).call("uptime"), { method: "uptime" });

  const signal = AbortSignal.abort("stop");
  assert.equal(node.signal, undefined);
  assert.equal(node.with({ signal }).signal?.reason, "stop");
  for (
    const [options, error] of [[{ signal }, /^stop$/], [{ timeout: 20 }, TimeoutError]] as const
  ) {
    await assert.rejects(node.call("getpeerinfo", [], options), error);
    await assert.rejects(node.callText("getpeerinfo", [], options), error);
    await assert.rejects(node.with(options).call("getpeerinfo"), error);
    await assert.rejects(node.batch((host) => [host.call("getpeerinfo")], options), error);
  }
});

testWith("knots", "a client gives the released results and errors of a real node", async () => {
  await using regtest = await startRegtest({ binary: nodeProgram("knots") });
  const node = await connect(regtest.options);
  const results = await node.batch((host) => [
    host.call("getblockhash", { height: 0 }),
    host.callText("getblockcount"),
    host.call("getblockhash", [1]),
  ]);
  assertHas(results, [
    { status: "fulfilled", value: GENESIS },
    { status: "fulfilled", value: "0" },
    { status: "rejected", reason: { code: RpcErrorCode.InvalidParameter, method: "getblockhash" } },
  ]);
  await node.wallet("a").close();
  await assert.rejects(node.call("nothing"), RpcError);
  await node.close();
  await assert.rejects(node.call("uptime"), BtcError);
  await assert.rejects(callWith({ url: regtest.url, ...LOGIN }), AuthError);
  await regtest.kill();
  await assert.rejects(callWith({ url: regtest.url, ...LOGIN }), ConnectionError);
});

testWith("knots", "a regtest node has its released options and members", async () => {
  using dir = tempDir();
  const binary = nodeProgram("knots");
  const first = await startRegtest({ binary });
  const { port } = first;
  await first.close();

  const datadir = dir.path;
  await using regtest = await startRegtest({ binary, datadir, port, args: ["-txindex"] });
  assert.ok(regtest instanceof RegtestNode);
  const url = `http://127.0.0.1:${port}`;
  assertHas(regtest, {
    datadir,
    port,
    url,
    cookieFile: `${datadir}/regtest/.cookie`,
    socket: `${datadir}/regtest/node.sock`,
    options: { datadir, chain: "regtest", url },
    flags: ["-regtest", `-datadir=${datadir}`, `-rpcport=${port}`],
    pid: Number(Deno.readTextFileSync(`${datadir}/regtest/bitcoind.pid`)),
  });
  assert.ok("txindex" in (await regtest.client.call("getindexinfo") as object));
  const wallet = await regtest.fundedWallet("savings");
  assertHas(await wallet.call("getwalletinfo"), { walletname: "savings", balance: 50 });
  const [, hash] = await regtest.mine(2, ADDRESS);
  assertHas(await regtest.client.call("getblock", [hash, 2]), { height: 103 });
  assert.ok((await regtest.client.callText("getblock", [hash, 2])).includes(ADDRESS));

  await regtest.stop();
  assertHas(await regtest.exited, { code: 0, signal: null });
  await regtest.restart([]);
  assert.deepEqual(await regtest.client.call("getindexinfo"), {});
  await regtest.kill();
  assert.equal((await regtest.exited).signal, "SIGKILL");
});
