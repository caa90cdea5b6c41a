// Runs those examples of `--help` that no other test runs on every machine. ../e2e/docs_test.ts
// runs most of the rest, and ../gateway/cli_test.ts runs those of a gateway's owner.

import assert from "node:assert/strict";
import { connect } from "../../mod.ts";
import { GROUPS } from "../../lib/cli/groups.ts";
import { succeed } from "../e2e/project.ts";
import { fakeNode, startGateway } from "../gateway/support.ts";
import { HASHES, TIP } from "../promise/chain.ts";
import { serveMining } from "../promise/mining_server.ts";
import { btcCommand, run, type RunOptions, start } from "../support/cli.ts";
import { lines, take } from "../support/helpers.ts";
import { repoPath, setting, tempDir, testWith } from "../support/needs.ts";
import { testOnNodes } from "../support/nodes.ts";

/** The lines that a command's help prints under "Examples:". There must be one at least. */
async function examplesOf(command: string, options: RunOptions): Promise<string[]> {
  const help = await shell(`${command} --help`, options);
  const [, section = ""] = help.split("\nExamples:\n");
  const examples = section.split("\n").map((line) => line.trim()).filter(Boolean);
  assert.ok(examples.length > 0, `${command} --help has no example`);
  return examples;
}

const shell = (line: string, options: RunOptions) => succeed(["bash", "-c", line], options);

/** A home folder with both programs on PATH. Its configuration names the `port` of a node. */
async function makeHome(port?: number) {
  const { denoDir } = JSON.parse(await succeed([Deno.execPath(), "info", "--json"]));
  const dir = tempDir();
  const programs = {
    "btc": btcCommand(),
    "btc-codegen": [Deno.execPath(), "run", "-qA", repoPath("codegen.ts")],
  };
  for (const [name, words] of Object.entries(programs)) {
    const script = `#!/bin/sh\nexec ${words.join(" ")} "$@"`;
    Deno.writeTextFileSync(`${dir.path}/${name}`, script, { mode: 0o755 });
  }
  const datadir = `${dir.path}/.bitcoin`;
  Deno.mkdirSync(`${datadir}/regtest`, { recursive: true });
  if (port) Deno.writeTextFileSync(`${datadir}/bitcoin.conf`, `[regtest]\nrpcport=${port}\n`);
  const env = { PATH: `${dir.path}:${setting("PATH")}`, HOME: dir.path, DENO_DIR: denoDir };
  return { ...dir, datadir, options: { cwd: dir.path, env } };
}

testWith("permissions", "the help of a group has an example of each of its commands", async () => {
  using home = await makeHome();
  for (const [group, { load }] of Object.entries(GROUPS)) {
    const { commands } = await load();
    for (const { name, examples } of commands) {
      assert.ok(examples.length > 0, `${name} has no example`);
      for (const line of examples) assert.ok(line.includes(`btc ${name}`), line);
    }
    if (commands.length === 1) continue;
    const firstOfEach = commands.map(({ examples }) => examples[0]);
    assert.deepEqual(await examplesOf(`btc ${group}`, home.options), firstOfEach);
  }
});

testOnNodes(["knots"], "the examples of btc --help run", async (regtest) => {
  using home = await makeHome(regtest.port);
  Deno.copyFileSync(regtest.cookieFile, `${home.datadir}/regtest/.cookie`);
  const [hash] = await regtest.mine();
  let output = "";
  for (const line of await examplesOf("btc", home.options)) {
    output += await shell(line, home.options);
  }
  assert.ok(output.includes(`"bestblockhash": "${hash}"`), output);
});

testWith("permissions", "the examples of btc-codegen --help run", async () => {
  using home = await makeHome();
  for (const line of await examplesOf("btc-codegen", home.options)) {
    assert.match(line, /^btc-codegen /);
    await shell(line, home.options);
  }
  assert.ok(Deno.statSync(`${home.path}/src/bitcoin`).isDirectory);
});

// Knots has no socket. Where Core is installed, ../e2e/docs_test.ts runs these on it too.
testWith("permissions", "the examples of btc ipc run on a socket like Core's", async () => {
  await using http = fakeNode();
  using home = await makeHome(Number(new URL(http.url).port));
  await using server = await serveMining(`${home.datadir}/regtest/node.sock`);
  const { commands } = await GROUPS.ipc.load();
  for (const { name } of commands) {
    let output = "";
    for (const line of await examplesOf(`btc ${name}`, home.options)) {
      output += await shell(line, home.options);
    }
    assert.ok(output.includes(HASHES[TIP]), output);
  }
  assert.partialDeepStrictEqual(server.seen, {
    createNewBlock: { options: { useMempool: false } },
  });
});

testOnNodes(["knots"], "the example of btc gateway attach serves a grant", async (regtest) => {
  using home = await makeHome(regtest.port);
  await using gateway = await startGateway(regtest.options);
  Deno.writeTextFileSync(`${home.path}/indexer.cap`, await gateway.grant(["read"]), {
    mode: 0o600,
  });
  const [example, ...others] = await examplesOf("btc gateway attach", home.options);
  assert.deepEqual(others, []);
  // Only the port is changed, since that of the example may be in use.
  assert.match(example, /:8339 /);
  const command = ["bash", "-c", `exec ${example.replace(":8339 ", ":0 ")}`];
  if (setting("BTC_TEST_CLI")) {
    // The executable of `compile:offline` cannot pin a key, and has to say so.
    return assert.match((await run(command, home.options)).stderr, /pinned key on Deno 1/);
  }

  await using child = start(command, home.options);
  const messages = lines(child.stderr);
  try {
    const [first] = await take(messages, 1);
    const [, address] = /^listening on (\S+)$/.exec(first) ?? assert.fail(first);
    const cookieFile = `${home.path}/indexer.cookie`;
    await using node = await connect({ url: `http://${address}`, cookieFile });
    const [hash] = await regtest.mine();
    assert.equal(await node.call("getbestblockhash"), hash);
  } finally {
    await Promise.all([child.stdin.close(), child.stdout.cancel(), messages.return(undefined)]);
  }
});
