import assert from "node:assert/strict";
import { btc, btcCommand, run, startBtc } from "../support/cli.ts";
import { delay, lines, range, take } from "../support/helpers.ts";
import { tempDir } from "../support/needs.ts";
import { testOnNodes } from "../support/nodes.ts";
import { testOnRoutes } from "../watch/routes.ts";

testOnRoutes(
  "btc watch tips prints the tip and each new one, and ends quietly on Ctrl-C",
  async (regtest, _, flags) => {
    const child = startBtc(["watch", "tips", "--json", ...flags]);
    const output = lines(child.stdout);
    for (const height of range(3)) {
      const hash = await regtest.client.call("getblockhash", [height]);
      assert.deepEqual(await take(output, 1), [JSON.stringify({ height, hash })]);
      if (height < 2) await regtest.mine();
    }
    child.kill("SIGINT");
    await Promise.all([output.next(), child.stdin.close()]);
    assert.deepEqual([await new Response(child.stderr).text(), (await child.status).code], [
      "",
      130,
    ]);
    assert.equal(await regtest.client.call("getblockcount"), 2);
  },
);

testOnNodes(["knots", "31.99"], "btc watch", async (regtest, _, t) => {
  using dir = tempDir();
  const state = `${dir.path}/state.json`;
  const watch = (...args: string[]) => btc(["watch", ...args, ...regtest.flags]);
  const wallet = await regtest.fundedWallet();
  await regtest.mine(899);

  await t.step("loses no block to kill -9 at any moment, and repeats at most one", async () => {
    let next = 0;
    for (let round = 0; next <= 1000; round++) {
      const child = startBtc([
        "watch",
        "blocks",
        "--json",
        "--from",
        "-1",
        "--state",
        state,
        ...regtest.flags,
      ]);
      let count = 0;
      for await (const line of lines(child.stdout)) {
        const { height } = JSON.parse(line);
        assert.ok(
          height === next || (count === 0 && height === next - 1),
          `${height} after ${next - 1}`,
        );
        next = height + 1;
        if (++count === 20 + round * 7 || next > 1000) {
          await delay(round % 3).then(() => child.kill("SIGKILL")).catch(() => {});
        }
      }
      await Promise.all([child.status, child.stdin.close(), child.stderr.cancel()]);
    }
  });

  await t.step(
    "exits when a transaction has its confirmations, and prints amounts as integers",
    async () => {
      const address = await wallet.call("getnewaddress") as string;
      const txid = await wallet.call("sendtoaddress", [address, 1.5]) as string;
      await regtest.mine(3);
      const { code, stdout } = await watch("tx", txid, "--from", "1000", "--confirmations", "2");
      assert.deepEqual([code, stdout.split("\n")[1]], [
        0,
        `confirmed    ${txid}  2 confirmations, in block 1001`,
      ]);
      assert.match(
        (await watch("address", address, "--from", "1000", "--count", "1", "--json")).stdout,
        /"sats":150000000,"height":1001,/,
      );
    },
  );

  await t.step("ends quietly when its reader does", async () => {
    const { stdout, stderr } = await run([
      "sh",
      "-c",
      '"$@" | head -n 1',
      "sh",
      ...btcCommand(),
      "watch",
      "blocks",
      "--from",
      "0",
      ...regtest.flags,
    ]);
    assert.deepEqual([stdout.slice(0, 20), stderr], ["connected          1", ""]);
  });

  await t.step("names a bad start, and leaves the state file as it was", async () => {
    await regtest.client.call("pruneblockchain", [700]);
    const file = (cursor: unknown, more = {}) =>
      JSON.stringify({ version: 1, stream: "blocks", cursor, ...more });
    const mainnet = "000000000019d6689c085ae165831e934ff763ae46a2a6c172b3f1b60a8ce26f";
    const CASES: [string, RegExp][] = [
      [file(await regtest.client.call("getblockhash", [5])), /has pruned the blocks below/],
      [file(mainnet), /another network/],
      [file(mainnet).slice(0, 40), /damaged/],
      ["", /damaged/],
      [file(mainnet).padEnd(64 * 1024 + 1), /over the limit of 64 KiB/],
      [file(mainnet, { version: 2 }), /needs a newer btc/],
      [file(mainnet, { stream: "address x" }), /belongs to "btc watch address x"/],
    ];
    for (const [content, message] of CASES) {
      Deno.writeTextFileSync(state, content);
      const { code, stderr } = await watch("blocks", "--state", state, "--count", "1");
      assert.deepEqual([code, stderr.split("\n").length, Deno.readTextFileSync(state)], [
        1,
        2,
        content,
      ]);
      assert.match(stderr, message);
    }
    assert.equal((await run(["mkfifo", `${state}.pipe`])).code, 0);
    assert.match((await watch("blocks", "--state", `${state}.pipe`)).stderr, /not a plain file/);
    assert.equal((await watch("blocks", "--count", "0")).code, 2);
  });
}, { args: ["-prune=1", "-fastprune"] });
