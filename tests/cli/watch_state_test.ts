// `btc watch --state`: exact resumes, the file's format, and files that must be refused.

import assert from "node:assert/strict";
import type { RegtestNode } from "../../lib/testing/mod.ts";
import { btc, run } from "../support/cli.ts";
import { tempDir } from "../support/needs.ts";
import { testOnNodes } from "../support/nodes.ts";

const ADDRESS = "bcrt1qw508d6qejxtdg4y5r3zarvary0c5xw7kygt080";
const MAINNET_GENESIS = "000000000019d6689c085ae165831e934ff763ae46a2a6c172b3f1b60a8ce26f";

interface Event {
  type: string;
  txid: string;
  height: number | null;
  sats: number;
  reverted: boolean;
  confirmations: number;
  cursor: string;
}

/** Runs a `btc watch` that must succeed, and gives its events. */
async function watch({ flags }: RegtestNode, ...words: string[]): Promise<Event[]> {
  const { code, stdout, stderr } = await btc(["watch", ...words, "--json", ...flags]);
  assert.deepEqual({ code, stderr }, { code: 0, stderr: "" });
  return stdout.split("\n").slice(0, -1).map((line) => JSON.parse(line));
}

const balanceOf = (events: Event[]) =>
  events.reduce((sum, { sats, reverted }) => reverted ? sum - sats : sum + sats, 0);

testOnNodes(["knots", "31.99"], "btc watch resumes exactly", async (regtest, _, t) => {
  using dir = tempDir();
  const wallet = await regtest.fundedWallet();
  await regtest.mine(1);
  const pay = () => wallet.call("sendtoaddress", [ADDRESS, 1]) as Promise<string>;
  const height = async () => String(await regtest.client.call("getblockcount"));
  const stateOf = (name: string) => ["--state", `${dir.path}/${name}`];

  await t.step("--count 1 gives each event of a block once", async () => {
    const words = ["address", ADDRESS, "--from", await height()];
    const txids = [await pay(), await pay()];
    await regtest.mine();
    txids.push(await pay());
    await regtest.mine();
    const next = () => watch(regtest, ...words, ...stateOf("count"), "--count", "1");
    const events = [...await next(), ...await next(), ...await next()];
    assert.deepEqual(events.map(({ txid }) => txid).sort(), txids.toSorted());
    assert.deepEqual(events, await watch(regtest, ...words, "--until", await height()));

    const fromInside = ["address", ADDRESS, "--from", events[0].cursor, "--count", "2"];
    assert.deepEqual(await watch(regtest, ...fromInside), events.slice(1));
  });

  await t.step("--mempool counts a payment once that is mined between two runs", async () => {
    const words = ["address", ADDRESS, "--mempool", ...stateOf("mempool")];
    await pay();
    const before = await watch(regtest, ...words, "--count", "1");
    await regtest.mine();
    const after = await watch(regtest, ...words, "--count", "2");
    const mined = Number(await height());
    assert.deepEqual([...before, ...after].map(({ height, reverted }) => ({ height, reverted })), [
      { height: null, reverted: false },
      { height: null, reverted: true },
      { height: mined, reverted: false },
    ]);
    assert.equal(balanceOf([...before, ...after]), 100_000_000);
  });

  await t.step("--mempool does not repeat a payment that is still unconfirmed", async () => {
    const words = ["address", ADDRESS, "--mempool", ...stateOf("mempool"), "--count", "1"];
    for (let round = 0; round < 3; round++) {
      const txid = await pay();
      assert.deepEqual((await watch(regtest, ...words)).map((event) => event.txid), [txid]);
    }
    await regtest.mine();
  });

  await t.step("a transaction's events come once, but its goal is reached again", async () => {
    const words = ["tx", await pay(), ...stateOf("tx")];
    const summary = async (...more: string[]) =>
      (await watch(regtest, ...words, ...more)).map((each) => `${each.type} ${each.confirmations}`);
    assert.deepEqual(await summary("--count", "1"), ["mempool 0"]);
    await regtest.mine();
    assert.deepEqual(await summary("--count", "1"), ["confirmed 1"]);
    await regtest.mine();
    assert.deepEqual(await summary("--confirmations", "2"), ["confirmed 2"]);
    assert.deepEqual(await summary("--confirmations", "2"), ["confirmed 2"]);
    assert.deepEqual(await summary("--confirmations", "1"), ["confirmed 2"]);

    const early = ["--confirmations", "3", "--until", await height()];
    const { code, stderr } = await btc(["watch", ...words, ...early, ...regtest.flags]);
    assert.equal(code, 1);
    assert.match(stderr, /^error: The transaction has not reached --confirmations 3/);
  });

  await t.step("a count that falls in a reorg does not reach the goal", async () => {
    const words = ["tx", await pay(), ...stateOf("reorg")];
    const [block] = await regtest.mine(3);
    await watch(regtest, ...words, "--count", "1");
    await regtest.client.call("invalidateblock", [block]);
    const events = await watch(regtest, ...words, "--confirmations", "1", "--count", "3");
    assert.deepEqual(events.map(({ type, confirmations }) => `${type} ${confirmations}`), [
      "confirmed 2",
      "confirmed 1",
      "unconfirmed 0",
    ]);
  });

  await t.step("--until ends watch tips at the first tip that is high enough", async () => {
    const tips = await watch(regtest, "tips", "--until", "7");
    assert.deepEqual(tips.map(({ height }) => String(height)), [await height()]);
  });

  await t.step("--until ends a back-fill, and the file then holds its last block", async () => {
    const hash = await regtest.client.call("getblockhash", [7]);
    for (const [words, heights] of [[["blocks"], [6, 7]], [["address", ADDRESS], []]] as const) {
      const backFill = [...words, ...stateOf(words[0]), "--from", "5", "--until", "7"];
      assert.deepEqual((await watch(regtest, ...backFill)).map(({ height }) => height), heights);
      assert.deepEqual(JSON.parse(Deno.readTextFileSync(`${dir.path}/${words[0]}`)), {
        version: 2,
        stream: words.join(" "),
        network: "regtest",
        cursor: hash,
      });
      assert.deepEqual(await watch(regtest, ...backFill), []);
    }
  });
});

