import assert from "node:assert/strict";
import { ConfigError } from "../../mod.ts";
import { resolveOptions } from "../../lib/config/resolve.ts";
import type { RegtestNode } from "../../lib/testing/mod.ts";
import { btc, run, startBtc } from "../support/cli.ts";
import { lines, range, take } from "../support/helpers.ts";
import { type NodeName, tempDir } from "../support/needs.ts";
import { HTTP_NODES, testOnNodes } from "../support/nodes.ts";
import { freePort } from "../support/proxies.ts";
import { bitcoinCli } from "./bitcoin_cli.ts";
import { LINES } from "./call_lines.ts";
import { splitWords } from "./split_words.ts";

async function compareLines(regtest: RegtestNode, name: NodeName, route: string[], skip = /^$/) {
  const wallet = await regtest.fundedWallet();
  await regtest.client.call("createwallet", ["a ü"]);
  const ADDRESS = await wallet.call("getnewaddress", ["ü"]) as string;
  await wallet.call("sendtoaddress", [ADDRESS, 1]);
  const [HASH] = await regtest.mine();
  const TXID = await wallet.call("sendtoaddress", [ADDRESS, 2]) as string;
  await regtest.client.call("syncwithvalidationinterfacequeue");
  // The progress of verification would else move with the clock.
  await regtest.client.call("setmocktime", [Math.floor(Date.now() / 1000) + 60]);
  const differences = [];
  let successes = 0;
  const chosen = LINES.filter((line) => !skip.test(line));
  assert.ok(chosen.length >= 100);
  for (const line of chosen) {
    const [words, input = ""] = line.replace(
      /\$(\w+)/g,
      (_, key) => ({ ADDRESS, HASH, TXID })[key as "HASH"],
    ).split(" <");
    const [args, stdin] = [[...regtest.flags, ...splitWords(words)], input.replaceAll("\\n", "\n")];
    const [theirs, ours] = await Promise.all([
      run([...bitcoinCli(name), ...args], { stdin }),
      btc(["call", ...route, ...args], { stdin }),
    ]);
    theirs.stdout = theirs.stdout.replace(/^.*Total balance.*\n\n/m, ""); // Knots's own line.
    // bitcoin-cli says "(none)" whatever the node warns of.
    ours.stdout = ours.stdout.replace(/(Warnings:\S* )This is a pre-release.*/, "$1(none)");
    // The first three lines hold the code and the message. Each program adds its own hints.
    const errorOf = (stderr: string) => stderr.split("\n").slice(0, 3).join("\n");
    const sameError = !theirs.stderr.startsWith("error code") ||
      (ours.stderr.startsWith("error code") && theirs.stderr.startsWith(errorOf(ours.stderr)));
    // A crash also exits with 1 and prints no result, as a refusal does.
    const hasCrashed = /^ {4}at /m.test(ours.stderr);
    successes += Number(ours.code === 0);
    if (ours.code !== theirs.code || ours.stdout !== theirs.stdout || !sameError || hasCrashed) {
      differences.push({ line, theirs, ours });
    }
  }
  assert.deepEqual(differences, []);
  // Two programs that both fail to reach the node would agree on every line.
  assert.ok(successes >= 60, `${successes} lines succeeded`);
}

testOnNodes(
  HTTP_NODES,
  "btc call prints and exits as bitcoin-cli does",
  (regtest, name) => compareLines(regtest, name, []),
);

// The socket has no password.
testOnNodes(
  ["31.99"],
  "btc call --ipc prints and exits as bitcoin-cli does",
  (regtest, name) => compareLines(regtest, name, ["--ipc", regtest.socket], /-stdinrpcpass/),
);

/**
 * The node's login is ü and "pä ss=1". PORT is its port, DATADIR is its data folder, and CLOSED is
 * a port that nothing listens on.
 */
