import assert from "node:assert/strict";
import { FlagReader } from "../../lib/cli/flags.ts";
import { GROUPS } from "../../lib/cli/groups.ts";
import type { RegtestNode } from "../../lib/testing/mod.ts";
import { btc } from "../support/cli.ts";
import { eventually } from "../support/helpers.ts";
import { testWith } from "../support/needs.ts";
import { IPC_NODES, testOnNodes } from "../support/nodes.ts";
import { startMicrosocks, startNginx } from "../support/proxies.ts";
import { http, rawServer, relay, results } from "../support/servers.ts";

/** Each line of `--trace`, in its parts. It fails on any other line. */
function tracedCalls(stderr: string) {
  return stderr.trimEnd().split("\n").map((line) => {
    const match = /^trace: (\S+) wallet=(\S+) route="(.*)" \d+\.\d ms (.+)$/.exec(line);
    assert.ok(match, `Expected a line of --trace, but got "${line}"`);
    const [, method, wallet, route, outcome] = match;
    return { method, wallet, route, outcome };
  });
}

const traceLines = (stderr: string) => stderr.match(/^trace: .*\n/gm)?.join("") ?? "";

/** A command line that ends by itself, for each command that connects over HTTP. */
async function httpCommands(regtest: RegtestNode) {
  const wallet = await regtest.fundedWallet();
  const address = await wallet.call("getnewaddress") as string;
  const txid = await wallet.call("sendtoaddress", [address, 1]) as string;
  await regtest.mine();
  await wallet.call("sendtoaddress", [address, 1]);
  const first = await wallet.call("getblockhash", [1]);
  const reward = await wallet.call("getblock", [first]) as { tx: string[] };
  const { hex } = await wallet.call("gettransaction", [txid]) as { hex: string };
  const once = ["--count", "1"];
  const lines: Record<string, string[]> = {
    "call": ["gettransaction", txid],
    "spec export": ["--no-docs"],
    "watch tips": once,
    "watch blocks": ["--from", "100", ...once],
    "watch tx": [txid, "--from", "100", ...once],
    "watch address": [address, "--from", "100", ...once],
    "watch mempool": once,
    "watch wallet": ["--from", "100", ...once],
    "watch coin": [`${reward.tx[0]}:0`],
    "watch fees": once,
    "broadcast": [hex, "--confirmations", "1"],
    "doctor": [],
  };
  const groups = await Promise.all(Object.values(GROUPS).map(({ load }) => load()));
  const connecting = groups.flatMap(({ commands }) => commands).filter(({ connects }) => connects);
  const names = connecting.map(({ name }) => name).filter((name) => !/^(ipc|gateway) /.test(name));
  assert.deepEqual(Object.keys(lines), names);
  return Object.entries(lines).map(([name, args]) => [...name.split(" "), ...args]);
}

testOnNodes(
  ["knots"],
  "--trace shows each call of each command, and no secret",
  async (regtest) => {
    const commands = await httpCommands(regtest);
    const server = `location /hushpath/ { proxy_pass ${regtest.url}/; }`;
    await using nginx = await startNginx({ server });
    const flags = [
      ...["--url", `http://hushuser:hushword@127.0.0.1:${nginx.port}/hushpath/`],
      ...["--header", "X-Key: hushkey", "--rpcwallet=test", "--trace"],
    ];
    for (const command of commands) {
      const { code, stderr } = await btc([...command, ...flags]);
      assert.equal(code, 0, stderr);
      const calls = tracedCalls(traceLines(stderr));
      assert.ok(
        calls.some(({ wallet, outcome }) => wallet === '"test"' && outcome === "ok"),
        stderr,
      );
      for (const { route, outcome } of calls) {
        if (outcome === "ok") {
          assert.equal(
            route,
            `http 127.0.0.1:${nginx.port}`,
            command.join(" "),
          );
        }
      }
      assert.doesNotMatch(stderr, /hush|[0-9a-f]{64}|bcrt1/);
    }

    // The node repeats this parameter in its error.
    const { stderr } = await btc(["call", ...flags, "getblock", "hushparameter"]);
    assert.match(stderr, /hushparameter/);
    assert.deepEqual(tracedCalls(traceLines(stderr)), [{
      method: "getblock",
      wallet: '"test"',
      route: `http 127.0.0.1:${nginx.port}`,
      outcome: "RpcError -8",
    }]);
  },
  { needs: ["proxies"], args: ["-rpcuser=hushuser", "-rpcpassword=hushword"] },
);

