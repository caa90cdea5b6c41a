// Follows each recipe from its page, and then asks the node whether the outcome is right.

import assert from "node:assert/strict";
import { basename } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { connect, RevokedError, toSats } from "../../mod.ts";
import type { RegtestNode } from "../../lib/testing/mod.ts";
import { eventually, range } from "../support/helpers.ts";
import { type Need, type NodeName, repoPath, testWith } from "../support/needs.ts";
import { IPC_NODES, startNode } from "../support/nodes.ts";
import { freePort, startMicrosocks, startNginx } from "../support/proxies.ts";
import { allPages, blocksOf, readPage, sectionOf } from "./pages.ts";
import { Reader } from "./reader.ts";
import { rpcauthFlag } from "./rpcauth.ts";

const ADDRESS = "bcrt1qw508d6qejxtdg4y5r3zarvary0c5xw7kygt080";

interface Trial {
  /** The text of the recipe. */
  page: string;
  reader: Reader;
  regtest: RegtestNode;
}

interface TrialOptions {
  nodes?: NodeName[];
  needs?: Need[];
  /** More flags for the node. */
  args?: string[];
}

const testedPages = new Set<string>();

/** Registers a test that starts where step 2 of the tutorial ends. */
function testRecipe(
  recipe: string,
  title: string,
  fn: (trial: Trial) => Promise<void>,
  { nodes = ["knots", "31.99"], needs = [], args }: TrialOptions = {},
) {
  const path = `docs/recipes/${recipe}.md`;
  testedPages.add(path);
  for (const name of nodes) {
    testWith([name, ...needs], `recipe ${recipe}: ${title} [${name}]`, async () => {
      await using reader = new Reader(name);
      await using regtest = await startNode(name, { datadir: reader.folder, args });
      reader.installBtc();
      reader.save("bitcoin.conf", `regtest=1\n[regtest]\nrpcport=${regtest.port}\n`);
      const tutorial = blocksOf(readPage("docs/tutorial.md"));
      reader.save("deno.json", tutorial.find(({ file }) => file === "deno.json")!.text);
      await regtest.fundedWallet("hot");
      await fn({ page: readPage(path), reader, regtest });
    });
  }
}

function query(path: string, sql: string): unknown[][] {
  const database = new DatabaseSync(path);
  try {
    return database.prepare(sql).all().map(Object.values);
  } finally {
    database.close();
  }
}

/** What the wallet has sent, with the amounts in BTC and below zero. */
async function paymentsOf({ client }: RegtestNode) {
  const entries = await client.wallet("hot").call("listtransactions", ["*", 1000]);
  return (entries as { category: string; amount: number; txid: string }[])
    .filter(({ category }) => category === "send")
    .sort((a, b) => b.amount - a.amount);
}

/** The satoshis that an address has, by the node's own scan of its coins. */
async function balanceOf({ client }: RegtestNode, address: string): Promise<bigint> {
  const scan = await client.call("scantxoutset", ["start", [`addr(${address})`]]);
  return toSats((scan as { total_amount: number }).total_amount);
}

testRecipe("deposits", "a deposit is credited once across a restart", async (trial) => {
  const { page, reader, regtest } = trial;
  await reader.follow(page);
  const address = Deno.readTextFileSync(`${reader.folder}/customer-7.txt`);
  const balances = query(`${reader.folder}/deposits.db`, "SELECT customer, sats FROM balances");
  assert.deepEqual(balances, [[7, Number(await balanceOf(regtest, address))]]);
});

testRecipe("withdrawals", "two runs pay each once", async ({ page, reader, regtest }) => {
  await reader.follow(page);
  const payments = await paymentsOf(regtest);
  assert.deepEqual(payments.map(({ amount }) => amount), [-0.0005, -0.0007]);
  for (const output of reader.outputsOf("withdraw.ts")) {
    assert.deepEqual(output.match(/\b[0-9a-f]{64}\b/g), payments.map(({ txid }) => txid));
    assert.match(output, /not paid: .*Insufficient funds/);
  }
});

testRecipe("indexer", "the index adds up to the node's coins", async (trial) => {
  const { page, reader, regtest } = trial;
  await reader.follow(page);
  // The reorg has left no spend in the chain, so one more block brings the payment back.
  await regtest.mine();
  await reader.useFirstTerminal([`$ deno run -A index.ts ${ADDRESS}`, "200000000 sats"]);
  const coins = await regtest.client.call("gettxoutsetinfo") as { total_amount: number };
  const sums = query(`${reader.folder}/index.db`, "SELECT sum(sats), sum(sats < 0) FROM history");
  assert.deepEqual(sums, [[Number(toSats(coins.total_amount)), 1]]);
});

testRecipe("mining", "a block by JSON-RPC pays the reward and the fee", async (trial) => {
  const { page, reader, regtest } = trial;
  await reader.follow(sectionOf(page, "By JSON-RPC"));
  const stats = await regtest.client.call("getblockstats", [102]) as Record<string, number>;
  assert.ok(stats.totalfee > 0);
  assert.equal(await balanceOf(regtest, ADDRESS), BigInt(stats.subsidy + stats.totalfee));
});