const LOGIN = "rpcuser=ü\nrpcpassword=pä ss=1\n";
const BASE = `regtest=1\n${LOGIN}[regtest]\nrpcport=PORT\n`;
const CONFS = [
  BASE,
  BASE.trimEnd(),
  BASE.replaceAll("\n", "\r\n"),
  BASE.replace(/^(\w+)=/gm, " \t$1 =\t").replaceAll("\n", "  \n\n"),
  `# é ünïcode\n${BASE}rpcport=CLOSED`,
  BASE.replace("rpcport", "rpcport=CLOSED\nrpcport"),
  BASE.replace("rpcport", "rpcport=CLOSED\nnorpcport=1\nrpcport"),
  BASE + "norpcport=1",
  BASE.replace("PORT", "PORT # comment"),
  BASE.replace("PORT", '"PORT"'),
  BASE.replace("PORT", "0"),
  BASE.replace("ss=1", "ss=1 # comment"),
  BASE.replace("rpcuser=ü", 'rpcuser="ü"'),
  BASE.replace("regtest=1", "chain=regtest"),
  BASE.replace("regtest=1", "regtest="),
  BASE.replace("regtest=1", "regtest=2"),
  BASE.replace("regtest=1", "noregtest=0"),
  BASE.replace("regtest=1", "regtest=0\nregtest=1"),
  BASE.replace("regtest=1", "regtest=1\nsignet=1"),
  BASE.replace("regtest=1", "regtest=1\nchain=regtest"),
  BASE.replace("regtest=1", "regtest=1\ntestnet=0"),
  BASE.replace("regtest=1", "chain=moon"),
  `rpcport=CLOSED\n${BASE}`,
  `regtest=1\nregtest.rpcport=PORT\n${LOGIN}`,
  `regtest=1\nrpcpassword=wrong\n[regtest]\nrpcport=PORT\n${LOGIN}`,
  `${BASE}rpcpassword=wrong`,
  `${BASE}[main]\nrpcpassword=wrong\n[test]\nrpcport=CLOSED`,
  `${BASE}regtest.rpcpassword=wrong`,
  `regtest=1\n${LOGIN}rpcconnect=127.0.0.1:PORT`,
  `rpcconnect=127.0.0.1:CLOSED\n${BASE}`,
  `${BASE}unknown=1\nserver=1\nrpcbind=0.0.0.0:1`,
  `${BASE}server`,
  `${BASE}-server=1`,
  `${BASE}conf=other.conf`,
  `${BASE}[regtest`,
  `named=1\n${BASE}`,
  `rpcwallet=w\nrpcclienttimeout=5\n${BASE}`,
  `regtest=1\n[regtest]\nrpcport=PORT`,
  `regtest=1\n[regtest]\nrpcport=PORT\nrpccookiefile=../login`,
  `regtest=1\nrpcuser=x\nrpcpassword=\nrpccookiefile=DATADIR/login\n[regtest]\nrpcport=PORT`,
];

/** Checks, without connecting, that a data folder's configuration is refused or leads to `ports`. */
function assertLeadsTo(ports: number[], datadir: string) {
  try {
    const { port } = resolveOptions({ flags: [`-datadir=${datadir}`] }).targets[0].http!.endpoint;
    assert.ok(ports.includes(port), `The configuration leads to the port ${port}`);
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
  }
}

testOnNodes(
  HTTP_NODES,
  "btc call reads bitcoin.conf as bitcoin-cli does",
  async (regtest, name) => {
    using dir = tempDir();
    Deno.mkdirSync(`${dir.path}/regtest`);
    Deno.writeTextFileSync(`${dir.path}/login`, "ü:pä ss=1\n");
    const args = [`-datadir=${dir.path}`, "echo", "arg1=x"];
    const closed = freePort();
    const save = (text: string, file = "bitcoin.conf") =>
      Deno.writeTextFileSync(
        `${dir.path}/${file}`,
        text.replaceAll("PORT", `${regtest.port}`).replaceAll("CLOSED", `${closed}`).replaceAll(
          "DATADIR",
          dir.path,
        ),
      );
    let working = 0;
    for (const conf of CONFS) {
      // A program that finds no rpcport takes the port of rpcconnect, and so never a default one.
      save(conf.includes("rpcconnect") ? conf : `rpcconnect=127.0.0.1:CLOSED\n${conf}`);
      assertLeadsTo([regtest.port, closed], dir.path);
      const [theirs, ours] = await Promise.all([
        run([...bitcoinCli(name), ...args]),
        btc(["call", ...args]),
      ]);
      assert.deepEqual(
        [ours.code, ours.stdout],
        [theirs.code, theirs.stdout],
        `${conf}\n${theirs.stderr}${ours.stderr}`,
      );
      assert.doesNotMatch(ours.stderr, /pä|^ {4}at /m);
      working += Number(ours.code === 0);
    }
    assert.ok(working >= 20 && working <= CONFS.length - 12);
    // Where bitcoin-cli trips.
    save(BASE, "more.conf");
    for (const conf of ["\ufeff" + BASE, "includeconf=more.conf"]) {
      save(conf);
      assertLeadsTo([regtest.port], dir.path);
      assert.equal((await btc(["call", ...args])).code, 0);
    }
  },
  { args: ["-rpcuser=ü", "-rpcpassword=pä ss=1"] },
);

