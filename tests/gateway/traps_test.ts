// The known ways in which a gateway in front of Core goes wrong, one test for each.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { connect as connectTls } from "node:tls";
import { connect, connectIpc, ForbiddenError, type Params, type RpcClient } from "../../mod.ts";
import { parseUri } from "../../lib/capnp/vat/uri.ts";
import { needsWallet, ROLES } from "../../lib/gateway/roles.ts";
import { COINBASE } from "../promise/mining_server.ts";
import { run } from "../support/cli.ts";
import { eventually, failure, range } from "../support/helpers.ts";
import { exists, repoPath, testWith } from "../support/needs.ts";
import { testOnNodes } from "../support/nodes.ts";
import { results } from "../support/servers.ts";
import { callText, fakeNode, fakeSocket, rawMining, slowNode, startGateway } from "./support.ts";

const NODES = ["knots", "31.99"] as const;
const QUICK = { args: ["-keypool=5", "-unsafesqlitesync"] };

/** The node's own refusal would be an `RpcError`, or have `sent`. */
async function barred(client: RpcClient, method: string, params: Params = []) {
  const error = await failure(client.call(method, params));
  assert.ok(error instanceof ForbiddenError && !error.sent, `${method}: ${error}`);
}

testWith("permissions", "trap: a client never holds one of the node's capabilities", async () => {
  await using node = await fakeSocket();
  await using gateway = await startGateway(node.options);
  await using raw = await rawMining(gateway);
  const template = (await raw.mining.createNewBlock()).result!;
  // The node has Rpc, and its templates would have `destroy`.
  for (const call of [raw.init.makeRpc(), raw.init.makeChain(), template.destroy()]) {
    assert.equal((await failure(call)).kind, "unimplemented");
  }
  const garbage = new Uint8Array(10);
  for (
    const call of [
      raw.mining.checkBlock({ block: garbage }),
      raw.mining.submitBlock({ block: garbage }),
      raw.mining.waitTipChanged({ currentTip: garbage }),
      raw.mining.getTransactionsByTxID({ txids: [garbage] }),
      raw.mining.createNewBlock({ options: { blockReservedWeight: 2n ** 63n } }),
      template.submitSolution({ coinbase: garbage }),
      template.waitNext({ options: { feeThreshold: -1n } }),
    ].map(failure)
  ) assert.match((await call).message, /^invalid \(not sent\)/);
  assert.deepEqual([node.seen, node.solutions], [{}, []]);
  assert.equal((await template.submitSolution({ coinbase: COINBASE })).result, true);

  // The client leaves in mid-call. The gateway ends the wait as the node needs it to be ended.
  template.waitNext().catch(() => {});
  await eventually(() => node.open.waits === 1);
  await raw.close();
  await eventually(() => node.open.waits + node.open.templates === 0);
});

testWith("permissions", "trap: templates and waits are capped for each grant", async () => {
  await using node = await fakeSocket();
  await using gateway = await startGateway(node.options);
  const uri = await gateway.grant(["mining"], { templates: 2, waits: 2 });
  await using first = await connectIpc(uri);
  await using second = await connectIpc(uri);
  const held = [await first.mining.createNewBlock(), await second.mining.createNewBlock()];
  const full = await failure(first.mining.createNewBlock());
  assert.deepEqual([full.status, full.sent, node.open.templates], [429, false, 2]);
  assert.match(full.message, /limit of 2 block templates/);

  const waits = held.map((template) => template.waitNext());
  await eventually(() => node.open.waits === 2);
  const third = await failure(first.mining.waitTipChanged("00".repeat(32)));
  assert.match(third.message, /limit of 2 open waits/);
  await using other = await gateway.connectIpc(["mining"]);
  (await other.mining.createNewBlock()).close();

  for (const template of held) template.close();
  assert.deepEqual(await Promise.all(waits), [null, null]);
  await eventually(() => node.open.templates === 0);
  await eventually(() => first.mining.createNewBlock().catch(() => undefined));
});

