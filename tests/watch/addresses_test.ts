// deno-lint-ignore-file no-explicit-any
import assert from "node:assert/strict";
import {
  type AddressesStream,
  type AddressesWatchOptions,
  ConfigError,
  connect,
  type RpcClient,
  watchAddress,
  watchAddresses,
} from "../../mod.ts";
import { eventually, failure, range, take } from "../support/helpers.ts";
import { HTTP_NODES, testOnNodes } from "../support/nodes.ts";
import { brief, observe } from "./observed.ts";
import { reorg, testOnRoutes } from "./routes.ts";

/** The first public key of BIP 32's test vectors, in the spelling of test networks. */
const TPUB = "tpubD6NzVbkrYhZ4XgiXtGrdW5XDAPFCL9h7we1vwNCpn8tGbBcgfVYjXyhWo4E1xkh56hjod1RhGjxbaT" +
  "LV3X4FyWuejifB9jusQ46QzG87VKp";
const RANGED = `wpkh(${TPUB}/0/*)`;

const caller = (client: RpcClient) => (method: string, ...params: unknown[]): Promise<any> =>
  client.call(method, params);

/** The first `count` addresses of a ranged descriptor. */
async function derive(client: RpcClient, desc: string, count: number): Promise<string[]> {
  const { descriptor } = await caller(client)("getdescriptorinfo", desc);
  return await caller(client)("deriveaddresses", descriptor, [0, count - 1]);
}

testOnRoutes(
  "a deposit is received, settles, and is taken back by a reorg",
  async (regtest, node) => {
    const wallet = caller(await regtest.fundedWallet());
    const derived = await derive(node, RANGED, 5);
    const [listed, late] = await derive(node, `pkh(${TPUB}/1/*)`, 2);
    const from = await wallet("getblockcount");
    await wallet("sendtoaddress", late, 4);
    for (const address of [listed, derived[1], derived[3]]) {
      await wallet("sendtoaddress", address, 1);
      await regtest.mine();
    }
    const descriptors = [{ desc: RANGED, gap: 2 }];
    await using stream = watchAddresses(node, {
      addresses: [listed],
      descriptors,
      from,
      settle: 2,
    });
    assert.deepEqual(brief(await take(stream, 5), "address", "index", "height"), [
      `received ${listed}  ${from + 1}`,
      `received ${derived[1]} 1 ${from + 2}`,
      `settled ${listed}  ${from + 1}`,
      `received ${derived[3]} 3 ${from + 3}`,
      `settled ${derived[1]} 1 ${from + 2}`,
    ]);

    assert.equal(await stream.add([late, listed], { from }), 1);
    assert.deepEqual(brief(await take(stream, 2), "address", "sats"), [
      `received ${late} 400000000`,
      `settled ${late} 400000000`,
    ]);

    await reorg(regtest, 2, 3);
    assert.deepEqual(brief(await take(stream, 3), "index", "reverted"), [
      "received 3 true",
      "settled 1 true",
      "received 1 true",
    ]);
  },
);

/** All events up to the node's present tip. */
async function eventsUpToTip(node: RpcClient, options: AddressesWatchOptions) {
  const until = await caller(node)("getblockcount");
  return await Array.fromAsync(watchAddresses(node, { ...options, until }));
}

/** Mines an empty block whose reward goes to a descriptor. */
const mineTo = (client: RpcClient, desc: string) => caller(client)("generateblock", desc, []);

const keyAt = (index: number | string) => `${TPUB}/0/${index}`;