testOnNodes(IPC_NODES, "btc ipc traces calls and messages, and values on request", async (node) => {
  const route = `ipc ${node.socket}`;
  const echo = ["ipc", "call", "Echo.echo", '["hushtext"]', "--ipc", node.socket];
  const names = await btc([...echo, "--trace"]);
  assert.equal(names.stdout, '"hushtext"\n');
  assert.match(names.stderr, /-> call .*Echo.echo/);
  assert.doesNotMatch(names.stderr, /hush/);
  const values = await btc([...echo, "--trace-values"]);
  assert.match(values.stderr, /-> call .*Echo.echo.*hushtext/);
  for (const { stderr } of [names, values]) {
    const expected = { method: "Echo.echo", wallet: "-", route, outcome: "ok" };
    assert.deepEqual(tracedCalls(traceLines(stderr)), [expected]);
  }
  const { stderr } = await btc(["ipc", "info", "--ipc", node.socket, "--trace"]);
  assert.deepEqual(
    tracedCalls(traceLines(stderr)).map(({ method }) => method),
    ["Mining.getTip", "Mining.isTestChain", "Mining.isInitialBlockDownload"],
  );
});

testOnNodes(["31.99"], "a JSON-RPC call over the socket is traced once", async (node) => {
  const expected = { method: "echo", wallet: "-", route: `ipc ${node.socket}`, outcome: "ok" };
  const lines = [["call", "echo", "hush"], ["ipc", "call", "Rpc.call", '["echo",["hush"]]']];
  for (const line of lines) {
    const { stderr } = await btc([...line, "--ipc", node.socket, "--trace"]);
    assert.deepEqual(tracedCalls(traceLines(stderr)), [expected]);
    assert.doesNotMatch(stderr, /hush/);
  }
});

testOnNodes(["knots"], "no command goes round its proxy", async (regtest) => {
  const commands = await httpCommands(regtest);
  await using counted = relay(regtest.port);
  const flags = [...regtest.flags, `-rpcport=${counted.port}`];
  await using socks = await startMicrosocks();
  const address = `127.0.0.1:${socks.port}`;
  const spellings = [[`-proxy=${address}`], ["--proxy", `socks5h://${address}`]];
  const runCommand = ([first, ...rest]: string[], proxy: string[]) =>
    btc([first, ...flags, ...proxy, ...rest]);
  for (const [index, command] of commands.entries()) {
    const { code, stderr } = await runCommand(command, spellings[index % 2]);
    assert.equal(code, 0, stderr);
  }
  await socks.stop();
  counted.requests.length = 0;
  for (const [index, command] of commands.entries()) {
    const proxy = [...spellings[(index + 1) % 2], "--retries", "0"];
    const { code, stdout, stderr } = await runCommand(command, proxy);
    assert.equal(code, 1, command.join(" "));
    assert.match(stdout + stderr, /proxy/);
  }
  assert.deepEqual(counted.requests, []);

  for (const command of [["ipc", "info"], ["ipc", "call", "Mining.getTip"]]) {
    const { stderr } = await runCommand(command, spellings[0]);
    assert.match(stderr, /Cannot use both a proxy and an IPC socket/);
  }
}, { needs: ["proxies"] });

