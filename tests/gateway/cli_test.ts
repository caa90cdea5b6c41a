// `btc gateway`, and the other commands through a grant.

import assert from "node:assert/strict";
import { connect, RevokedError } from "../../mod.ts";
import { commands } from "../../lib/cli/gateway/command.ts";
import { btc, btcCommand, run, start, startBtc } from "../support/cli.ts";
import { eventually, failure, lines, take } from "../support/helpers.ts";
import { repoPath, setting, tempDir, testWith } from "../support/needs.ts";
import { STAND_IN, testOnNodes } from "../support/nodes.ts";
import { freePort } from "../support/proxies.ts";
import { fakeNode, startGateway } from "./support.ts";

/** The executable of `compile:offline` cannot pin a key. All that is asked of it is to say so. */
const isRefusalOfOldRuntime = (text: string) =>
  setting("BTC_TEST_CLI") !== undefined && /cannot check a peer's key.*Use Deno 2/.test(text);

/** Follows a `btc gateway serve`. It gives nothing if the executable cannot be a gateway. */
async function serving(child: Deno.ChildProcess) {
  await child.stdin.close();
  const messages = lines(child.stderr);
  const [first] = await take(messages, 1);
  const log: string[] = [];
  const ended = Promise.all([
    child.status,
    Array.fromAsync(messages),
    Array.fromAsync(lines(child.stdout), (line) => log.push(line)),
  ]).then(([status]) => status);
  if (isRefusalOfOldRuntime(first)) return void assert.equal((await ended).code, 1);
  const [, port] = /^listening on [\d.]+:(\d+), with the key sha-256:\S{43}$/.exec(first) ??
    assert.fail(first);
  let isRunning = true;
  function stop(signal: Deno.Signal = "SIGTERM") {
    if (isRunning) child.kill(signal);
    isRunning = false;
    return ended;
  }
  return { port, log, stop, [Symbol.asyncDispose]: async () => void await stop() };
}

testOnNodes(["knots"], "the commands of the manual and of help run", async (regtest) => {
  const page = Deno.readTextFileSync(repoPath("docs/gateway.md"));
  const ofPage = [...page.matchAll(/^```sh\n([^]*?)\n^```/gm)].flatMap(([, text]) =>
    text.split("\n")
  );
  const ofHelp = commands.flatMap(({ examples }) => examples);
  const isOurs = (line: string) => !/attach|bitcoin-cli/.test(line);
  for (const [serve, ...rest] of [ofPage.filter(isOurs), ofHelp.filter(isOurs)]) {
    using dir = tempDir();
    Deno.writeTextFileSync(`${dir.path}/btc`, `#!/bin/sh\nexec ${btcCommand().join(" ")} "$@"`, {
      mode: 0o755,
    });
    const options = { cwd: dir.path, env: { PATH: `${dir.path}:${setting("PATH")}` } };
    const own = `exec ${serve.replace(":7000", ":0")} ${regtest.flags.join(" ")}`;
    await using gateway = await serving(start(["bash", "-c", own], options));
    if (gateway === undefined) return;
    let output = "";
    for (const line of rest) {
      const { code, stdout, stderr } = await run(["bash", "-c", line], options);
      assert.equal(code, 0, `${line}: ${stdout}${stderr}`);
      output += stdout;
    }
    assert.match(output, /^indexer +read +- +- +never$/m);
    if (rest.some((line) => line.startsWith("btc call"))) {
      assert.match(output, /^0\n[^]*indexer, for read/);
      await eventually(() => gateway.log.length > 0);
      assert.match(gateway.log[0], /^\S+Z {2}indexer {2}getblockcount {2}ok {2}\d+ ms$/);
    }
  }
});

