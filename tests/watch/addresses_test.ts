// deno-lint-ignore-file no-explicit-any
import assert from "node:assert/strict";
import { type RpcClient, watchAddresses } from "../../mod.ts";
import { take } from "../support/helpers.ts";
import { brief } from "./observed.ts";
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