testOnNodes(["knots"], "btc watch refuses a bad state file", async (regtest, _, t) => {
  using dir = tempDir();
  const path = `${dir.path}/state.json`;
  const hashes = await regtest.mine(1000);
  await regtest.client.call("pruneblockchain", [700]);
  const resume = (path: string) =>
    btc(["watch", "blocks", "--state", path, "--count", "1", ...regtest.flags]);
  const version1 = (cursor: string) => JSON.stringify({ version: 1, stream: "blocks", cursor });
  const sound = { version: 2, stream: "blocks", network: "regtest", cursor: hashes[990] };
  const changed = (fields: object) => JSON.stringify({ ...sound, ...fields });
  const badChecksum = `c1:${sound.cursor}:a${"0".repeat(16)}:1::00000000`;

  const CASES: [name: string, content: string, message: RegExp][] = [
    ["is below the pruned blocks", version1(hashes[4]), /has pruned the blocks below/],
    ["has a block of another network", version1(MAINNET_GENESIS), /another network/],
    ["names another network", changed({ network: "signet" }), /another network/],
    ["is cut short", changed({}).slice(0, -10), /damaged/],
    ["is empty", "", /damaged/],
    ["has a cursor that is cut short", changed({ cursor: sound.cursor.slice(1) }), /damaged/],
    ["has a cursor with a wrong checksum", changed({ cursor: badChecksum }), /damaged/],
    ["names no network that exists", changed({ network: "toString" }), /damaged/],
    ["lacks its stream", changed({ stream: undefined }), /damaged/],
    ["is too large", changed({}).padEnd(17 * 2 ** 20 + 1), /over the limit of 17 MiB/],
    ["is of a later version", changed({ version: 3 }), /needs a newer btc/],
    ["is of another stream", changed({ stream: "address x" }), /belongs to "btc watch address x"/],
  ];
  for (const [name, content, message] of CASES) {
    await t.step(`one that ${name} is an error, and is left as it was`, async () => {
      Deno.writeTextFileSync(path, content);
      const { code, stdout, stderr } = await resume(path);
      assert.deepEqual({ code, stdout }, { code: 1, stdout: "" });
      assert.match(stderr, /^error: .*\n$/);
      assert.match(stderr, message);
      assert.ok(Deno.readTextFileSync(path) === content);
      assert.deepEqual([...Deno.readDirSync(dir.path)].map(({ name }) => name), ["state.json"]);
    });
  }

  await t.step("the files that those cases spoil do open", async () => {
    for (const content of [changed({}), changed({ network: null }), version1(sound.cursor)]) {
      Deno.writeTextFileSync(path, content);
      assert.equal((await resume(path)).stdout, `connected        992  ${hashes[991]}\n`);
      assert.equal(Deno.readTextFileSync(path), changed({ cursor: hashes[991] }) + "\n");
    }
  });

  await t.step("a path that cannot be a state file is an error", async () => {
    assert.equal((await run(["mkfifo", `${dir.path}/pipe`])).code, 0);
    Deno.symlinkSync("circle", `${dir.path}/circle`);
    assert.match((await resume(`${dir.path}/pipe`)).stderr, /not a plain file/);
    assert.match((await resume(dir.path)).stderr, /it is a folder/);
    assert.match((await resume(`${dir.path}/circle`)).stderr, /symbolic links/);
    assert.match((await resume(`${dir.path}/no/state.json`)).stderr, /folder does not exist/);
    assert.equal((await resume("")).code, 2);
  });
}, { args: ["-prune=1", "-fastprune"] });
