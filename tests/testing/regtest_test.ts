import assert from "node:assert/strict";
import { startRegtest } from "../../lib/testing/mod.ts";
import { run } from "../support/cli.ts";
import { failure } from "../support/helpers.ts";
import { nodeProgram, repoPath, tempDir, testWith } from "../support/needs.ts";
import { HTTP_NODES, startNode } from "../support/nodes.ts";

function writeScript(path: string, body: string) {
  Deno.mkdirSync(path.replace(/[^/]*$/, ""), { recursive: true });
  Deno.writeTextFileSync(path, `#!/bin/sh\n${body}\n`, { mode: 0o755 });
}

for (const name of HTTP_NODES) {
  testWith(name, `stop() and close() keep the blocks where SIGTERM kills [${name}]`, async () => {
    using dir = tempDir();
    const binary = `${dir.path}/as-on-windows`;
    writeScript(binary, `"${nodeProgram(name)}" "$@" &\ntrap 'kill -9 $!' TERM\nwait $!`);
    const options = { binary, datadir: `${dir.path}/data` };
    {
      await using regtest = await startRegtest(options);
      await regtest.mine(5);
      await regtest.stop();
      assert.equal((await regtest.exited).code, 0);
      await regtest.restart();
      await regtest.mine(5);
    }
    await using again = await startRegtest(options);
    assert.equal(await again.client.call("getblockcount"), 10);
  });
}

testWith("knots", "stop() sends a signal to a node that refuses the call", async () => {
  const args = ["-rpcuser=u", "-rpcpassword=p", "-rpcwhitelist=u:getblockcount"];
  await using regtest = await startNode("knots", { args });
  await regtest.stop();
  assert.equal((await regtest.exited).code, 0);
});

testWith("knots", "stop() leaves alone another node that has taken the port", async () => {
  const args = ["-rpcuser=u", "-rpcpassword=p"];
  await using first = await startNode("knots", { args });
  await first.kill();
  await using second = await startNode("knots", { args, port: first.port });
  await first.stop();
  assert.equal((await second.mine()).length, 1);
});

/** Starts a node with `ipc` in a program that has this environment, and gives what that prints. */
async function startWithIpc(env: Record<string, string>) {
  const program = `import { startRegtest } from "${repoPath("lib/testing/mod.ts")}";
    await using regtest = await startRegtest({ ipc: true });
    console.log(await regtest.client.call("getblockcount"));`;
  const deno = [Deno.execPath(), "run", "-qA", "--config", repoPath("deno.json"), "-"];
  const unset = "BITCOIND" in env ? [] : ["-u", "BITCOIND"];
  const settings = Object.entries(env).map(([name, value]) => `${name}=${value}`);
  const { stdout, stderr } = await run(["env", ...unset, ...settings, ...deno], { stdin: program });
  return stdout + stderr;
}

testWith("knots", "with ipc, bitcoin-node is found in libexec/ beside bin/", async () => {
  using dir = tempDir();
  const [bin, links] = [`${dir.path}/core/bin`, `${dir.path}/links`];
  writeScript(`${bin}/bitcoind`, "exit 1");
  assert.match(await startWithIpc({ PATH: bin }), /Cannot find .*bitcoin-node.*bitcoin -m node/);

  // Knots stands in for bitcoin-node. It does not know the last flag, which asks for the socket.
  const withoutIpcFlag = `for a; do shift; [ "$a" = -ipcbind=unix ] || set -- "$@" "$a"; done`;
  const node = `${withoutIpcFlag}\nexec "${nodeProgram("knots")}" "$@"`;
  writeScript(`${dir.path}/core/libexec/bitcoin-node`, node);
  Deno.mkdirSync(links);
  Deno.symlinkSync(`${bin}/bitcoind`, `${links}/bitcoind`);
  assert.equal(await startWithIpc({ PATH: `${dir.path}/absent:${bin}` }), "0\n");
  assert.equal(await startWithIpc({ PATH: links }), "0\n");
  assert.equal(await startWithIpc({ PATH: dir.path, BITCOIND: `${bin}/bitcoind` }), "0\n");
});

Deno.test("startRegtest() refuses a near miss of an option's name", async () => {
  const { message } = await failure(startRegtest({ dataDir: "kept" } as object));
  assert.match(message, /did you mean datadir\?/);
});
