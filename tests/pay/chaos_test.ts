// Four processes pay through relays that lose a third of the replies, while they and the node are
// killed at random. BTC_TEST_RUNS sets the count of payments. The seed fixes the dice, but not the
// order in which the processes roll them.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { pay, type PayOptions } from "../../mod.ts";
import { delay, lines, range, seeded } from "../support/helpers.ts";
import { repoPath } from "../support/needs.ts";
import { testOnNodes } from "../support/nodes.ts";
import { relay } from "../support/servers.ts";
import { Shop } from "./shop.ts";
import { ask, QUICK } from "./support.ts";

const PAYERS = 4;
/** So few coins make the payers compete for them, and spend each other's change. */
const COINS = 6;
const PAYMENTS_PER_NODE_KILL = 40;

testOnNodes(
  ["knots", "31.99"],
  "each payment is paid once, whatever is lost or killed",
  async (regtest) => {
    const { seed, numRuns: count } = seeded(16);
    // The chance at each reply gives about 8 kills in a short run, and 55 in one of 200 payments.
    const killChance = 1 / (40 + count / 2);
    let rolls = 0;
    const random = () =>
      createHash("sha256").update(`${seed} ${rolls++}`).digest().readUInt32BE() / 2 ** 32;

    using shop = await Shop.open(regtest);
    const { name, wallet } = await shop.bank.wallet(range(COINS).map(() => 1));
    const orders: PayOptions[] = [];
    for (const index of range(count)) orders.push(await shop.order(BigInt(10_000 + index)));
    // This writes the blocks so far to the disk. A kill may lose any later ones.
    await ask(regtest.client, "gettxoutsetinfo");

    const tally = { replies: 0, lost: 0, payerKills: 0, nodeKills: 0, errors: 0 };
    const txids = new Map<string, string>();
    const ending = new AbortController();

    /** Keeps one process running until it has reported each of its orders. */
    async function runPayer(index: number) {
      // Each order has two payers, who come to it at about the same time.
      let open = orders.filter((_, at) => at % PAYERS === index || (at + 1) % PAYERS === index);
      let onRequest = (_request: string) => {};
      await using lossy = relay(regtest.port, (request) => {
        onRequest(request);
        const isLost = random() < 1 / 3;
        tally.replies++;
        if (isLost) tally.lost++;
        return isLost;
      });
      while (open.length > 0 && !ending.signal.aborted) {
        const plan = {
          connection: { ...regtest.options, url: lossy.url, wallet: name },
          folder: shop.folder,
          orders: open.map(({ id, outputs }) => {
            const [[address, sats]] = Object.entries(outputs);
            return { id, address, sats: String(sats) };
          }),
        };
        const script = ["--config", repoPath("deno.json"), repoPath("tests/pay/payer.ts")];
        const life = new AbortController();
        const child = new Deno.Command(Deno.execPath(), {
          args: ["run", "-qA", ...script, JSON.stringify(plan)],
          stdout: "piped",
        }).spawn();
        const kill = () => {
          life.abort();
          try {
            child.kill("SIGKILL");
          } catch {
            // It has ended by itself.
          }
        };
        let timer: ReturnType<typeof setTimeout> | undefined;
        onRequest = (request) => {
          // The dice may spare every payer, so the first to send a payment never gets the reply.
          if (tally.payerKills === 0 && request.includes('"sendrawtransaction"')) return kill();
          // The delay lets a kill fall between two requests too, as in a write to the journal.
          if (random() < killChance) timer ??= setTimeout(kill, random() * 30);
        };
        ending.signal.addEventListener("abort", kill, { signal: life.signal });
        for await (const line of lines(child.stdout)) {
          const { id, txid, status, error, message } = JSON.parse(line);
          if (error !== undefined) {
            assert.doesNotMatch(error, /JournalError|ConfigError/, message);
            tally.errors++;
            continue;
          }
          assert.notEqual(status, "conflicted", `${id} has lost its coins`);
          assert.equal(txid, txids.get(id) ?? txid, `${id} has two transactions`);
          txids.set(id, txid);
          open = open.filter((order) => order.id !== id);
        }
        const { code, signal } = await child.status;
        onRequest = () => {};
        clearTimeout(timer);
        life.abort();
        if (signal === "SIGKILL") tally.payerKills++;
        else assert.equal(code, 0);
      }
    }

    async function mineAndKillNode() {
      const kills = Math.ceil(count / PAYMENTS_PER_NODE_KILL);
      const moments = range(kills).map(() => random() * count * 0.8).sort((a, b) => a - b);
      while (!ending.signal.aborted) {
        await delay(random() * 100);
        if (txids.size > moments[0]) {
          moments.shift();
          const height = await ask(regtest.client, "getblockcount");
          await regtest.kill();
          await regtest.restart();
          // The blocks that it has lost are mined anew, since payments have locktimes up to there.
          await regtest.mine(height - await ask(regtest.client, "getblockcount"));
          tally.nodeKills++;
        } else if (random() < 0.03) {
          await regtest.mine();
          // Otherwise each kill would undo every payment so far, and a long run would crawl.
          if (random() < 0.2) await ask(regtest.client, "gettxoutsetinfo");
        }
      }
    }

    const endAll = (error: unknown) => ending.abort(error);
    const trouble = mineAndKillNode().catch(endAll);
    await Promise.all(range(PAYERS).map((index) => runPayer(index).catch(endAll)));
    const failure = ending.signal.reason;
    ending.abort();
    await trouble;
    if (failure !== undefined) throw failure;
    console.log({ payments: count, ...tally });

    // The last kill may have taken blocks and the mempool with it. Each call still completes its payment.
    for (const order of orders) await untilTaken(order);
    assert.deepEqual(await shop.assertPaidOnce(...orders), orders.map(({ id }) => txids.get(id)));
    await shop.assertAllSpendable(wallet);
    assert.ok(tally.lost > tally.replies / 5 && tally.payerKills > 0 && tally.nodeKills > 0);

    /** A payment's locktime may be above the height that the node has kept, and a chain has a limit. */
    async function untilTaken(order: PayOptions) {
      while (true) {
        try {
          return await pay(wallet, order);
        } catch (error) {
          assert.match(
            (error as Error).message,
            /^(non-final|too-long-mempool-chain|too-large-cluster)/,
          );
          await regtest.mine();
        }
      }
    }
  },
  { args: QUICK },
);
