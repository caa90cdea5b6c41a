// `btc call`, `btc doctor`, and the connection flags.

import assert from "node:assert/strict";
import { btc } from "../support/cli.ts";
import { tempDir, testWith } from "../support/needs.ts";
import { testOnNodes } from "../support/nodes.ts";
import { GENESIS } from "./chain.ts";
import { serveMining } from "./mining_server.ts";
import { assertHas, btcOutput, jsonLines, mirrorNode, writeCookies } from "./support.ts";

testWith("permissions", "each released connection flag has its effect", async () => {
  await using mirror = mirrorNode();
  using dir = tempDir();
  writeCookies(dir.path);
  Deno.writeTextFileSync(`${dir.path}/other.conf`, "rpcuser=conf\nrpcpassword=x");
  await using socket = await serveMining(`${dir.path}/s`);
  const datadir = `-datadir=${dir.path}`;
  const local = [datadir, `-rpcport=${mirror.port}`];
  const cases: [flags: string[], expected: object][] = [
    [[...local, "-regtest"], { login: "__cookie__:regtest" }],
    [[...local, "--signet"], { login: "__cookie__:signet" }],
    [[...local, "-testnet4"], { login: "__cookie__:testnet4" }],
    [[...local, "-testnet"], { login: "__cookie__:test" }],
    [[...local, "-regtest", "-noregtest", "-includeconf", "-rpcid=1"], {
      login: "__cookie__:main",
    }],
    [[...local, "--chain", "signet"], { login: "__cookie__:signet" }],
    [[...local, "-conf=other.conf", "-rpcwallet=hot"], { login: "conf:x", path: "/wallet/hot" }],
    [[...local, "-rpccookiefile=signet/.cookie"], { login: "__cookie__:signet" }],
    [[datadir, `-rpcconnect=127.0.0.1:${mirror.port}`, "-rpcuser=a", "-rpcpassword=b"], {
      login: "a:b",
    }],
    [["--url", `${mirror.url}/key`, "--header", "X-Key: k", "--header", "A: b"], {
      path: "/key",
      key: "k",
    }],
    [[datadir, "--ipc", socket.path], { uri: "/" }],
    [[datadir, `-ipcconnect=unix:${socket.path}`], { uri: "/" }],
  ];
  for (const [flags, expected] of cases) {
    assertHas(JSON.parse(await btcOutput(["call", ...flags, "uptime"])), expected);
  }

  mirror.warmUps = 1;
  assertHas(JSON.parse(await btcOutput(["call", ...local, "-rpcwait", "uptime"])), {
    method: "uptime",
  });
  assert.equal((await btc(["call", ...local, "-rpcclienttimeout=1", "getpeerinfo"])).code, 1);
  mirror.warmUps = Infinity;
  assert.equal((await btc(["call", ...local, "-rpcwait", "-rpcwaittimeout=1", "uptime"])).code, 1);
});

testWith("permissions", "btc call reads its arguments in each released way", async () => {
  await using mirror = mirrorNode();
  const cases: [words: string[], stdin: string, expected: object][] = [
    [["getblockhash", "5"], "", { params: [5] }],
    [["-named", "getblockhash", "height=5"], "", { params: { height: 5 } }],
    [["-stdin", "getblock"], "ab\n2\n", { params: ["ab", 2] }],
    [["-stdinrpcpass", "-rpcuser=me", "uptime"], "secret\n", { login: "me:secret" }],
    [["-stdinwalletpassphrase", "walletpassphrase", "60"], "words\n", { params: ["words", 60] }],
    [["getnewaddress", "--rpcwallet=hot", "--", "--json"], "", {
      params: ["--json"],
      path: "/wallet/hot",
    }],
  ];
  for (const [words, stdin, expected] of cases) {
    assertHas(
      JSON.parse(await btcOutput(["call", "--url", mirror.url, ...words], { stdin })),
      expected,
    );
  }
  for (const flag of ["-help", "-h", "-?", "--help"]) {
    assert.match(await btcOutput(["call", flag]), /-rpcport/);
  }
  assert.match(await btcOutput(["call", "-version"]), /\d+\.\d+\.\d+/);
});

testOnNodes(["knots"], "btc call and btc doctor print and exit as released", async (regtest) => {
  const call = ["call", ...regtest.flags];
  await regtest.client.call("createwallet", ["hot"]);
  assert.equal(await btcOutput([...call, "getblockhash", "0"]), `${GENESIS}\n`);
  assertHas(await btc([...call, "getblockhash", "1"]), {
    code: 8,
    stdout: "",
    stderr: "error code: -8\nerror message:\nBlock height out of range\n",
  });
  const generated = JSON.parse(await btcOutput([...call, "-generate", "2", "1000"]));
  assert.deepEqual([typeof generated.address, generated.blocks.length], ["string", 2]);
  const info = await btcOutput([...call, "-getinfo", "-color=always"]);
  assert.ok(info.includes("Blocks: 2") && info.includes("\x1b["), info);

  const stdin =
    "getblockcount\n# a comment\n-named getblockhash height=9\n-rpcwallet=hot getbalance\n";
  const batch = await btc([...call, "--batch", "--json"], { stdin });
  assert.equal(batch.code, 8);
  assertHas(jsonLines(batch.stdout), [
    { line: 1, result: 2 },
    { line: 3, error: { code: -8, message: "Block height out of range", sent: true } },
    { line: 4, result: 0 },
  ]);
  assert.equal(await btcOutput([...call, "--batch"], { stdin: "getblockcount\n" }), "2\n");

  assert.match(await btcOutput(["doctor", ...regtest.flags]), /^ok +network +regtest/m);
  const refused = await btc(["doctor", ...regtest.flags, "-rpcuser=a", "-rpcpassword=b"]);
  assert.equal(refused.code, 1);
  assert.match(refused.stdout, /^fault/m);
});
