// deno-lint-ignore-file no-explicit-any
import assert from "node:assert/strict";
import { connect, fromSats, parseExact, RpcErrorCode, toSats } from "../../mod.ts";
import { BitcoinRpc } from "../../lib/generated/v29/mod.ts";
import { type RegtestNode, startRegtest } from "../../lib/testing/mod.ts";
import { btc, run } from "../support/cli.ts";
import { delay, eventually, failure, range } from "../support/helpers.ts";
import { nodeProgram, testWith } from "../support/needs.ts";
import { HTTP_NODES, testOnNodes } from "../support/nodes.ts";
import { relay } from "../support/servers.ts";

/** Keeps one of a node's workers reading a named pipe, until the result is disposed of. */
async function holdWorker({ client, datadir }: RegtestNode) {
  const path = `${datadir}/mempool.pipe`;
  assert.equal((await run(["mkfifo", path])).code, 0);
  const importing = failure(client.call("importmempool", [path]));
  // This returns once the worker has opened the other end.
  const pipe = await Deno.open(path, { write: true });
  return {
    async [Symbol.asyncDispose]() {
      pipe.close();
      await importing;
    },
  };
}

testOnNodes(HTTP_NODES, "the client", async (regtest, _, t) => {
  const node = regtest.client;
  const wallet = await regtest.fundedWallet();
  const address = await wallet.call("getnewaddress");

  await t.step("finishes 5,000 concurrent calls, joined or not, and 300 waits", async () => {
    await using single = await connect({ ...regtest.options, join: false });
    for (const client of [node, single]) {
      const hashes = await Promise.all(
        range(5000).map((at) => client.call("getblockhash", [at % 100])),
      );
      assert.equal(new Set(hashes).size, 100);
    }
    assert.equal(
      (await Promise.all(range(300).map(() => node.call("waitfornewblock", [5])))).length,
      300,
    );
  });

  await t.step("gives a typed batch with one failing member", async () => {
    const [count, hash, raw] = await node.batch((host) => {
      const rpc = new BitcoinRpc(host);
      return [rpc.getBlockCount(), rpc.getBlockHash(999), host.callText("getdifficulty")];
    });
    assert.equal(count.status === "fulfilled" && count.value + 1, 102);
    assert.equal(hash.status === "rejected" && hash.reason.code, RpcErrorCode.InvalidParameter);
    assert.equal(await node.batch(() => []).then(({ length }) => length), 0);
    assert.ok(raw.status === "rejected" || raw.value === "4.656542373906925e-10");
  });

  await t.step("reads and writes numbers exactly", async () => {
    const info: any = parseExact(await node.callText("getdeploymentinfo"), ["timeout"]);
    assert.equal(info.deployments.testdummy.bip9.timeout, 9223372036854775807n);
    const txid = await wallet.call("sendtoaddress", { address, amount: fromSats(29_000_001n) });
    assert.equal(
      toSats((await wallet.call("gettransaction", [txid]) as any).details.at(-1).amount),
      29_000_001n,
    );
    await node.call("prioritisetransaction", ["ab".repeat(32), null, 2n ** 53n + 1n]);
    assert.match(await node.callText("getprioritisedtransactions"), /9007199254740993/);
  });

  await t.step(
    "pays once when the reply is lost, and says that the outcome is unknown",
    async () => {
      await using cutter = relay(regtest.port, (request) => request.includes("sendtoaddress"));
      await using client = await connect({ ...regtest.options, url: cutter.url });
      await client.call("getbalance");
      const error = await failure(client.call("sendtoaddress", [address, 1]));
      assert.deepEqual([error.name, error.sent, /outcome is unknown/.test(error.message)], [
        "ConnectionError",
        true,
        true,
      ]);
      assert.equal((await client.call("getrawmempool") as string[]).length, 2);
    },
  );

  await t.step("survives a restart with a new cookie, and waits for one on request", async () => {
    await regtest.stop();
    assert.deepEqual(await failure(node.call("uptime")).then(({ name, sent }) => [name, sent]), [
      "ConnectionError",
      false,
    ]);
    assert.equal((await failure(connect({ ...regtest.options, wait: 50 }))).name, "TimeoutError");
    const waiting = connect({ ...regtest.options, wait: true });
    await regtest.restart(["-rpcservertimeout=1"]);
    await using client = await waiting;
    assert.equal(await client.call("getblockcount"), 101);
    for (const pause of [700, 1200]) {
      assert.equal(await delay(pause).then(() => node.call("getblockcount")), 101);
    }
  });
});

testOnNodes(
  HTTP_NODES,
  "wallets may have any name, and a password any letters",
  async (regtest) => {
    await using node = await connect({ url: regtest.url, user: "ü", password: "пароль €" });
    for (const name of ["a b/ü+%", "..x"]) await node.call("createwallet", [name]);
    // Newer nodes make no wallet without a name, but load one.
    await node.wallet("..x").call("backupwallet", [
      `${regtest.datadir}/regtest/wallets/wallet.dat`,
    ]);
    await node.call("loadwallet", [""]);
    for (const name of ["", "a b/ü+%", "..x"]) {
      assert.equal(
        (await node.wallet(name).call("getwalletinfo") as { walletname: string }).walletname,
        name,
      );
    }
  },
  { args: ["-rpcuser=ü", "-rpcpassword=пароль €"] },
);

testOnNodes(
  HTTP_NODES,
  "a node with one worker loses no call, and gets none twice",
  async (regtest) => {
    const { client } = regtest;
    await using single = await connect({ ...regtest.options, join: false });
    const methods = ["getblockcount", "getpeerinfo", "ping"];
    assert.equal(
      (await Promise.all(range(500).map((at) => single.call(methods[at % 3])))).length,
      500,
    );
    const address = await (await regtest.fundedWallet()).call("getnewaddress") as string;
    {
      await using _busy = await holdWorker(regtest);
      const flags = [...regtest.flags, "-rpcwait", "-rpcclienttimeout=4"];
      const { code, stderr } = await btc(["call", ...flags, "sendtoaddress", address, "1"]);
      assert.deepEqual([code, /the call may still run/.test(stderr)], [1, true]);
    }
    await client.call("syncwithvalidationinterfacequeue");
    await eventually(async () => (await client.call("getrawmempool") as string[]).length === 1);
  },
  { args: ["-rpcthreads=1", "-rpcworkqueue=1"] },
);

testWith("knots", "startRegtest says why a node does not start", async () => {
  await assert.rejects(
    startRegtest({ binary: nodeProgram("knots"), args: ["-nonsense"] }),
    /exited with code 1.*nonsense/,
  );
  await assert.rejects(
    startRegtest({ binary: "no-such-node" }),
    /Cannot find the program no-such-node/,
  );
});
