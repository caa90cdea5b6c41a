// examples/deposits.ts, killed again and again while the chain reorganises. What it must hold in the
// end comes from a wallet of the node that has the same descriptor.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { DatabaseSync } from "node:sqlite";
import { isDeepStrictEqual } from "node:util";
import {
  addressToScript,
  decodeBlock,
  decodeHex,
  decodeTransaction,
  encodeHex,
  encodeTransaction,
  type Outpoint,
  toSats,
  type TxOutput,
} from "../../mod.ts";
import type { RegtestNode } from "../../lib/testing/mod.ts";
import { start } from "../support/cli.ts";
import { eventually, lines, range, seeded } from "../support/helpers.ts";
import { repoPath, tempDir } from "../support/needs.ts";
import { testOnNodes } from "../support/nodes.ts";

const KILLS = 50;
const CONFIRMATIONS = 6;
const CUSTOMERS = 12;
const COINS = 3000;
const COIN_SATS = 1_000_000n;
const COLD_ADDRESS = "bcrt1qw508d6qejxtdg4y5r3zarvary0c5xw7kygt080";

/** `mine` pays to the script OP_TRUE, which is its own witness. */
const OP_TRUE = Uint8Array.of(0x51);

function spend({ txid, vout }: Outpoint, outputs: TxOutput[]) {
  const input = { txid, vout, scriptSig: new Uint8Array(), sequence: 0, witness: [OP_TRUE] };
  return encodeHex(encodeTransaction({ version: 2, inputs: [input], outputs, locktime: 0 }));
}

/** Gives a function that draws a whole number below its argument, the same ones on every run. */
function dice() {
  let count = 0;
  return (below: number) =>
    createHash("sha256").update(`${seeded(1).seed} ${count++}`).digest().readUInt32LE() % below;
}

interface Payment {
  coin: Outpoint;
  hex: string;
}

/** Mines payments to customers, and replaces the last blocks by others. */
class Payer {
  /** The payments of each block that we mined, and that is on the chain. */
  readonly #blocks: { hash: string; payments: Payment[] }[] = [];
  readonly #coins: Outpoint[] = [];
  readonly #draw = dice();
  /** The first block of the branch that was replaced last. */
  #rival: string | undefined;

  constructor(readonly regtest: RegtestNode, readonly addresses: string[]) {}

  async fund() {
    const [first] = await this.regtest.mine(101);
    const block = await this.regtest.client.call("getblock", [first, 0]) as string;
    const [{ txid, outputs: [{ script }] }] = decodeBlock(decodeHex(block)).transactions;
    const hex = spend({ txid, vout: 0 }, range(COINS).map(() => ({ sats: COIN_SATS, script })));
    await this.regtest.client.call("generateblock", ["raw(51)", [hex]]);
    const funding = decodeTransaction(decodeHex(hex)).txid;
    this.#coins.push(...range(COINS).map((vout) => ({ txid: funding, vout })));
  }

