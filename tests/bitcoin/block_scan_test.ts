import * as bitcoinjs from "bitcoinjs-lib";
import * as fc from "fast-check";
import assert from "node:assert/strict";
import { decodeBlock } from "../../lib/bitcoin/block.ts";
import { MAX_BLOCK_BYTES, scanBlock } from "../../lib/bitcoin/block_scan.ts";
import { type KnownCoin, KnownCoins } from "../../lib/bitcoin/known_coins.ts";
import { ScriptSet } from "../../lib/bitcoin/script_set.ts";
import { decodeSpentOutputs, MAX_SPENT_OUTPUTS_BYTES } from "../../lib/bitcoin/spent_outputs.ts";
import type { TransactionFields, TxOutput } from "../../lib/bitcoin/transaction.ts";
import { Writer } from "../../lib/bitcoin/writer.ts";
import { ProtocolError } from "../../lib/common/errors.ts";
import { range, seeded } from "../support/helpers.ts";
import { hex, toBitcoinjs, transactions, unhex } from "./arbitraries.ts";

/** The first three are watched. The others differ from them as little as they can. */
const SCRIPTS = ["", "51", "0014" + "ab".repeat(20), "5151", "0014" + "ab".repeat(19) + "ac", "00"]
  .map(unhex);
const WATCHED = new ScriptSet(SCRIPTS.slice(0, 3));

function encodeSpentOutputs(lists: TxOutput[][]) {
  const writer = new Writer().count(lists.length);
  for (const list of lists) {
    writer.count(list.length);
    for (const { sats, script } of list) writer.int64(sats, "sats").data(script);
  }
  return writer.finish();
}

/**
 * Makes a block of random transactions, whose inputs spend old coins or outputs of the same block.
 * `picks` decides which, and what scripts they have. bitcoinjs-lib gives the bytes and the txids.
 */
function makeBlock([list, picks]: [TransactionFields[], number[]]) {
  let next = 0;
  const pick = (count: number) => picks[next++ % picks.length] % count;
  const unspent: KnownCoin[] = [];
  const oldCoins: KnownCoin[] = [];
  const expected: KnownCoin[] = [];
  const spent: TxOutput[][] = [];
  const encoded = list.map((fields, index) => {
    const coins = index === 0 ? [] : fields.inputs.map((input) => {
      if (unspent.length > 0 && pick(2) === 0) return unspent.splice(pick(unspent.length), 1)[0];
      // The old coins' txids end alike, so that their fingerprints collide.
      const txid = `${oldCoins.length}`.padStart(4, "0") + input.txid.slice(4, -6) + "c0ffee";
      const coin = { txid, vout: input.vout, scriptId: pick(6), sats: BigInt(input.sequence) };
      oldCoins.push(coin);
      return coin;
    });
    const made = fields.outputs.map(({ sats }, vout) => ({ vout, scriptId: pick(6), sats }));
    const transaction = toBitcoinjs({
      ...fields,
      locktime: index,
      inputs: fields.inputs.map((input, at) => ({ ...input, ...coins[at] })),
      outputs: made.map(({ sats, scriptId }) => ({ sats, script: SCRIPTS[scriptId] })),
    });
    const txid = transaction.getId();
    unspent.push(...made.map((coin) => ({ txid, ...coin })));
    spent.push(coins.map(({ sats, scriptId }) => ({ sats, script: SCRIPTS[scriptId] })));
    expected.push(
      ...coins.map((coin) => ({ type: "spent", ...coin, spentBy: txid })),
      ...made.map((coin) => ({ type: "received", txid, ...coin, coinbase: index === 0 })),
    );
    return transaction;
  });
  const isWatched = ({ scriptId }: KnownCoin) => scriptId < WATCHED.size;
  const zeros = new Uint8Array(32);
  const fields = { prevHash: zeros, merkleRoot: zeros, transactions: encoded };
  return {
    bytes: Object.assign(new bitcoinjs.Block(), fields).toBuffer(),
    spent,
    oldCoins: oldCoins.filter(isWatched),
    expected: expected.filter(isWatched),
  };
}

const blocks = fc.tuple(
  fc.array(transactions, { minLength: 1, maxLength: 8 }),
  fc.array(fc.nat(), { minLength: 7, maxLength: 30 }),
).map(makeBlock);

Deno.test("scanBlock() finds every movement, from spent outputs and from known coins", async () => {
  await fc.assert(
    fc.property(blocks, ({ bytes, spent, oldCoins, expected }) => {
      assert.deepEqual(scanBlock(bytes, WATCHED, encodeSpentOutputs(spent)), expected);
      const known = new KnownCoins(oldCoins);
      assert.deepEqual(scanBlock(bytes, WATCHED, known), expected);
      assert.equal(known.size, oldCoins.length);
    }),
    seeded(100),
  );
});