testWith(
  "permissions",
  "trap: open calls are capped, and take few of the node's workers",
  async () => {
    await using node = slowNode("getblock");
    await using gateway = await startGateway(node.options);
    await using raw = await gateway.raw(["read"], { calls: 10 });
    const request = callText("getblock");
    const controller = new AbortController();
    const open = range(10).map(() => failure(raw.client.execute({ request }, controller)));
    const { failure: busy } = await raw.client.execute({ request });
    assert.deepEqual([busy?.kind, busy?.sent], ["busy", false]);
    await eventually(() => node.count() === 3);

    // Hanging up does not free the node's workers, so it does not let more calls through.
    controller.abort();
    await Promise.all(open);
    await eventually(() =>
      gateway.log.filter(({ outcome }) => outcome === "canceled").length === 10
    );
    const later = raw.client.execute({ request });
    await using other = await gateway.connect(["read"]);
    assert.equal(await other.call("uptime"), "uptime");
    assert.equal(node.count(), 3);
    node.release();
    assert.equal((await later).failure, null);
    assert.equal(node.count(), 4);
  },
);

testOnNodes(NODES, "trap: 40 endless waits leave the node's workers free", async (regtest) => {
  await using gateway = await startGateway(regtest.options);
  await using raw = await gateway.raw(["read"], { waits: 40 });
  const request = callText("waitforblockheight", [1]);
  const waits = range(40).map(() => raw.client.execute({ request }));
  assert.equal((await raw.client.execute({ request })).failure?.kind, "busy");
  const waitsAtNode = async () => {
    const info = await regtest.client.call("getrpcinfo") as {
      active_commands: { method: string }[];
    };
    return info.active_commands.filter(({ method }) => method.startsWith("waitfor")).length;
  };
  assert.equal(await eventually(waitsAtNode), 1);
  const [hash] = await regtest.mine();
  for (const { reply } of await Promise.all(waits)) {
    assert.deepEqual(JSON.parse(reply).result, { hash, height: 1 });
  }
});

testWith("permissions", "trap: a remote connectIpc reads no file, and ends by itself", async () => {
  await using node = await fakeSocket();
  await using gateway = await startGateway(node.options);
  const script = `import { connectIpc } from "${repoPath("mod.ts")}";
    const ipc = await connectIpc(${JSON.stringify(await gateway.grant(["mining"]))});
    console.log((await ipc.mining.getTip()).height, (await ipc.rpc.call("getblockcount")).method);`;
  const flags = [`--allow-net=127.0.0.1:${gateway.port}`, `--allow-read=${repoPath("lib")}`];
  const { stdout, stderr } = await run(
    [Deno.execPath(), "run", "-q", "--no-prompt", "--config", repoPath("deno.json"), ...flags, "-"],
    { stdin: script, env: { NO_COLOR: "1" } },
  );
  assert.match(stdout, /^\d+ getblockcount\n$/, stderr);
});

testWith("permissions", "trap: the gateway sets the user and the uri of executeRpc", async () => {
  await using node = await fakeSocket();
  await using gateway = await startGateway(node.options);
  await using raw = await gateway.raw(["wallet-read"], { wallet: "shop" });
  const request = '{"id":1,"method":"getbalance","user":"admin","uri":"/wallet/vault"}';
  const { result } = JSON.parse((await raw.client.execute({ request })).reply);
  assert.deepEqual(result, {
    method: "getbalance",
    params: [],
    uri: "/wallet/shop",
    user: "owner",
  });
});

testWith("permissions", "trap: a repeated key is refused, in any member of a batch", async () => {
  await using node = fakeNode();
  await using gateway = await startGateway(node.options);
  await using raw = await gateway.raw(["read"]);
  const twice = [
    '{"id":1,"method":"stop","method":"uptime"}',
    '{"jsonrpc":"2.0","id":1,"method":"uptime","params":[],"method":"stop"}',
    '{"id":1,"m\\u0065thod":"stop","method":"uptime"}',
    '{"id":1,"method":"deriveaddresses","params":{"range":999999,"range":1}}',
  ];
  for (const request of twice.flatMap((text) => [text, `[${callText("uptime")},${text}]`])) {
    const { failure } = await raw.client.execute({ request });
    assert.deepEqual([failure?.kind, failure?.sent], ["invalid", false]);
    assert.match(failure!.message, /a key is repeated/);
  }
  const mixed = `[${callText("uptime")},${callText("stop", [], 2)}]`;
  assert.equal((await raw.client.execute({ request: mixed })).failure?.kind, "forbidden");
  assert.deepEqual(node.calls, []);
});