  /** A coin that was spent in an undone block is taken first, so this is often a double spend. */
  #pay(): Payment {
    const coin = this.#coins.pop()!;
    const outputs = range(3).map(() => ({
      sats: COIN_SATS / 4n + BigInt(this.#draw(50_000)),
      script: addressToScript(this.addresses[this.#draw(CUSTOMERS)], "regtest"),
    }));
    return { coin, hex: spend(coin, outputs) };
  }

  async mine(earlier: Payment[] = []) {
    const payments = [...earlier, this.#pay()];
    const miner = this.#draw(5) === 0 ? this.addresses[this.#draw(CUSTOMERS)] : "raw(51)";
    const params = [miner, payments.map(({ hex }) => hex)];
    const { hash } = await this.regtest.client.call("generateblock", params) as { hash: string };
    this.#blocks.push({ hash, payments });
  }

  /**
   * Replaces up to eight blocks, so that some credits are undone. Of their payments, some are mined
   * again, some are spent twice, and some stay in the mempool.
   */
  async reorg() {
    const undone = this.#blocks.splice(-1 - this.#draw(8));
    // The node would go back to the last rival, if that were still valid.
    if (this.#rival) await this.regtest.client.call("invalidateblock", [this.#rival]);
    this.#rival = undone[0].hash;
    await this.regtest.client.call("invalidateblock", [this.#rival]);
    const again: Payment[] = [];
    for (const payment of undone.flatMap(({ payments }) => payments)) {
      const fate = this.#draw(8);
      if (fate < 2) again.push(payment);
      else if (fate < 7) this.#coins.push(payment.coin);
    }
    for (let left = undone.length + 1; left > 0; left--) await this.mine(again.splice(0, 1));
    await this.regtest.client.call("reconsiderblock", [this.#rival]);
  }
}

/** One run of the example. */
function launch(args: string[]) {
  const child = start([Deno.execPath(), "run", "-qA", repoPath("examples/deposits.ts"), ...args]);
  const errors = new Response(child.stderr).text();
  let linesLeft = Infinity;
  let isKilled = false;
  let hasEnded = false;
  const kill = () => {
    if (!isKilled && !hasEnded) child.kill("SIGKILL");
    isKilled = true;
  };
  const ended = (async () => {
    for await (const line of lines(child.stdout)) {
      if (line.startsWith("reverted") && --linesLeft === 0) kill();
    }
    hasEnded = true;
    await child.stdin.close();
    assert.equal((await child.status).signal, "SIGKILL", await errors);
  })();
  // Its failure is thrown on disposal.
  ended.catch(() => {});
  return {
    get hasEnded() {
      return hasEnded;
    },
    /** Kills it when it has printed so many more events that undo something. */
    killAfter(count: number) {
      linesLeft = count;
    },
    async [Symbol.asyncDispose]() {
      kill();
      await ended;
    },
  };
}

type Totals = Record<number, number>;

function totalsOf(pairs: [customer: number, sats: number][]) {
  const totals: Totals = {};
  for (const [customer, sats] of pairs) {
    if (customer >= 0 && sats !== 0) totals[customer] = (totals[customer] ?? 0) + sats;
  }
  return totals;
}

function readDatabase(path: string) {
  const database = new DatabaseSync(path);
  try {
    database.exec("PRAGMA busy_timeout = 60000; BEGIN");
    const totals = (from: string) => {
      const rows = database.prepare(`SELECT customer, sats FROM ${from}`).all();
      return totalsOf(rows.map(({ customer, sats }) => [Number(customer), Number(sats)]));
    };
    return {
      balances: totals("balances"),
      credited: totals("deposits WHERE is_credited"),
      confirmed: totals("deposits WHERE height IS NOT NULL"),
      unconfirmed: totals("deposits WHERE height IS NULL"),
    };
  } finally {
    database.close();
  }
}

/** What the database must hold, by the node's wallet and the node's own reading of its mempool. */
async function askNode({ client }: RegtestNode, addresses: string[]) {
  const totals = (list: { address: string; amount: number }[]) =>
    totalsOf(
      list.map(({ address, amount }) => [addresses.indexOf(address), Number(toSats(amount))]),
    );
  const received = async (minconf: number, include_immature_coinbase: boolean) => {
    const params = { minconf, include_immature_coinbase };
    return totals(await client.wallet("exchange").call("listreceivedbyaddress", params) as []);
  };
  const unconfirmed = [];
  for (const txid of await client.call("getrawmempool") as string[]) {
    const { vout } = await client.call("getrawtransaction", [txid, 1]) as {
      vout: { value: number; scriptPubKey: { address: string } }[];
    };
    unconfirmed.push(
      ...vout.map(({ value, scriptPubKey }) => ({ ...scriptPubKey, amount: value })),
    );
  }
  const credited = await received(CONFIRMATIONS, false);
  const confirmed = await received(1, true);
  return { balances: credited, credited, confirmed, unconfirmed: totals(unconfirmed) };
}

testOnNodes(
  ["knots", "31.99"],
  "the deposits example outlives kills in reorgs",
  async (regtest) => {
    using dir = tempDir();
    const path = `${dir.path}/deposits.db`;
    await regtest.client.call("createwallet", ["exchange"]);
    const wallet = regtest.client.wallet("exchange");
    const addresses: string[] = [];
    for (const _ of range(CUSTOMERS)) addresses.push(await wallet.call("getnewaddress") as string);
    const info = await wallet.call("getaddressinfo", [addresses[0]]) as { parent_desc: string };
    const args = [path, info.parent_desc, "100", ...regtest.flags];
    const payer = new Payer(regtest, addresses);
    await payer.fund();
    for (const _ of range(10)) await payer.mine();

    /** Waits until the database agrees with the node, or the run has ended. */
    async function untilRightOrEnded(run: { hasEnded: boolean }) {
      const expected = await askNode(regtest, addresses);
      const isRight = () => {
        try {
          return isDeepStrictEqual(readDatabase(path), expected);
        } catch {
          return false; // The first run has yet to make its tables.
        }
      };
      // When the wait is given up, the assertion shows the difference.
      await eventually(() => run.hasEnded || isRight())
        .catch(() => assert.deepEqual(readDatabase(path), expected));
      return expected;
    }

    async function untilRight(run: { hasEnded: boolean }) {
      const expected = await untilRightOrEnded(run);
      assert.ok(!run.hasEnded, "The example has ended");
      return expected;
    }

    const draw = dice();
    let killsInMidWork = 0;
    for (const round of range(KILLS)) {
      {
        // Every fifth reorg finds the example up to date. The others find it down or starting.
        await using run = launch(args);
        if (round % 5 === 0) await untilRight(run);
        run.killAfter(1 + draw(3));
        // A run that is behind may never see the blocks that were undone. Then another reorg comes.
        for (let reorgs = 0; !run.hasEnded; reorgs++) {
          assert.ok(reorgs < 10, "The example undoes nothing");
          await payer.reorg();
          await untilRightOrEnded(run);
        }
      }
      const held = readDatabase(path);
      assert.deepEqual(held.balances, held.credited);
      if (!isDeepStrictEqual(held, await askNode(regtest, addresses))) killsInMidWork++;
    }
    assert.ok(killsInMidWork >= KILLS / 5, `Only ${killsInMidWork} kills left work to do`);

    await using run = launch(args);
    const before = await untilRight(run);
    assert.notDeepEqual(before.credited, before.confirmed);

    // The exchange moves its coins away, which changes no balance, and the miners' rewards mature.
    await wallet.call("sendall", { recipients: [COLD_ADDRESS], fee_rate: 2 });
    await regtest.mine(101);
    const after = await untilRight(run);
    assert.deepEqual(after.balances, after.confirmed);
    assert.equal(Object.keys(after.balances).length, CUSTOMERS);
  },
);