testWith("permissions", "grants and revocations outlast kill -9, and need no gateway", async () => {
  using dir = tempDir();
  await using node = fakeNode();
  const folder = ["--dir", `${dir.path}/gateway`];
  const serve = (port: string) => {
    const flags = ["--url", node.url, "--listen", `127.0.0.1:${port}`, "--json"];
    return serving(startBtc(["gateway", "serve", ...folder, ...flags]));
  };
  const grant = async (name: string, ...flags: string[]) =>
    (await btc(["gateway", "grant", name, ...folder, ...flags])).stdout;

  await using first = await serve(`${freePort()}`);
  if (first === undefined) return;
  const terms = ["--wallet", "hot", "--rate", "50", "--expires", "2999-01-01", "--max-waits", "2"];
  const keptUri = await grant("kept", "--allow", "read,wallet-read", ...terms);
  assert.match(keptUri, new RegExp(`^capnp://sha-256:\\S{43}@127.0.0.1:${first.port}/\\S{27}\n$`));
  await using kept = await connect({ url: keptUri });
  await using ended = await connect({ url: await grant("ended", "--allow", "read") });
  for (const client of [kept, ended]) assert.equal(await client.call("uptime"), "uptime");

  await first.stop("SIGKILL");
  assert.equal((await btc(["gateway", "revoke", "ended", ...folder])).code, 0);
  // This is what a `grant` that is killed in mid-write leaves behind.
  Deno.writeTextFileSync(`${folder[1]}/grants/half.json.0123456789abcdef.new`, '{"version":');
  await using second = (await serve(first.port))!;
  assert.equal(await kept.call("getbalance"), "getbalance");
  assert.equal(node.calls.at(-1)?.path, "/wallet/hot");
  assert.ok(await failure(ended.call("uptime")) instanceof RevokedError);

  const { created: _, ...listed } = JSON.parse(
    (await btc(["gateway", "list", ...folder, "--json"])).stdout,
  );
  assert.deepEqual(listed, {
    name: "kept",
    roles: ["read", "wallet-read"],
    wallet: "hot",
    expires: "2999-01-01T00:00:00.000Z",
    limits: { rate: 50, bandwidth: 64, calls: 32, waits: 2, templates: 16, connections: 16 },
    expired: false,
  });
  await second.stop();
  const entries = second.log.map((line) => JSON.parse(line));
  assert.deepEqual(entries.map(({ grant, method, outcome }) => [grant, method, outcome]), [
    ["kept", "getbalance", "ok"],
  ]);
});

testWith("permissions", "btc gateway says what is wrong with a command line", async () => {
  using dir = tempDir();
  await using node = fakeNode();
  const serve = ["serve", "--url", node.url, "--listen"];
  const cases: [words: string[], code: number, message: RegExp][] = [
    [["grant", "a", "--allow", "admin"], 2, /one or more of read, broadcast/],
    [["grant", "a", "--allow", "wallet-spend"], 2, /needs --wallet/],
    [["grant", "a", "--allow", "read", "--wallet", "hot"], 2, /without a wallet role/],
    [["grant", "a", "--allow", "read", "--rate", "0"], 2, /--rate takes a whole number, from 1/],
    [["revoke", "a"], 1, /No gateway has run in/],
    [[...serve, "127.0.0.1:0", "-rpcwallet=hot"], 2, /takes no -rpcwallet/],
  ];
  for (const [words, expected, message] of cases) {
    const { code, stdout, stderr } = await btc(["gateway", ...words, "--dir", dir.path]);
    assert.match(stderr, message);
    assert.deepEqual([code, stdout], [expected, ""]);
  }
  assert.deepEqual([...Deno.readDirSync(dir.path)], []);
});

testOnNodes([STAND_IN, "31.99"], "other commands take --cap and --url", async (regtest) => {
  const [hash] = await regtest.mine();
  await using gateway = await startGateway(regtest.options);
  const uri = await gateway.grant(["read", "mining"], { name: "both" });
  const cap = `${regtest.datadir}/both.cap`;
  Deno.writeTextFileSync(cap, uri);
  const called = await btc(["call", "--url", uri, "--trace", "getblockhash", "1"]);
  if (isRefusalOfOldRuntime(called.stderr)) return assert.deepEqual(gateway.log, []);
  assert.equal(called.stdout, `${hash}\n`);
  assert.match(called.stderr, new RegExp(`route="gateway 127.0.0.1:${gateway.port}"`));

  const tip = await btc(["ipc", "call", "Mining.getTip", "--cap", cap, "--trace-values"]);
  assert.deepEqual(JSON.parse(tip.stdout), { hash, height: 1 });
  assert.ok(!(called.stderr + tip.stderr).includes(uri.split("/").at(-1)!));

  const watcher = startBtc(["watch", "tips", "--cap", cap]);
  const output = lines(watcher.stdout);
  assert.match((await take(output, 1))[0], new RegExp(hash));
  await gateway.folder.revoke("both");
  assert.match(await new Response(watcher.stderr).text(), /revoked/);
  await Promise.all([Array.fromAsync(output), watcher.stdin.close()]);
  assert.equal((await watcher.status).code, 1);
});
