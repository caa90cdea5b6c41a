// deno-lint-ignore-file no-explicit-any
import assert from "node:assert/strict";
import { btc } from "../support/cli.ts";
import { tempDir } from "../support/needs.ts";
import { testOnNodes } from "../support/nodes.ts";

testOnNodes(["knots", "30.3", "31.99"], "btc watch wallet, coin and fees", async (regtest) => {
  using dir = tempDir();
  const wallet = await regtest.fundedWallet("hot");
  const rpc = (method: string, ...params: unknown[]): Promise<any> => wallet.call(method, params);
  const txid = await rpc("sendtoaddress", await rpc("getnewaddress"), 1);
  const { hex, fee, decoded: { vin: [input] } } = await rpc("gettransaction", txid, null, true);
  await regtest.mine();
  async function watch(code: number, line: string) {
    const result = await btc(["watch", ...line.split(" "), ...regtest.flags], { cwd: dir.path });
    assert.equal(result.code, code, result.stderr);
    return code === 0 ? result.stdout.replace(/ +/g, " ").trim() : result.stderr;
  }

  const ofWallet = "wallet --from 0 --state wallet.json --count 1 -rpcwallet";
  assert.equal(
    await watch(0, `${ofWallet}=hot`),
    `received 50.00000000 BTC 1 ${input.txid} coinbase`,
  );
  assert.equal(await watch(0, `${ofWallet}=hot`), `sent ${(-fee).toFixed(8)} BTC 102 ${txid}`);
  assert.match(await watch(1, `${ofWallet}=cold`), /belongs to "btc watch wallet hot"/);

  const ofCoin = `coin ${input.txid}:0 --state coin.json`;
  assert.match(await watch(1, `${ofCoin} --from 99 --until 101`), /No spend of the coin/);
  const event = JSON.parse(await watch(0, `${ofCoin} --until 102 --json`));
  assert.deepEqual([event.spentBy, event.height, event.hex], [txid, 102, hex]);
  assert.equal(await watch(0, ofCoin), "");

  assert.equal(await watch(0, "fees --until 102"), "102 within 2: none within 6: none");
});
