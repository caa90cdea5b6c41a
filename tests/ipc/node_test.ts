import assert from "node:assert/strict";
import { connect, connectIpc, connectIpcPeer, decodeHeader, spawnIpc } from "../../mod.ts";
import { ReplyTooLargeError } from "../../lib/ipc/session/reply_too_large.ts";
import { btc, run } from "../support/cli.ts";
import { clockAtSpeed, delay, eventually, failure, range, take } from "../support/helpers.ts";
import { nodeProgram, repoPath, tempDir, testWith } from "../support/needs.ts";
import { IPC_NODES, SOCKET_NODES, startNode, testOnNodes } from "../support/nodes.ts";
import { pause } from "./pause.ts";

const example = (name: string) => [Deno.execPath(), "run", "-qA", repoPath(`examples/${name}.ts`)];
const threadsOf = (pid: number) => [...Deno.readDirSync(`/proc/${pid}/task`)].length;

testOnNodes(IPC_NODES, "the IPC client", async (regtest, name, t) => {
  await using ipc = await connectIpc(regtest.socket);
  const { mining } = ipc;
  if (name === "31.1") {
    await t.step("passes on the node's own text", async () => {
      assert.match(
        (await failure(mining.createNewBlock({ cooldown: false }))).message,
        /bad-cb-length/,
      );
    });
  }
  const wallet = await regtest.fundedWallet();
  const address = await wallet.call("getnewaddress") as string;
  const pay = (fee_rate: number) => wallet.call("sendtoaddress", { address, amount: 1, fee_rate });

  await t.step("mines the mempool's transactions in the example", async () => {
    const txid = await pay(1);
    const { stdout, stderr } = await run([...example("mine"), regtest.socket, address]);
    assert.equal(stderr, "");
    assert.equal(
      (await wallet.call("getblock", [JSON.parse(stdout).hash]) as { tx: string[] }).tx[1],
      txid,
    );
  });

  await t.step(
    "streams a better template for a fee and for a block, and releases the old",
    async () => {
      const templates = mining.templates();
      const [first] = await take(templates, 1);
      await pay(500);
      const [second] = await take(templates, 1);
      assert.ok((await second.getTxFees())[0] > 50_000n);
      assert.match((await failure(first.getTxFees())).message, /disposed of/);
      const [hash] = await regtest.mine();
      assert.equal(
        decodeHeader(await (await take(templates, 1))[0].getBlockHeader()).previousHash,
        hash,
      );
      await templates.return();
    },
  );

  await t.step(
    "finishes 1,000 calls beside a wait, and aborts one wait without another",
    async () => {
      const { hash } = await mining.getTip();
      using template = await mining.createNewBlock();
      const controller = new AbortController();
      const aborted = [mining.waitTipChanged(hash, controller), template.waitNext(controller)].map(
        failure,
      );
      const kept = Promise.all([mining.waitTipChanged(hash), template.waitNext()]);
      assert.equal(
        new Set(await Promise.all(range(1000).map(async () => (await mining.getTip()).hash))).size,
        1,
      );
      controller.abort("enough");
      assert.deepEqual(await Promise.all(aborted), ["enough", "enough"]);
      assert.equal(await Promise.race([kept, delay(200)]), undefined);
      const [mined] = await regtest.mine();
      const [tip, next] = await kept;
      using _next = next;
      assert.deepEqual([tip.hash, decodeHeader(await next!.getBlockHeader()).previousHash], [
        mined,
        mined,
      ]);
    },
  );

  await t.step("gives the node's threads back after aborted waits", async () => {
    const [{ hash }, before] = [await mining.getTip(), threadsOf(regtest.pid)];
    for (const _ of range(3)) {
      const signal = AbortSignal.timeout(50);
      const waits = range(40).map(() => failure(mining.waitTipChanged(hash, { signal })));
      for (const error of await Promise.all(waits)) assert.equal(error, signal.reason);
    }
    await eventually(() => threadsOf(regtest.pid) <= before + 8, "the threads to end");
  });

  await t.step("lets a wait outlast the client's timeout for calls", async () => {
    await using hasty = await connectIpc(regtest.socket, { timeout: 700 });
    const waiting = hasty.mining.waitTipChanged((await mining.getTip()).hash);
    await delay(900);
    assert.deepEqual(await regtest.mine(), [(await waiting).hash]);
  });

  await t.step("refuses a reserved weight of 1,000 itself", async () => {
    assert.match(
      (await failure(mining.createNewBlock({ blockReservedWeight: 1000 }))).message,
      /from 2000 to 4000000/,
    );
  });

  await t.step("finds a relative socket in the working folder, then in the network's", async () => {
    const height = `${await wallet.call("getblockcount")}\n`;
    const args = ["call", "getblockcount", "--ipc", "node.sock"];
    assert.equal((await btc(args, { cwd: `${regtest.datadir}/regtest` })).stdout, height);
    assert.equal(
      (await btc([...args, "--regtest", `--datadir=${regtest.datadir}`])).stdout,
      height,
    );
    assert.equal(
      (await btc(["call", ...regtest.flags, "-ipcconnect=unix", "getblockcount"])).stdout,
      height,
    );
    const { stdout, stderr } = await btc([
      "ipc",
      "call",
      "Mining.getTip",
      "--ipc",
      regtest.socket,
      "--trace",
    ]);
    assert.deepEqual([`${JSON.parse(stdout).height}\n`, /-> call .*Mining.getTip/.test(stderr)], [
      height,
      true,
    ]);
  });

  await t.step("uses HTTP only for the same node", async () => {
    await using both = await connect({ ipc: regtest.socket, flags: regtest.flags });
    assert.equal(
      (await both.wallet("test").call("getwalletinfo") as { walletname: string }).walletname,
      "test",
    );
    if (ipc.features.rpc) return;
    assert.equal((await failure(ipc.rpc.call("uptime"))).name, "UnsupportedError");
    await using other = await startNode(name);
    await using mixed = await connect({ ipc: regtest.socket, flags: other.flags });
    assert.match((await failure(mixed.call("stop"))).message, /tips differ/);
    assert.equal(await other.client.call("getblockcount"), 0);
  });

  await t.step(
    "rejects every open call when the node is killed, and rpc outlives a restart",
    async () => {
      const { hash } = await mining.getTip();
      const waits = range(5).map(() => failure(mining.waitTipChanged(hash)));
      await delay(100);
      await regtest.kill();
      for (const error of await Promise.all(waits)) assert.equal(error.name, "ConnectionError");
      assert.match((await failure(connectIpc(regtest.socket))).message, /it is stale.*-ipcbind/);
      await regtest.restart();
      assert.equal(await ipc.rpc.call("getblockcount"), await wallet.call("getblockcount"));
    },
  );
});