testOnNodes(
  HTTP_NODES,
  "each kind of descriptor finds what scantxoutset finds",
  async ({ client }) => {
    const kinds = [
      (key: string) => `pk(${key})`,
      (key: string) => `pkh(${key})`,
      (key: string) => `wpkh([d34db33f/84h/1h/0h]${key})`,
      (key: string) => `sh(wpkh(${key}))`,
      (key: string) => `tr(${key})`,
      (key: string) => `rawtr(${key})`,
      (key: string) => `multi(1,${key},${TPUB}/7)`,
      (key: string) => `wsh(sortedmulti(2,${key},${TPUB}/7))`,
      (key: string) => `wsh(and_v(v:pk(${key}),older(10)))`,
    ];
    for (const kind of kinds) await mineTo(client, kind(keyAt(2)));
    await mineTo(client, "raw(5152)");
    const [address] = await derive(client, `tr(${TPUB}/9/*)`, 1);
    await mineTo(client, address);
    const ranged = [...kinds, (key: string) => `combo(${key})`].map((kind) => kind(keyAt("*")));
    for (const desc of [...ranged, `combo(${keyAt(2)})`, "raw(5152)", `addr(${address})`]) {
      const isRanged = desc.includes("*");
      const scan = await caller(client)("scantxoutset", "start", [
        isRanged ? { desc, range: 2 } : desc,
      ]);
      assert.ok(scan.unspents.length > 0, desc);
      const events = await eventsUpToTip(client, { descriptors: [{ desc, gap: 3 }], from: 0 });
      assert.deepEqual(
        events.map(({ txid, script, descriptor, index }) => [txid, script, descriptor, index]),
        scan.unspents.sort((one: any, other: any) => one.height - other.height)
          .map((
            { txid, scriptPubKey }: any,
          ) => [txid, scriptPubKey, desc, isRanged ? 2 : undefined]),
      );
    }

    // A descriptor is not mistaken for another that has the same first script.
    const descriptors = [`wpkh(${keyAt(0)})`, RANGED];
    assert.deepEqual(brief(await eventsUpToTip(client, { descriptors, from: 0 }), "index"), [
      "received 2",
    ]);

    await mineTo(client, `wpkh(${TPUB}/1/5)`);
    const multipath = { descriptors: [`wpkh(${TPUB}/<0;1>/*)`], from: 0 };
    assert.deepEqual(brief(await eventsUpToTip(client, multipath), "path", "index"), [
      "received 0 2",
      "received 1 5",
    ]);
  },
);

testOnNodes(
  HTTP_NODES,
  "the gap is exact across a resume and a reorg, and can be widened",
  async (regtest) => {
    const { client } = regtest;
    const descriptors = [{ desc: RANGED, gap: 3 }];
    // Index 3 lies beyond the gap when it is paid, and index 9 does to the end.
    for (const index of [3, 2, 5, 9]) await mineTo(client, `wpkh(${keyAt(index)})`);
    const first = await eventsUpToTip(client, { descriptors, from: 0 });
    assert.deepEqual(brief(first, "index"), ["received 2", "received 5"]);
    assert.deepEqual(await eventsUpToTip(client, { descriptors, from: first[0].cursor }), [
      first[1],
    ]);
    const started = [{ ...descriptors[0], next_index: 3 }];
    assert.deepEqual(
      brief(await eventsUpToTip(client, { descriptors: started, from: 2 }), "index"),
      [
        "received 5",
      ],
    );

    await reorg(regtest, 4, 5);
    await mineTo(client, `wpkh(${keyAt(8)})`);
    await using stream = watchAddresses(client, { descriptors, from: first[1].cursor });
    assert.deepEqual(brief(await take(stream, 3), "index", "reverted"), [
      "received 5 true",
      "received 2 true",
      "received 8 false",
    ]);
    assert.equal(await stream.add([{ desc: RANGED, next_index: 5000 }]), 0);
    await mineTo(client, `wpkh(${keyAt(5999)})`);
    assert.deepEqual(brief(await take(stream, 1), "index"), ["received 5999"]);
  },
);

