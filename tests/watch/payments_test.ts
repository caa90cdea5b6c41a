// deno-lint-ignore-file no-explicit-any
import assert from "node:assert/strict";
import { connectIpc, watchAddress, watchMempool, watchTransaction } from "../../mod.ts";
import { take } from "../support/helpers.ts";
import { CHAIN_NODES, testOnNodes } from "../support/nodes.ts";
import { reorg, testOnRoutes } from "./routes.ts";

const interval = 20;
const brief = async (stream: AsyncIterator<any>, count: number, ...keys: string[]) =>
  (await take(stream, count)).map((event) => ["type", ...keys].map((key) => event[key]).join(" "));

testOnRoutes(
  "tx, address and mempool follow a payment to each type of address",
  async (regtest, node) => {
    const wallet = await regtest.fundedWallet();
    const rpc = (method: string, ...params: unknown[]): Promise<any> => wallet.call(method, params);
    await regtest.mine(4, await rpc("getnewaddress"));
    await regtest.mine(100);
    const { pubkey } = await rpc("getaddressinfo", await rpc("getnewaddress"));
    const addresses = [];
    for (const type of ["legacy", "p2sh-segwit", "bech32", "bech32m"]) {
      addresses.push(
        await rpc("getnewaddress", "", type),
      );
    }
    addresses.push((await rpc("createmultisig", 1, [pubkey], "bech32")).address);
    const multisig = (await rpc("getdescriptorinfo", `wsh(multi(1,${pubkey}))`)).descriptor;

    for (const address of addresses) {
      const from = await rpc("getblockcount");
      const first = await rpc("sendtoaddress", address, 1.5, null, null, null, true);
      await using mempool = watchMempool(node, { interval });
      await using original = watchTransaction(node, first, { interval });
      await using coins = watchAddress(node, address, { from });
      await using eager = watchAddress(node, address, { from, mempool: true, interval });
      assert.deepEqual(await brief(mempool, 1, "txid"), [`added ${first}`]);
      assert.deepEqual(await brief(original, 1, "confirmations"), ["mempool 0"]);
      assert.deepEqual(await brief(eager, 1, "txid", "height"), [`received ${first} `]);

      const { txid } = await rpc("bumpfee", first);
      assert.deepEqual(await brief(mempool, 2, "txid"), [`removed ${first}`, `added ${txid}`]);
      assert.deepEqual(await brief(original, 1, "replacedBy"), [`replaced ${txid}`]);
      assert.deepEqual(await brief(eager, 2, "txid", "reverted"), [
        `received ${first} true`,
        `received ${txid} false`,
      ]);

      await regtest.mine(2);
      await using bumped = watchTransaction(node, txid, { from, interval });
      assert.deepEqual(await brief(bumped, 2, "confirmations"), ["confirmed 1", "confirmed 2"]);
      assert.deepEqual(await brief(mempool, 1, "txid"), [`removed ${txid}`]);
      assert.deepEqual(await brief(coins, 1, "txid", "sats", "height", "reverted"), [
        `received ${txid} 150000000 ${from + 1} false`,
      ]);
      assert.deepEqual(await brief(eager, 2, "height", "reverted"), [
        "received  true",
        `received ${from + 1} false`,
      ]);

      await reorg(regtest, 2, 3);
      assert.deepEqual(await brief(bumped, 3, "confirmations"), [
        "confirmed 1",
        "unconfirmed 0",
        "mempool 0",
      ]);
      assert.deepEqual(await brief(mempool, 1, "txid"), [`added ${txid}`]);
      assert.deepEqual(await brief(coins, 1, "reverted"), ["received true"]);

      await regtest.mine();
      const [{ vout, cursor }] = await take(coins, 1);
      await using found = watchTransaction(node, txid, { interval });
      assert.deepEqual(await brief(found, 1, "height"), [`confirmed ${from + 4}`]);
      await rpc("syncwithvalidationinterfacequeue");
      const draft = await rpc("createpsbt", [{ txid, vout }], {
        [await rpc("getnewaddress")]: 1.499,
      });
      const { hex } = await rpc(
        "walletprocesspsbt",
        await rpc("utxoupdatepsbt", draft, [multisig]),
      );
      const spentBy = await rpc("sendrawtransaction", hex);
      await regtest.mine();
      await using later = watchAddress(node, address, { from: cursor });
      assert.deepEqual(await brief(later, 1, "txid", "vout", "sats", "spentBy"), [
        `spent ${txid} ${vout} 150000000 ${spentBy}`,
      ]);
    }
  },
);

testOnRoutes(
  "a transaction that the node forgets is dropped, and no event of a block is skipped on resuming",
  async (regtest, node) => {
    const wallet = await regtest.fundedWallet();
    const address = await wallet.call("getnewaddress") as string;
    for (const amount of [1, 2]) {
      await wallet.call("send", {
        outputs: { [address]: amount },
        add_inputs: true,
        lock_unspents: true,
        inputs: [],
      });
    }
    const [hash] = await regtest.mine();
    await using coins = watchAddress(node, address, { from: 101 });
    const [first] = await take(coins, 1);
    await using resumed = watchAddress(node, address, { from: first.cursor });
    const [second] = await take(coins, 1);
    assert.deepEqual(await take(resumed, 1), [second]);
    assert.notEqual(first.cursor, hash);
    assert.equal(second.cursor, hash);

    const txid = await wallet.call("sendtoaddress", [address, 0.1]) as string;
    await using events = watchTransaction(node, txid, { interval });
    assert.deepEqual(await brief(events, 1), ["mempool"]);
    await regtest.restart(["-persistmempool=0", "-disablewallet"]);
    assert.deepEqual(await brief(events, 1), ["dropped"]);
  },
);

testOnNodes(CHAIN_NODES, "Chain alone follows a transaction and the mempool", async (regtest) => {
  const wallet = await regtest.fundedWallet();
  await using ipc = await connectIpc(regtest.socket);
  const first = await wallet.call("sendtoaddress", [
    await wallet.call("getnewaddress"),
    1,
  ]) as string;
  await using mempool = watchMempool(ipc, { interval });
  await using events = watchTransaction(ipc, first, { interval });
  assert.deepEqual([await brief(mempool, 1, "txid"), await brief(events, 1)], [[`added ${first}`], [
    "mempool",
  ]]);
  const { txid } = await wallet.call("bumpfee", [first]) as any;
  assert.deepEqual(await brief(events, 1, "replacedBy"), [`replaced ${txid}`]);
});
