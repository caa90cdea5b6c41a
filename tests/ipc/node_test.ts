import assert from "node:assert/strict";
import {
  connect,
  connectIpc,
  decodeHeader,
  decodeHex,
  encodeHex,
  spawnIpc,
  toSats,
} from "../../mod.ts";
import { btc, run, start } from "../support/cli.ts";
import { delay, eventually, failure, lines, range, take } from "../support/helpers.ts";
import { nodeProgram, repoPath, testWith } from "../support/needs.ts";
import { CHAIN_NODES, IPC_NODES, startNode, testOnNodes } from "../support/nodes.ts";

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
      await Promise.all(
        range(40).map(() =>
          failure(mining.waitTipChanged(hash, { signal: AbortSignal.timeout(50) }))
        ),
      );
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
      await using child = await spawnIpc(nodeProgram(name)!);
      assert.deepEqual([await child.echo.echo("hi"), "mining" in child], ["hi", false]);
    },
  );
}

testOnNodes(CHAIN_NODES, "Chain", async (regtest, _, t) => {
  // deno-lint-ignore no-explicit-any
  const rpc = (method: string, ...params: unknown[]): Promise<any> =>
    regtest.client.call(method, params);
  await regtest.fundedWallet();
  const hashes = [
    await rpc("getblockhash", 0),
    ...await Promise.all(range(101).map((at) => rpc("getblockhash", at + 1))),
    ...await regtest.mine(899),
  ];
  await using ipc = await connectIpc(regtest.socket);
  const { chain } = ipc;
  const signed = async (outputs: object, fee_rate = 2) =>
    await rpc("send", outputs, null, null, fee_rate, { add_to_wallet: false });

  await t.step("reads 1,000 blocks byte for byte as getblock does", async () => {
    let height = 0;
    for await (const block of chain.blocks(0)) {
      assert.deepEqual([block.height, encodeHex(block.data)], [
        height,
        await rpc("getblock", hashes[height++], 0),
      ]);
    }
    assert.equal(height, 1001);
  });

  await t.step("finds blocks, ancestors and headers", async () => {
    const found = (await chain.findBlock(hashes[50], [
      "time",
      "mtpTime",
      "inActiveChain",
      "locator",
      "nextBlock",
    ]))!;
    const { time, mediantime } = await rpc("getblockheader", hashes[50]);
    assert.deepEqual([found.time, found.mtpTime, found.inActiveChain, found.nextBlock?.hash], [
      time,
      mediantime,
      true,
      hashes[51],
    ]);
    assert.equal(await chain.findLocatorFork(["ab".repeat(32), ...found.locator]), 50);
    assert.deepEqual(
      (await chain.getHeaders(found.locator, { count: 70 })).map(({ hash }) => hash),
      hashes.slice(51, 121),
    );
    assert.equal((await chain.findCommonAncestor(hashes[9], hashes[70]))!.height, 9);
    assert.deepEqual([
      await chain.findAncestorByHash(hashes[9], hashes[70]),
      await chain.findBlock("ab".repeat(32)),
    ], [null, null]);
    assert.deepEqual([
      await chain.getPruneHeight(),
      await chain.havePruned(),
      await chain.hasBlocks(hashes[9]),
    ], [null, false, true]);
  });

  await t.step("gives fee rates as JSON-RPC does", async () => {
    const { relayfee, incrementalfee } = await rpc("getnetworkinfo");
    assert.deepEqual([
      await chain.relayMinFee(),
      await chain.relayIncrementalFee(),
      await chain.estimateSmartFee(2),
    ], [toSats(relayfee), toSats(incrementalfee), null]);
  });

  await t.step(
    "broadcasts within a fee cap, and finds coins of every compressed form",
    async () => {
      const types = ["legacy", "p2sh-segwit", "bech32m"];
      const { hex, txid } = await signed(
        Object.fromEntries(
          await Promise.all(
            types.map(async (
              type,
              at,
            ) => [await rpc("getnewaddress", "", type), [1, 0.12345678, 0.05][at]]),
          ),
        ),
      );
      assert.match(
        (await failure(chain.broadcastTransaction(decodeHex(hex), { maxTxFee: 10n }))).message,
        /over maxTxFee/,
      );
      assert.equal(await chain.broadcastTransaction(decodeHex(hex)), txid);
      assert.deepEqual([
        await chain.isInMempool(txid),
        (await chain.getTransactionAncestry(txid)).ancestors,
      ], [true, 1]);
      const x = "79be667ef9dcbbac55a06295ce870b07029bfcdb2dce28d959f2815b16f81798";
      const coins = range(5).map((vout) => ({ txid, vout }));
      for (
        const key of [
          `02${x}`,
          `04${x}483ada7726a3c4655da4fbfc0e1108a8fd17b448a68554199c47d08ffb10d4b8`,
        ]
      ) {
        coins.push({
          txid: (await rpc("getblock", (await rpc("generateblock", `pk(${key})`, [])).hash)).tx[0],
          vout: 0,
        });
      }
      const expected = await Promise.all(
        coins.map(({ txid, vout }) => rpc("gettxout", txid, vout)),
      );
      assert.deepEqual(
        (await chain.findCoins(coins)).map((coin) =>
          coin && [coin.sats, encodeHex(coin.script), coin.coinbase, coin.height === null]
        ),
        expected.map((coin) =>
          coin &&
          [toSats(coin.value), coin.scriptPubKey.hex, coin.coinbase, coin.confirmations === 0]
        ),
      );
    },
  );

  await t.step("the example indexes, follows a reorg, and broadcasts", async () => {
    const child = start([...example("indexer"), regtest.socket]);
    const output = lines(child.stdout);
    const next = async (count: number) =>
      (await take(output, count)).map((line) => JSON.parse(line));
    const { hash } = (await next(1003)).at(-1);
    await rpc("invalidateblock", hash);
    const mined = await regtest.mine(2);
    assert.deepEqual(
      (await next(3)).map((each) => [each.connected ?? -each.disconnected, each.hash]),
      [[-1002, hash], [1002, mined[0]], [1003, mined[1]]],
    );
    await rpc("syncwithvalidationinterfacequeue");
    const { hex, txid } = await signed({ data: "00" });
    await new Blob([hex + "\n"]).stream().pipeTo(child.stdin);
    assert.deepEqual(await next(1), [{ broadcast: txid }]);
    await Promise.all([output.next(), child.stderr.cancel()]);
    assert.deepEqual([(await child.status).code, await rpc("getrawmempool")], [0, [txid]]);
  });
});