testOnNodes(
  NODES,
  "trap: a grant reaches its own wallet, however one is named",
  async (regtest) => {
    await regtest.client.call("createwallet", ["b"]);
    await using gateway = await startGateway(regtest.options);
    const nameOf = async (client: RpcClient) =>
      (await client.call("getwalletinfo") as { walletname: string }).walletname;

    // The node would take the only loaded wallet for `/`, and `%62` for `b`.
    await using noWallet = await gateway.connect(["read", "broadcast", "mining"]);
    await barred(noWallet, "getwalletinfo");
    await using escaped = await gateway.connect(["wallet-read"], { wallet: "%62" });
    await using unnamed = await gateway.connect(["wallet-read"], { wallet: "" });
    for (const client of [escaped, unnamed]) {
      assert.equal(
        (await failure(nameOf(client))).code,
        -18,
      );
    }

    await regtest.client.call("createwallet", ["a"]);
    await using node = await gateway.connect(["wallet-spend"], { wallet: "a" });
    assert.deepEqual([await nameOf(node), await nameOf(node.wallet("a"))], ["a", "a"]);
    for (const name of ["b", "%62", "a/../b", ""]) await barred(node.wallet(name), "getwalletinfo");
    for (const method of ["listwallets", "listwalletdir"]) await barred(node, method);
  },
  QUICK,
);

testOnNodes(
  NODES,
  "trap: with every role, no key and no path is within reach",
  async (node, _, t) => {
    const wallet = await node.fundedWallet("a");
    await using gateway = await startGateway(node.options);
    await using all = await gateway.connect([...ROLES], { wallet: "a" });

    await t.step("private keys, by position, by name or through args", async () => {
      assert.match(await wallet.callText("listdescriptors", [true]), /tprv/);
      for (const params of [[true], { private: true }, { args: [true] }, []]) {
        for (const method of ["listdescriptors", "gethdkeys", "derivehdkey", "dumpprivkey"]) {
          await barred(all, method, params);
        }
      }
    });

    await t.step("signing and getaddressinfo need wallet-spend", async () => {
      const address = await wallet.call("getnewaddress") as string;
      const funding = [[], [{ [address]: 1 }]];
      const { psbt } = await wallet.call("walletcreatefundedpsbt", funding) as { psbt: string };
      const roles = ROLES.filter((role) => role !== "wallet-spend");
      await using others = await gateway.connect(roles, { wallet: "a" });
      await barred(others, "walletprocesspsbt", [psbt]);
      await barred(others, "getaddressinfo", [address]);
      assert.match(await all.callText("walletprocesspsbt", [psbt]), /"complete":true/);
    });

    await t.step("backupwallet and dumptxoutset write nothing", async () => {
      const path = `${node.datadir}/written`;
      await barred(all, "backupwallet", [path]);
      await barred(all, "dumptxoutset", [path, "latest"]);
      assert.ok(!exists(path));
      await wallet.call("backupwallet", [path]);
      assert.ok(exists(path));
    });

    await t.step("nor does any other method with a path, or an unknown one", async () => {
      const ofNode = ["exportasmap", "importmempool", "loadtxoutset", "savemempool", "exportnext"];
      const ofWallets = ["exportwatchonlywallet", "loadwallet", "createwallet", "restorewallet"];
      for (const method of [...ofNode, ...ofWallets]) {
        await barred(all, method, [`${node.datadir}/x`]);
      }
    });

    await t.step("a name that starts with get proves nothing", async () => {
      for (const method of ["getrpcinfo", "getpeerinfo", "getblockfrompeer"]) {
        await barred(all, method);
      }
      const roles = ROLES.filter((role) => !needsWallet(role) || role === "wallet-read");
      await using readers = await gateway.connect(roles, { wallet: "a" });
      await barred(readers, "getnewaddress");
    });

    await t.step("no role has a method that runs for long", async () => {
      const scans = ["scantxoutset", "scanblocks", "getdescriptoractivity", "rescanblockchain"];
      for (const method of [...scans, "gettxoutsetinfo", "verifychain"]) await barred(all, method);
    });
  },
  QUICK,
);