testOnNodes(HTTP_NODES, "btc call goes beyond bitcoin-cli", async (regtest, name, t) => {
  const call = (args: string[], stdin?: string) =>
    btc(["call", ...regtest.flags, ...args], { stdin });
  await regtest.fundedWallet();

  await t.step("takes a bare hash for a height, and a PSBT under -named", async () => {
    const hash = await regtest.client.call("getblockhash", [1]) as string;
    assert.equal(JSON.parse((await call(["getblockstats", hash])).stdout).height, 1);
    assert.equal((await call(["-named", "decodepsbt", "cHNidP8BAAoCAAAAAAAAAAAAAA=="])).code, 0);
  });

  await t.step(
    "suggests a method, reads flags after it, and hides a misspelt flag's value",
    async () => {
      assert.match((await call(["getblockcont"])).stderr, /Did you mean getblockcount\?/);
      assert.equal(
        (await btc([
          "call",
          "echo",
          "-x",
          ...regtest.flags.map((flag) => `-${flag}`),
          "--",
          "--ipc",
        ])).stdout,
        '[\n  "-x",\n  "--ipc"\n]\n',
      );
      assert.equal(
        (await call(["-rpcpasword=s3cret", "uptime"])).stderr,
        "error: Unknown flag -rpcpasword: see btc call --help\n",
      );
    },
  );

  await t.step("takes flags before the word call", async () => {
    const [network, ...others] = regtest.flags;
    const lines = [
      [...regtest.flags, "call", "getblockcount"],
      [network, "call", ...others, "getblockcount"],
      [network, "--datadir", regtest.datadir, "--url", regtest.url, "call", "getblockcount"],
      [...regtest.flags, "-rpcwallet=call", "-named", "call", "getblockcount"],
      [...regtest.flags, "--rpcwallet", "call", "--batch", "call"],
    ];
    for (const args of lines) {
      const outcome = await btc(args, { stdin: "getblockcount" });
      assert.deepEqual(outcome, { code: 0, stdout: "101\n", stderr: "" }, args.join(" "));
    }
  });

  await t.step("keeps JSON that holds a = whole under -named", async () => {
    const echo = async (...args: string[]) =>
      JSON.parse((await call(["-named", "echojson", ...args])).stdout);
    assert.deepEqual(await echo('["a=b"]'), [["a=b"]]);
    assert.deepEqual(await echo('{"a":"="}', '"arg1=x"', "arg2=3"), [{ a: "=" }, "arg1=x", 3]);
    // A word too many makes us ask the node, whose table calls these parameters strings.
    const { stderr } = await call(["echojson", ...range(11).map(() => "notjson")]);
    assert.match(stderr, /argument 1 \(arg0\) must be JSON/);
  });

  await t.step("mines with -generate", async () => {
    assert.equal(JSON.parse((await call(["-generate", "2"])).stdout).blocks.length, 2);
  });

  if (name === "knots") {
    await t.step("converts the arguments of a method that our specs lack", async () => {
      assert.equal((await call(["maxmempool", "400"])).code, 0);
      assert.match((await call(["getmempoolinfo"])).stdout, /"maxmempool": 400000000/);
    });
  }

  await t.step("runs a batch in order, and goes on after a failure", async () => {
    const input = [
      "\ufeffgetblockcount",
      "generatetodescriptor 1 raw(51)",
      "getblockcount",
      "",
      "# note",
      "getblockhash -1",
      "echo 'open",
      '-named echojson arg0={"a": [1, 2.50]}',
    ];
    const { code, stdout } = await call(["--batch", "--json"], input.join("\r\n"));
    const outcomes = stdout.trim().split("\n");
    assert.deepEqual([code, outcomes.map((text) => JSON.parse(text).line)], [8, [
      1,
      2,
      3,
      6,
      7,
      8,
    ]]);
    assert.deepEqual([outcomes[0], outcomes[2], outcomes[5]], [
      '{"line":1,"result":103}',
      '{"line":3,"result":104}',
      '{"line":8,"result":[{"a":[1,2.50]}]}',
    ]);
    const many = await call(
      ["--batch"],
      range(3000).map((at) => `getblockhash ${at % 100}`).join("\n"),
    );
    const hashes = await Promise.all(
      range(3000).map((at) => regtest.client.call("getblockhash", [at % 100])),
    );
    assert.ok(many.stdout === hashes.join("\n") + "\n");
  });

  await t.step("answers each line of a batch before it has the next", async () => {
    const child = startBtc(["call", ...regtest.flags, "--batch"]);
    const [writer, answers] = [child.stdin.getWriter(), lines(child.stdout)];
    for (const _ of range(2)) {
      await writer.write(new TextEncoder().encode("getblockcount\n"));
      assert.deepEqual(await take(answers, 1), ["104"]);
    }
    await Promise.all([writer.close(), answers.next(), child.stderr.cancel(), child.status]);
  });
});
