// `btc watch`: its flags, its JSON, and state files that the release wrote.

import { encodeHex } from "@btc-toolkit/btc";
import assert from "node:assert/strict";
import { btc } from "../support/cli.ts";
import { delay, eventually } from "../support/helpers.ts";
import { tempDir } from "../support/needs.ts";
import { testOnNodes } from "../support/nodes.ts";
import {
  ADDRESS,
  FIRST_PAYMENT,
  GENESIS,
  HASHES,
  paymentFrom,
  SECOND_PAYMENT,
  SPEND,
  submitChain,
  TIP,
} from "./chain.ts";
import { assertHas, btcJson, btcOutput, storedPath } from "./support.ts";

const blockAt = (height: number) => ({ height, hash: HASHES[height] });
const connectedAt = (height: number) => ({
  type: "connected",
  ...blockAt(height),
  cursor: HASHES[height],
});
const coin = { vout: 0, sats: 100_000_000, reverted: false };

testOnNodes(
  ["knots"],
  "state files of the release resume with nothing lost or repeated",
  async (regtest) => {
    await submitChain(regtest.client);
    using dir = tempDir();
    // Each file was written by `--from 100` and a `--count`. It beats the `--from` that is given here.
    for (const name of ["blocks", "address", "tx"]) {
      Deno.copyFileSync(storedPath(`${name}.state`), `${dir.path}/${name}`);
    }
    const resume = (...words: string[]) => {
      const flags = ["--state", `${dir.path}/${words[0]}`, "--from", "0", "--count", "1", "--json"];
      return btcJson(["watch", ...words, ...regtest.flags, ...flags]);
    };
    assertHas(await resume("blocks"), [connectedAt(103)]);
    assertHas(await resume("blocks"), [connectedAt(104)]);
    assertHas(await resume("address", ADDRESS), [{
      type: "spent",
      txid: FIRST_PAYMENT.txid,
      ...coin,
      spentBy: SPEND.txid,
      ...blockAt(103),
    }]);
    assertHas(await resume("address", ADDRESS), [{ type: "received", txid: SECOND_PAYMENT.txid }]);
    // A transaction's file stays before the block that confirmed it.
    assertHas(await resume("tx", SECOND_PAYMENT.txid), [{ type: "confirmed", ...blockAt(104) }]);
    assert.equal(
      (await btc(["watch", "tx", SPEND.txid, ...regtest.flags, "--state", `${dir.path}/tx`])).code,
      1,
    );
  },
);

testOnNodes(
  ["knots"],
  "btc watch takes its released flags, and prints the released JSON",
  async (regtest) => {
    await submitChain(regtest.client);
    const watch = (...words: string[]) => btcJson(["watch", ...words, ...regtest.flags, "--json"]);
    const one = ["--count", "1"];
    assertHas(await watch("tips", ...one), [blockAt(TIP)]);
    assert.ok((await btcOutput(["watch", "tips", ...regtest.flags, ...one])).includes(HASHES[TIP]));
    assertHas(await watch("blocks", "--from", "-1", "--count", "2"), [
      connectedAt(0),
      connectedAt(1),
    ]);
    const [received] = await watch("address", ADDRESS, "--from", GENESIS, ...one);
    assertHas(received, { type: "received", txid: FIRST_PAYMENT.txid, ...coin, ...blockAt(102) });
    assertHas(await watch("address", ADDRESS, "--from", received.cursor, ...one), [{
      type: "spent",
    }]);
    const confirmed = await watch("tx", SPEND.txid, "--from", "100", "--confirmations", "3");
    assertHas(confirmed.at(-1), {
      type: "confirmed",
      txid: SPEND.txid,
      confirmations: 3,
      ...blockAt(103),
    });
    assert.equal((await btc(["watch", "tips", "--count", "0", ...regtest.flags])).code, 2);

    const txid = await regtest.client.call("sendrawtransaction", [
      encodeHex(paymentFrom(3).raw),
    ]) as string;
    assertHas(await watch("mempool", ...one), [{ type: "added", txid }]);
    assertHas(await watch("tx", txid, ...one), [{ type: "mempool", txid, confirmations: 0 }]);
    assertHas(await watch("address", ADDRESS, "--mempool", ...one), [{
      type: "received",
      txid,
      ...coin,
      height: null,
      hash: null,
    }]);

    // These begin at the present, so something must keep happening until they have seen it.
    const whileRepeating = async (action: () => Promise<unknown>, words: string[]) => {
      const events = watch(...words, ...one);
      const ended = events.then(() => true, () => true);
      await eventually(async () => await Promise.race([ended, delay(200)]) || !await action());
      return (await events)[0];
    };
    let fee = 10_000n;
    const bump = () =>
      regtest.client.call("sendrawtransaction", [encodeHex(paymentFrom(4, fee += 1000n).raw)]);
    assert.notEqual((await whileRepeating(bump, ["mempool", "--no-existing"])).txid, txid);
    for (const words of [["blocks"], ["address", ADDRESS]]) {
      const { height } = await whileRepeating(() => regtest.mine(1, ADDRESS), [
        ...words,
        "--confirmations",
        "20",
      ]);
      assert.ok(await regtest.client.call("getblockcount") as number >= height + 19);
    }
  },
);
