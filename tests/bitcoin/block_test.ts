import * as bitcoinjs from "bitcoinjs-lib";
import * as fc from "fast-check";
import assert from "node:assert/strict";
import { decodeBlock } from "../../lib/bitcoin/block.ts";
import { decodeHeader, encodeHeader, meetsTarget } from "../../lib/bitcoin/header.ts";
import { merkleRoot, merkleRootFromPath } from "../../lib/bitcoin/merkle.ts";
import { ProtocolError } from "../../lib/common/errors.ts";
import { range, seeded } from "../support/helpers.ts";
import { headers, hex, toBitcoinjs, transactions, unhex } from "./arbitraries.ts";

const GENESIS = {
  version: 1,
  previousHash: "00".repeat(32),
  merkleRoot: "4a5e1e4baab89f3a32518a88c31bc87f618f76673e2cc77ab2127b7afdeda33b",
  time: 1231006505,
  bits: 0x1d00ffff,
  nonce: 2083236893,
};

const rootOf = (list: bitcoinjs.Transaction[]) =>
  hex(bitcoinjs.Block.calculateMerkleRoot(list).reverse());

Deno.test("decodeHeader() gives the hash of the genesis block", () => {
  const hash = "000000000019d6689c085ae165831e934ff763ae46a2a6c172b3f1b60a8ce26f";
  assert.deepEqual(decodeHeader(encodeHeader(GENESIS)), { ...GENESIS, hash });
  for (const length of [0, 79, 81]) {
    assert.throws(() => decodeHeader(new Uint8Array(length)), ProtocolError);
  }
});

Deno.test("meetsTarget() holds only for work under a target that Core would take", () => {
  assert.ok(meetsTarget(GENESIS));
  assert.ok(!meetsTarget({ ...GENESIS, nonce: 0 }));
  // Half of all hashes are under 0x7fffff…, so one nonce would not show that the sign is read.
  const someNonceMeets = (bits: number) =>
    range(32).some((nonce) => meetsTarget({ ...GENESIS, bits, nonce }));
  assert.ok(someNonceMeets(0x207fffff));
  for (const bits of [0, 0x20ffffff, 0xff123456]) assert.ok(!someNonceMeets(bits));
});

Deno.test("decodeBlock(), encodeHeader() and merkleRoot() agree with bitcoinjs-lib", async () => {
  const lists = fc.array(transactions, { minLength: 1, maxLength: 9 });
  await fc.assert(
    fc.property(headers, lists, fc.nat(), (header, list, cut) => {
      const theirs = Object.assign(new bitcoinjs.Block(), header, {
        prevHash: unhex(header.previousHash).reverse(),
        merkleRoot: unhex(header.merkleRoot).reverse(),
        timestamp: header.time,
        transactions: list.map(toBitcoinjs),
      });
      const raw = theirs.toBuffer();
      const { transactions, ...decoded } = decodeBlock(raw);
      const txids = transactions.map(({ txid }) => txid);
      assert.deepEqual(decoded, { ...header, hash: theirs.getId() });
      assert.deepEqual(txids, theirs.transactions.map((each) => each.getId()));
      assert.equal(hex(encodeHeader(header)), theirs.toHex(true));
      assert.equal(merkleRoot(txids), rootOf(theirs.transactions));
      assert.throws(() => decodeBlock(raw.subarray(0, cut % raw.length)), ProtocolError);
    }),
    seeded(60),
  );
});

Deno.test("merkleRootFromPath() gives the root of the whole tree", async () => {
  const list = (await fc.sample(transactions, seeded(8))).map(toBitcoinjs);
  const path = [list.slice(1, 2), list.slice(2, 4), list.slice(4)].map(rootOf);
  assert.equal(merkleRootFromPath(list[0].getId(), path), rootOf(list));
  assert.equal(merkleRootFromPath(list[0].getId(), []), list[0].getId());
});
