// The functions and errors that need no node.

import * as btc from "@btc-toolkit/btc";
import * as capnp from "@btc-toolkit/btc/capnp";
import assert from "node:assert/strict";
import { ADDRESS, BLOCKS, COIN, FIRST_PAYMENT, GENESIS, HASHES, SCRIPT } from "./chain.ts";
import { assertHas } from "./support.ts";

Deno.test("amounts, hex, hashes and exact JSON convert as released", () => {
  assert.deepEqual([btc.toSats(0.1), btc.toSats("21")], [10_000_000n, 21n * COIN]);
  assert.deepEqual([btc.fromSats(1n), btc.fromSats(150_000_000)], [1e-8, 1.5]);
  assert.deepEqual(btc.decodeHex("00ff"), Uint8Array.of(0, 255));
  assert.equal(btc.encodeHex(Uint8Array.of(0, 255)), "00ff");
  assert.equal(btc.parseHash(GENESIS)[0], 0x06);
  assert.equal(btc.formatHash(btc.parseHash(GENESIS)), GENESIS);
  assert.deepEqual(btc.parseExact('{"a":9007199254740993,"b":1}', ["a"]), {
    a: 9007199254740993n,
    b: 1,
  });
  assert.equal(btc.stringifyExact({ a: 9007199254740993n }), '{"a":9007199254740993}');
});

Deno.test("addresses convert on each released network", () => {
  const prefixes: [btc.Network, string][] = [
    ["main", "bc1"],
    ["test", "tb1"],
    ["testnet4", "tb1"],
    ["signet", "tb1"],
    ["regtest", "bcrt1"],
  ];
  const script = btc.decodeHex("0014751e76e8199196d454941c45d1b3a323f1433bd6");
  for (const [network, prefix] of prefixes) {
    const address = btc.scriptToAddress(script, network)!;
    assert.ok(address.startsWith(`${prefix}qw508d6qejxtdg4y5r3zarvary0c5xw7k`), address);
    assert.deepEqual(btc.addressToScript(address, network), script);
  }
  assert.deepEqual(btc.addressToScript(ADDRESS, "regtest"), SCRIPT);
  assert.equal(btc.scriptToAddress(Uint8Array.of(0x6a), "main"), undefined);
});

Deno.test("blocks and transactions decode to the released fields", () => {
  const block: btc.Block = btc.decodeBlock(btc.decodeHex(BLOCKS[102]));
  const [coinbase, payment] = block.transactions;
  assertHas(block, {
    hash: "740c8f532261b1d876907cf67ad5de673fe2edcfca3cbc066723ae838df23698",
    version: 0x20000000,
    previousHash: HASHES[101],
    merkleRoot: btc.merkleRootFromPath(coinbase.txid, [payment.txid]),
    time: 1_700_000_102,
    bits: 0x207fffff,
  });
  assertHas(payment, {
    txid: "0494427dfa646a7c9f77002d61ebe0e90032e542a53bbf10281ced59599b26e1",
    version: 2,
    locktime: 0,
    weight: 468,
    raw: FIRST_PAYMENT.raw,
    inputs: [{ vout: 0, scriptSig: Uint8Array.of(1, 0x51), sequence: 0xfffffffd, witness: [] }],
    outputs: [{ sats: COIN, script: SCRIPT }, { sats: 4_899_990_000n }],
  });
});

Deno.test("each released error keeps its class, name and options", () => {
  const { AuthError, BtcError, ConfigError, ConnectionError, ProtocolError } = btc;
  const { SpecError, TimeoutError, UnsupportedError } = btc;
  const classes = {
    AuthError,
    BtcError,
    ConfigError,
    ConnectionError,
    ProtocolError,
    SpecError,
    TimeoutError,
    UnsupportedError,
  };
  for (const [name, ErrorClass] of Object.entries(classes)) {
    const error = new ErrorClass("text", { cause: 1, sent: true });
    assert.ok(error instanceof BtcError && error instanceof Error);
    assertHas(error, { name, message: "text", cause: 1, sent: true });
    assert.equal(new ErrorClass("text").sent, false);
  }
  const refused = new btc.RpcError("send", { code: -6, message: "Insufficient funds" });
  assertHas(refused, { name: "RpcError", method: "send", message: "Insufficient funds" });
  assert.equal(refused.code, btc.RpcErrorCode.WalletInsufficientFunds);
  assert.equal(btc.RpcErrorCode[refused.code], "WalletInsufficientFunds");
  const overloaded = new btc.CapnpError("overloaded", "text", { cause: 1, sent: true });
  assertHas(overloaded, { name: "CapnpError", kind: "overloaded", cause: 1, sent: true });
  assert.ok(refused instanceof capnp.BtcError && overloaded instanceof capnp.CapnpError);
});