testOnNodes(
  HTTP_NODES,
  "a reward settles when the node's wallet would spend it",
  async (regtest) => {
    const rpc = caller(regtest.client);
    await rpc("createwallet", "miner");
    const wallet = caller(regtest.client.wallet("miner"));
    const addresses = [await wallet("getnewaddress")];
    await regtest.mine(1, addresses[0]);
    await regtest.mine(99);
    const early = await eventsUpToTip(regtest.client, { addresses, from: 0, settle: 1 });
    assert.deepEqual(brief(early, "coinbase"), ["received true"]);
    assert.equal(await wallet("getbalance"), 0);

    await regtest.mine();
    const from = early[0].cursor;
    const late = await eventsUpToTip(regtest.client, { addresses, from, settle: 1 });
    assert.deepEqual(brief(late, "coinbase", "height"), ["settled true 1"]);
    assert.equal(await wallet("getbalance"), 50);
  },
);

testOnNodes(
  HTTP_NODES,
  "add gives what follows from, and a reorg below from is reported",
  async (regtest) => {
    const { client } = regtest;
    const [listed, added] = await derive(client, RANGED, 2);
    for (const address of [added, added, added, listed]) await mineTo(client, address);
    await using stream = watchAddresses(client, { addresses: [listed], from: 0 });
    assert.deepEqual(brief(await take(stream, 1), "height"), ["received 4"]);

    await assert.rejects(stream.add([added], { from: 5 }), /the tip is at 4/);
    await assert.rejects(stream.add([added], { from: "11".repeat(32) }), /not on the node's chain/);
    await assert.rejects(stream.add([added, "bcrt1typo"], { from: 0 }), /targets\[1\]/);
    await assert.rejects(stream.add(added, { from: 0 }), /must be an array/);
    await assert.rejects(stream.add([`wpkh(${TPUB}/*h)`]), /targets\[0\].*private keys/);
    const signal = AbortSignal.abort(new Error("Given up"));
    await assert.rejects(stream.add([added], { from: 0, signal }), /Given up/);

    assert.equal(await stream.add([added], { from: await caller(client)("getblockhash", 2) }), 1);
    assert.equal(await stream.add([added], { from: 0 }), 0);
    assert.deepEqual(brief(await take(stream, 1), "height"), ["received 3"]);
    await reorg(regtest, 3, 4);
    assert.deepEqual(brief(await take(stream, 3), "height", "reverted"), [
      "received 4 true",
      "received 3 true",
      "received 2 true",
    ]);
  },
);

testOnNodes(["knots"], "an add during the stream's first request counts", async (regtest) => {
  const [address] = await derive(regtest.client, RANGED, 1);
  await mineTo(regtest.client, address);
  let onCall = () => {};
  await using node = await connect({
    flags: regtest.flags,
    intercept: [(call, next) => {
      onCall();
      return next(call);
    }],
  });
  await using stream = watchAddresses(node);
  const adding = new Promise((resolve) => {
    onCall = () => {
      onCall = () => {};
      resolve(stream.add([address], { from: 0 }));
    };
  });
  assert.deepEqual(brief(await take(stream, 1), "height"), ["received 1"]);
  assert.equal(await adding, 1);
});

testOnNodes(HTTP_NODES, "a private key is neither sent nor repeated", async (regtest) => {
  const wallet = caller(await regtest.fundedWallet());
  const [{ desc }] = (await wallet("listdescriptors", true)).descriptors;
  const [extended] = /tprv\w+/.exec(desc)!;
  const wif = "cVt4o7BGAig1UXywgGSmARhxMdzP5qvQsxKkSsc1XEkw3tDTQFpy";
  const sent: string[] = [];
  await using node = await connect({
    flags: regtest.flags,
    intercept: [(call, next) => {
      sent.push(JSON.stringify(call.params ?? []));
      return next(call);
    }],
  });
  const refusalOf = async (options: AddressesWatchOptions) => {
    const error = await failure(eventsUpToTip(node, options));
    assert.ok(error instanceof ConfigError, error);
    return Deno.inspect(error, { depth: 10 });
  };
  for (const key of [extended, extended.slice(0, -1), wif, wif.replace("o", "0"), wif.slice(9)]) {
    const secret = `wsh(multi(1,${TPUB}/*,${key}))`;
    const ways = [{ descriptors: [secret] }, { addresses: [secret] }, { addresses: [key] }];
    for (const options of ways) {
      const text = await refusalOf(options);
      assert.match(text, options.addresses?.[0] === key ? /addresses\[0\]/ : /a private key/);
      assert.ok(![text, ...sent].join().includes(key.slice(20, 36)), text);
    }
  }

  // A key in hex looks like a public one, so it is the node that refuses it, and quotes it.
  const hex = "0c28fca386c7a227600b2fe50b7cae11ec86d3bf1fbe471be89827e19d72aa1d";
  assert.ok(!(await refusalOf({ descriptors: [`wpkh(${hex})`] })).includes(hex));
});

testOnNodes(
  HTTP_NODES,
  "a killed node, and one that is behind, change no event",
  async (regtest) => {
    const { client } = regtest;
    const [listed, added] = await derive(client, `tr(${TPUB}/1/*)`, 2);
    const wallet = caller(await regtest.fundedWallet());
    const from = await wallet("getblockcount");
    await caller(client)("gettxoutsetinfo");
    const [first, second] = (await derive(client, RANGED, 4)).filter((_, index) => index % 2 === 1);
    await wallet("sendmany", "", { [listed]: 1, [added]: 1, [first]: 1 });
    const [hash] = await regtest.mine();
    const block = await caller(client)("getblock", hash, 0);

    await using node = await connect({ flags: regtest.flags });
    const options = {
      addresses: [listed],
      descriptors: [{ desc: RANGED, gap: 2 }],
      from,
      settle: 2,
    };
    let stream!: AddressesStream;
    await using seen = observe((more) => stream = watchAddresses(node, { ...options, ...more }));
    await eventually(() => seen.events.length === 2, "the first deposits");

    await regtest.kill();
    await eventually(() => seen.state === "reconnecting", "the stream to miss the node");
    const adding = stream.add([added], { from });
    // The node had not written its last block to disk. Without its wallet, it starts all the same.
    await regtest.restart(["-disablewallet"]);
    assert.equal(await caller(client)("getblockcount"), from);
    await eventually(() => seen.state === "behind", "the stream to wait for the node");
    assert.equal(await adding, 1);
    assert.equal(seen.events.filter(({ reverted }) => reverted).length, 0);

    await caller(client)("submitblock", block);
    await mineTo(client, second);
    await eventually(() => seen.events.length >= 7, "the other events");
    const expected = [listed, added, first].flatMap((address) =>
      ["received", "settled"].map((type) => `${type} ${address} false`)
    );
    assert.deepEqual(
      brief(seen.events, "address", "reverted").sort(),
      [...expected, `received ${second} false`].sort(),
    );
  },
);

testOnNodes(
  ["knots"],
  "a cursor does not grow with the list, and one of watchAddress is taken over",
  async (regtest) => {
    const { client } = regtest;
    const wallet = caller(await regtest.fundedWallet());
    const [address] = await derive(client, RANGED, 1);
    const from = await wallet("getblockcount");
    for (const amount of [1, 2]) await wallet("sendtoaddress", address, amount);
    const until = from + (await regtest.mine()).length;
    const single = await Array.fromAsync(watchAddress(client, address, { from, until }));

    const others = range(20_000).map((index) => `0014${index.toString(16).padStart(40, "0")}`);
    const addresses = [...others, address];
    assert.deepEqual(
      await eventsUpToTip(client, { addresses, from, settle: 6 }),
      await eventsUpToTip(client, { addresses: [address], from, settle: 6 }),
    );
    const rest = await eventsUpToTip(client, { addresses, from: single[0].cursor });
    assert.deepEqual(brief(rest, "txid", "cursor"), brief(single.slice(1), "txid", "cursor"));
  },
);