Deno.test("KnownCoins holds what a map of outpoints holds", async () => {
  const txids = ["00".repeat(32), "01" + "00".repeat(31), "ff".repeat(32)];
  const outpoints = txids.flatMap((txid) => [0, 64, 2 ** 32 - 1].map((vout) => ({ txid, vout })));
  const steps = fc.array(fc.tuple(fc.boolean(), fc.constantFrom(...outpoints)));
  await fc.assert(
    fc.property(steps, (steps) => {
      const known = new KnownCoins();
      const model = new Map();
      for (const [scriptId, [isAdded, outpoint]] of steps.entries()) {
        const coin = { ...outpoint, scriptId, sats: 1n };
        isAdded ? known.add(coin) : known.delete(coin);
        isAdded ? model.set(outpoint, coin) : model.delete(outpoint);
      }
      assert.equal(known.size, model.size);
      for (const outpoint of outpoints) {
        const bytes = new Writer().raw([9]).hash(outpoint.txid).uint32(outpoint.vout, "").finish();
        assert.equal(known.at(bytes, 1), model.get(outpoint));
      }
    }),
    seeded(100),
  );
});

Deno.test("scanBlock() refuses just the damaged blocks that decodeBlock() refuses", async () => {
  const outcome = (read: () => unknown) => {
    try {
      read();
      return "read";
    } catch (error) {
      if (!(error instanceof ProtocolError)) throw error;
      return "refused";
    }
  };
  const bytes = fc.constantFrom(0, 1, 2, 0xfd, 0xfe, 0xff);
  await fc.assert(
    fc.property(blocks, fc.array(fc.tuple(fc.nat(), bytes), { minLength: 10 }), (block, edits) => {
      for (const [at, byte] of edits) {
        const changed = block.bytes.with(at % block.bytes.length, byte);
        const cut = block.bytes.subarray(0, at % block.bytes.length);
        for (const damaged of [changed, cut, Uint8Array.from([...block.bytes, byte])]) {
          assert.equal(
            outcome(() => scanBlock(damaged, WATCHED, new KnownCoins())),
            outcome(() => decodeBlock(damaged)),
          );
        }
      }
    }),
    seeded(30),
  );
});

Deno.test("Spent outputs are read back, and refused if they do not fit the block", async () => {
  await fc.assert(
    fc.property(blocks, fc.nat(), ({ bytes, spent }, pick) => {
      const { transactions } = decodeBlock(bytes);
      const fitting = encodeSpentOutputs(spent);
      assert.deepEqual(decodeSpentOutputs(fitting), spent);
      assert.deepEqual(decodeSpentOutputs(fitting, transactions), spent);

      const at = pick % spent.length;
      const misfits = [
        encodeSpentOutputs(spent.slice(0, -1)),
        encodeSpentOutputs([...spent, []]),
        encodeSpentOutputs(spent.with(at, [...spent[at], { sats: 1n, script: SCRIPTS[1] }])),
        ...at > 0 ? [encodeSpentOutputs(spent.with(at, spent[at].slice(1)))] : [],
        fitting.subarray(0, pick % fitting.length),
        Uint8Array.of(...fitting, 0),
      ];
      for (const misfit of misfits) {
        assert.throws(() => scanBlock(bytes, WATCHED, misfit), ProtocolError, hex(misfit));
        assert.throws(() => decodeSpentOutputs(misfit, transactions), ProtocolError, hex(misfit));
      }
    }),
    seeded(60),
  );
});

Deno.test("decodeSpentOutputs() takes any bytes only if they are their own encoding", async () => {
  const bytes = fc.array(fc.constantFrom(0, 0, 0, 0, 1, 1, 2, 0xfd, 0xff), { maxLength: 30 });
  await fc.assert(
    fc.property(bytes.map((list) => Uint8Array.from(list)), (bytes) => {
      try {
        assert.deepEqual(encodeSpentOutputs(decodeSpentOutputs(bytes)), bytes);
      } catch (error) {
        if (!(error instanceof ProtocolError)) throw error;
      }
    }),
    seeded(1000),
  );
});

Deno.test("A block or spent outputs past any real size are refused", () => {
  const output = { sats: 1n, script: SCRIPTS[0] };
  const manyInputs = encodeSpentOutputs(range(5).map(() => range(5000).map(() => output)));
  assert.throws(() => decodeSpentOutputs(manyInputs), /no block has so many inputs/);
  const manyLists = encodeSpentOutputs(range(25_000).map(() => []));
  assert.throws(() => decodeSpentOutputs(manyLists), /no block has so many transactions/);
  assert.throws(() => decodeSpentOutputs(unhex("feffffff7f00")), /ends too soon/);
  const hugeOutputs = new Uint8Array(MAX_SPENT_OUTPUTS_BYTES + 1);
  assert.throws(() => decodeSpentOutputs(hugeOutputs), /larger than any block's/);
  const hugeBlock = new Uint8Array(MAX_BLOCK_BYTES + 1);
  assert.throws(() => scanBlock(hugeBlock, WATCHED, new KnownCoins()), /larger than any block/);
});