testRecipe("mining", "a block over the socket is the new tip", async (trial) => {
  const { page, reader, regtest } = trial;
  await reader.follow(sectionOf(page, "Over the IPC socket"));
  const hash = await regtest.client.call("getbestblockhash");
  assert.deepEqual(JSON.parse(reader.outputsOf("mine.ts")[0]), { hash, height: 102 });
  assert.equal(await balanceOf(regtest, ADDRESS), toSats(50));
}, { nodes: IPC_NODES });

testRecipe("hosted-node", "calls pass a proxy that wants a key", async (trial) => {
  const { page, reader, regtest } = trial;
  const login = btoa(Deno.readTextFileSync(regtest.cookieFile));
  await using provider = await startNginx({
    server: `location /v1/ {
      if ($http_x_api_key != "opensesame") { return 401; }
      proxy_set_header Authorization "Basic ${login}";
      proxy_pass ${regtest.url}/;
    }`,
  });
  reader.env.API_KEY = "opensesame";
  await reader.follow(page, { "https://node.example": provider.url });
  let expected = "";
  for (const height of [99, 100, 101]) {
    expected += `${height} ${await regtest.client.call("getblockhash", [height])}\n`;
  }
  assert.deepEqual(reader.history.map(({ output }) => output), [expected, "101\n"]);
}, { needs: ["proxies"] });

testRecipe("tor", "the proxy is given the node's name", async ({ page, reader, regtest }) => {
  await using socks = await startMicrosocks();
  reader.env.RPC_PASSWORD = "opensesame";
  await reader.follow(page, {
    "example.onion:8332": `localhost:${regtest.port}`,
    "127.0.0.1:9050": `127.0.0.1:${socks.port}`,
    "The tip is at …": "The tip is at 101",
  });
  assert.match(await socks.stop(), new RegExp(`connected to localhost:${regtest.port}`));
}, {
  needs: ["proxies"],
  args: [rpcauthFlag("me", "opensesame")],
});

testRecipe("failover", "a stream goes on with the standby", async (trial) => {
  const { page, reader, regtest } = trial;
  const ports = new Set<number>();
  while (ports.size < 2) ports.add(freePort());
  const [rpcPort, peerPort] = ports;
  // A node that is stopping may answer a little longer, so the next step waits for its end.
  const [untilStop, afterStop] = page.split("Then mine on the standby");
  await reader.follow(untilStop, {
    ":18543": `:${regtest.port}`,
    "=18553": `=${rpcPort}`,
    ":18554": `:${peerPort}`,
  });
  assert.equal((await regtest.exited).code, 0);
  await reader.follow(afterStop, { ":18553": `:${rpcPort}` });
});

testRecipe("lending", "a grant reads, cannot stop the node, and ends", async (trial) => {
  const { page, reader, regtest } = trial;
  await reader.follow(page, { "127.0.0.1:7000": `127.0.0.1:${freePort()}` });
  await eventually(async () => {
    try {
      await using node = await connect({ capFile: `${reader.folder}/explorer.cap` });
      await node.call("getblockcount");
      return false;
    } catch (error) {
      return error instanceof RevokedError;
    }
  }, "the end of the grant");
  assert.equal(await regtest.client.call("getblockcount"), 101);
});

testRecipe("testing", "the fakes and a real node agree", async ({ page, reader }) => {
  // Checking the types is slow, and docs_test.ts has done it.
  await reader.follow(page, { "$ deno test": "$ deno test --no-check" });
  assert.equal(reader.outputsOf("deno test").length, 2);
});

testRecipe("from-bitcoin-cli", "the script saves every header", async (trial) => {
  const { page, reader, regtest } = trial;
  await reader.follow(page);
  let expected = "";
  for (const height of range(102)) {
    const hash = await regtest.client.call("getblockhash", [height]);
    expected += `${await regtest.client.call("getblockheader", [hash, false])}\n`;
  }
  assert.equal(Deno.readTextFileSync(`${reader.folder}/headers.txt`), expected);
});

testRecipe("from-bitcoin-core", "both programs do the same", async ({ page, reader, regtest }) => {
  await reader.follow(page, {
    "127.0.0.1:18543": `127.0.0.1:${regtest.port}`,
    // The tests' lock pins `bitcoin-core` and all that it depends on.
    "-A before.js": `-A --config ${repoPath("tests/deno.json")} before.js`,
  });
  assert.deepEqual((await paymentsOf(regtest)).map(({ amount }) => amount), [-0.1, -0.1]);
});

testWith("permissions", "every recipe has a test, and a line in the list of recipes", () => {
  const list = "docs/recipes/README.md";
  const pages = allPages().filter((page) => page.startsWith("docs/recipes/") && page !== list);
  assert.deepEqual(pages, [...testedPages].sort());
  for (const page of pages) assert.ok(readPage(list).includes(`(${basename(page)})`), page);
});
