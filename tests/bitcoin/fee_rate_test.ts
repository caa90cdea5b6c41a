import assert from "node:assert/strict";
import * as fc from "fast-check";
import { ConfigError, toBtcPerKvb, toSatPerVb, toSats } from "../../mod.ts";
import { failure, seeded } from "../support/helpers.ts";
import { HTTP_NODES, testOnNodes } from "../support/nodes.ts";

/** Writes a whole number with a decimal point in it, without any arithmetic on fractions. */
function withDecimals(whole: number, decimals: number): string {
  const digits = String(whole).padStart(decimals + 1, "0");
  return `${digits.slice(0, -decimals)}.${digits.slice(-decimals)}`;
}

Deno.test("every rate that a node can name converts exactly, also after sloppy arithmetic", () => {
  const rates = fc.oneof(fc.nat(100_000), fc.nat(99_999_999));
  fc.assert(
    fc.property(rates, (satPerKvb) => {
      const satPerVb = withDecimals(satPerKvb, 3);
      const btcPerKvb = withDecimals(satPerKvb, 8);
      for (const given of [btcPerKvb, Number(btcPerKvb), Number(satPerVb) * 1e-5]) {
        assert.equal(toSatPerVb(given), Number(satPerVb));
      }
      for (const given of [satPerVb, Number(satPerVb), Number(btcPerKvb) * 1e5]) {
        assert.equal(toBtcPerKvb(given), Number(btcPerKvb));
      }
    }),
    seeded(2_000),
  );
});

Deno.test("a finer rate is rounded to the nearest, but never down to zero", () => {
  assert.equal(toSatPerVb(0.000038704), 3.87);
  assert.equal(toSatPerVb(0.000038706), 3.871);
  assert.equal(toBtcPerKvb(10 / 3), 0.00003333);
  assert.equal(toBtcPerKvb(20 / 3), 0.00006667);
  assert.equal(toSatPerVb(1e-12), 0.001);
  assert.equal(toBtcPerKvb(1e-12), 1e-8);
  assert.equal(toBtcPerKvb(-0), 0);
});

Deno.test("what is no fee rate is refused, with the reason", () => {
  for (const convert of [toSatPerVb, toBtcPerKvb]) {
    for (const given of [NaN, Infinity, "", " 1", "0x1", "1,5", 5n, null, undefined, [0.1]]) {
      assert.throws(() => convert(given as number), ConfigError);
      assert.throws(() => convert(given as number), /give a decimal number/);
    }
    assert.throws(() => convert(-1e-12), /it is negative/);
    assert.throws(() => convert("1e999"), /must be below/);
  }
  assert.throws(() => toSatPerVb(1), /1 BTC\/kvB: it must be below 1 BTC\/kvB/);
  assert.throws(() => toBtcPerKvb(99_999.9996), /must be below 100000 sat\/vB/);
});

testOnNodes(HTTP_NODES, "a node takes converted fee rates, and pays them", async (regtest) => {
  const wallet = await regtest.fundedWallet();
  const outputs = [{ [await wallet.call("getnewaddress") as string]: 1 }];
  async function fund(options: object) {
    const funded = await wallet.call("walletcreatefundedpsbt", { outputs, options });
    return funded as { psbt: string; fee: number };
  }

  const sloppy = await failure(fund({ fee_rate: 0.0000387 * 1e5 }));
  assert.match(sloppy.message, /Invalid amount/);

  // At 1 sat/vB, the fee is the size.
  const size = Number(toSats((await fund({ fee_rate: 1 })).fee));
  await fc.assert(
    fc.asyncProperty(fc.integer({ min: 7_000, max: 7_000_000 }), async (sevenths) => {
      const satPerVb = sevenths / 7_000;
      const expected = BigInt(Math.ceil(Math.round(sevenths / 7) * size / 1_000));
      const inSats = await fund({ fee_rate: toSatPerVb(satPerVb / 1e5) });
      const inBtc = await fund({ feeRate: toBtcPerKvb(satPerVb) });
      assert.equal(toSats(inSats.fee), expected);
      assert.equal(toSats(inBtc.fee), expected);
    }),
    seeded(15),
  );

  // The lowest result is written as 1e-8, and is still a limit. The highest is still accepted.
  const { psbt } = await fund({ fee_rate: 5 });
  const { hex } = await wallet.call("walletprocesspsbt", [psbt]) as { hex: string };
  async function isAllowed(maxfeerate: number) {
    const verdicts = await wallet.call("testmempoolaccept", [[hex], maxfeerate]);
    return (verdicts as { allowed: boolean }[])[0].allowed;
  }
  assert.equal(await isAllowed(toBtcPerKvb(1e-9)), false);
  assert.equal(await isAllowed(toBtcPerKvb(99_999.999)), true);
  assert.match((await failure(isAllowed(1))).message, /larger than or equal to 1BTC\/kvB/);
});

testOnNodes(["knots"], "a bigint given to a JSON-RPC amount means BTC", async (regtest) => {
  const wallet = await regtest.fundedWallet();
  const address = await wallet.call("getnewaddress");
  await wallet.call("sendtoaddress", [address, 2n]);
  assert.equal(await wallet.call("getreceivedbyaddress", [address, 0]), 2);
});