testOnNodes(["31.99"], "a whitelist's refusal over IPC is an AuthError", async ({ socket }) => {
  await using node = await connect({ ipc: socket, user: "a" });
  assert.deepEqual([await node.call("getblockcount"), (await failure(node.call("uptime"))).name], [
    0,
    "AuthError",
  ]);
}, { args: ["-rpcuser=a", "-rpcpassword=b", "-rpcwhitelist=a:getblockcount"] });

for (const name of ["30.3", "31.99"] as const) {
  testWith(
    name,
    `a spawned bitcoin-node offers Echo alone, and ends with its socket [${name}]`,
    async () => {
      using dir = tempDir();
      // The shell writes the exit code only if the node ends before `close` has to kill it.
      const script = `"$0" "$@"; echo $? > ${dir.path}/code`;
      {
        await using child = await spawnIpc("sh", ["-c", script, nodeProgram(name)!]);
        assert.deepEqual([await child.echo.echo("hi"), "mining" in child], ["hi", false]);
      }
      assert.equal(Deno.readTextFileSync(`${dir.path}/code`), "0\n");
    },
  );
}

testOnNodes(SOCKET_NODES, "300 clients connect at once", async ({ socket }) => {
  // A client has 10 seconds to be accepted and 5 to be greeted, which no option lengthens. The last
  // one waits for all the others, and on a busy machine that takes longer.
  using _clock = clockAtSpeed(1 / 12);
  const outcomes = await Promise.allSettled(range(300).map(() => connectIpc(socket)));
  const clients = outcomes.flatMap((each) => each.status === "fulfilled" ? [each.value] : []);
  await Promise.all(clients.map((client) => client.close()));
  assert.deepEqual(outcomes.filter(({ status }) => status === "rejected").slice(0, 1), []);
});

testOnNodes(["31.99"], "a reply of 68 MiB names Core's limit", async ({ socket }) => {
  await using ipc = await connectIpc(socket);
  // Core writes this character as an escape of six bytes, and we send it as one.
  const text = "\x7f".repeat(Math.ceil(68 * 2 ** 20 / 6));
  const error = await failure(ipc.rpc.call("echo", [text]));
  assert.ok(error instanceof ReplyTooLargeError, error);
  assert.match(error.message, /Core's limit of 64 MiB/);
  assert.deepEqual([error.name, error.sent], ["ProtocolError", true]);
  assert.equal((await ipc.mining.getTip()).height, 0);
});

testOnNodes(IPC_NODES, "a paused node's full queue of clients is named", async (regtest) => {
  await pause(regtest);
  const attempts = range(20).map(() => failure(connectIpcPeer(regtest.socket, { timeout: 200 })));
  const errors = await Promise.all(attempts);
  assert.ok(errors.some(({ message }) => /queue of new clients stays full/.test(message)));
  await regtest.kill();
});