testWith("permissions", "trap: bytes count as well as calls", async () => {
  const block = "0".repeat(30 * 2 ** 20);
  await using node = fakeNode((request) => results(request, () => block));
  await using gateway = await startGateway(node.options);
  await using raw = await gateway.raw(["read"], { bandwidth: 1 });
  const request = callText("getblock");
  assert.equal((await raw.client.execute({ request })).failure, null);
  const { failure } = await raw.client.execute({ request });
  assert.match(failure!.message, /limit of 1 MiB a second/);
  assert.deepEqual([failure!.kind, failure!.sent, node.calls.length], ["busy", false, 1]);
});

testWith(
  "permissions",
  "trap: a peer without a grant gets little room and little time",
  async () => {
    await using node = fakeNode();
    await using gateway = await startGateway(node.options);
    await using holder = await gateway.connect(["read"]);
    await holder.call("uptime");
    const address = { host: "127.0.0.1", port: gateway.port };
    using silent = await Deno.connect({ hostname: address.host, port: address.port });

    // This is the start of a message of 1 MiB, which a holder may send.
    const greedy = connectTls({ ...address, rejectUnauthorized: false });
    await once(greedy, "secureConnect");
    greedy.write(new Uint8Array(Uint32Array.of(0, 2 ** 17).buffer));
    let farewell = "";
    greedy.on("data", (chunk) => farewell += chunk).on("error", () => {});
    await new Promise((resolve) => greedy.on("close", resolve));
    assert.match(farewell, /over 16384 bytes/);

    await silent.readable.pipeTo(new WritableStream()).catch(() => {});
    assert.equal(await holder.call("decodescript", ["00".repeat(2 ** 19)]), "decodescript");
  },
);

testWith("permissions", "trap: the secret is in no file, log, trace or error", async () => {
  await using node = await fakeSocket();
  await using gateway = await startGateway(node.options);
  const uri = await gateway.grant(["mining"], { name: "pool" });
  const secret = uri.split("/").at(-1)!;
  const { id } = parseUri(uri);
  const seen: string[] = [];
  const show = (value: unknown) => seen.push(Deno.inspect(value, { depth: 20 }));

  const stored = Deno.readTextFileSync(`${gateway.folder.path}/grants/pool.json`);
  assert.equal(JSON.parse(stored).digest, createHash("sha256").update(id).digest("base64url"));
  await using ipc = await connectIpc(uri, { trace: show });
  assert.match(seen.join(), /bootstrap/);
  show([stored, ipc, ipc.rpc.nodes, await failure(ipc.rpc.call("stop"))]);
  await failure(ipc.rpc.call(secret, [secret]));

  await gateway.folder.revoke("pool");
  await eventually(() => ipc.mining.getTip().then(() => false, show));
  const misuses = [
    { url: uri },
    { url: uri.replace(/sha-256:.{4}/, "sha-256:AAAA") },
    { url: uri.replace("sha-256", "sha256") },
    { url: uri.replace(/:\d+\//, "/") },
    { url: uri.replace("capnp:", "capnps:") },
    { url: `${uri}!` },
    { url: uri, proxy: `127.0.0.1:${gateway.port}` },
    { capFile: uri },
  ];
  for (const options of misuses) {
    show(
      await failure(async () => {
        await using client = await connect({ ...options, retries: 0 });
        await client.call("getblockcount");
      }),
    );
  }
  show([gateway.log, gateway.warnings]);
  for (const text of seen) {
    assert.ok(!text.includes(secret) && !text.includes(id.toHex()), text);
  }
});