testOnNodes(["knots"], "a repeated --url moves a read, but no wallet call", async (regtest) => {
  await regtest.fundedWallet();
  await using down = rawServer(() => "<close>");
  const flags = [
    `-datadir=${regtest.datadir}`,
    "-regtest",
    "--url",
    down.url,
    "--url",
    regtest.url,
  ];
  const read = await btc(["call", ...flags, "--trace", "getblockcount"]);
  assert.equal(read.stdout, "101\n");
  assert.equal(tracedCalls(read.stderr)[0].route, `http 127.0.0.1:${regtest.port}`);
  const ofWallet = await btc(["call", ...flags, "--retries=0", "-rpcwallet=test", "getbalance"]);
  assert.deepEqual([ofWallet.code, ofWallet.stdout], [1, ""]);
});

testWith("permissions", "--retries says how often a read is tried again", async () => {
  for (const [retries, expected] of [["0", 1], ["2", 3]] as const) {
    let requests = 0;
    await using server = rawServer(() => {
      requests += 1;
      return http(502);
    });
    const { code } = await btc(["call", "--url", server.url, "--retries", retries, "uptime"]);
    assert.deepEqual([code, requests], [1, expected]);
  }
});

testWith("permissions", "--batch sends no payment after a read that stops the run", async () => {
  const seen: string[] = [];
  await using server = rawServer((request) => {
    seen.push(request.json.method);
    return request.json.method === "getbalance" ? http(502) : results(request);
  });
  const stdin = "walletlock\ngetbalance\nsendtoaddress x 1\nunheardof\n";
  const args = ["call", "--url", server.url, "--retries", "0", "--batch"];
  const { stderr } = await btc(args, { stdin });
  assert.match(stderr, /Stopped at line 2: no later line has changed anything/);
  assert.deepEqual(seen, ["walletlock", "getbalance"]);
});

testOnNodes(["31.99"], "the node logs the id of -rpcid", async (regtest) => {
  const { stdout } = await btc(["call", ...regtest.flags, "-rpcid=mine", "getblockcount"]);
  assert.equal(stdout, "0\n");
  const log = () => Deno.readTextFileSync(`${regtest.datadir}/regtest/debug.log`);
  await eventually(() => /method=getblockcount .*id=mine$/m.test(log()), "the id in the log");
}, { args: ["-debug=rpc"] });

testWith("permissions", "a request carries the id of -rpcid", async () => {
  await using server = rawServer((request) => results(request, () => request.json.id));
  const { stdout } = await btc(["call", "--url", server.url, "-rpcid=mine", "getblockcount"]);
  assert.equal(stdout, "mine\n");
});

function read(...words: string[]) {
  const reader = new FlagReader();
  for (let index = 0; index < words.length;) index += reader.take(words, index) || Infinity;
  const { flags: _, ...options } = reader.connection;
  return options;
}

const READINGS: [words: string[], options: object][] = [
  [["--url", "a"], { url: "a" }],
  [["--url=a", "-url", "b"], { nodes: [{ url: "a" }, { url: "b" }] }],
  [["-proxy=h:1"], { proxy: "h:1" }],
  [["-proxy", "h:1"], { proxy: "h:1" }],
  [["-proxy="], { proxy: "" }],
  [["-proxy=h:1", "-proxy=0"], { proxy: undefined }],
  [["--retries", "0", "--trace"], { retries: 0, trace: true }],
];

for (const [words, options] of READINGS) {
  Deno.test(`the connection flags read ${words.join(" ")}`, () => {
    assert.deepEqual(read(...words), options);
  });
}

Deno.test("the connection flags refuse a missing or malformed value", () => {
  assert.throws(() => read("--proxy"), /--proxy needs a value/);
  assert.throws(() => read("--trace=0"), /--trace takes no value/);
  for (const text of ["", "-1", "1.5", "1e3", "many"]) {
    assert.throws(() => read("--retries", text), /--retries takes a whole number/);
  }
});
