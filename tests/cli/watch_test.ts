import assert from "node:assert/strict";
import { mock } from "node:test";
import { StatusPrinter } from "../../lib/cli/watch/status.ts";
import type { WatchStatus } from "../../mod.ts";
import { btc, btcCommand, run, startBtc } from "../support/cli.ts";
import { delay, lines, range, take } from "../support/helpers.ts";
import { tempDir, testWith } from "../support/needs.ts";
import { testOnNodes } from "../support/nodes.ts";
import { http, rawServer } from "../support/servers.ts";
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
});

testWith("permissions", "btc watch refuses a bad value of a flag as bad usage", async () => {
  await using server = rawServer(() => http(500));
  const CASES = [["--count", "0"], ["--from", "-2"], ["--until", "-1"], ["--confirmations", "1.5"]];
  for (const [flag, value] of CASES) {
    const { code, stderr } = await btc(["watch", "blocks", flag, value, "--url", server.url]);
    assert.equal(code, 2);
    assert.match(stderr, new RegExp(`^error: ${flag} takes a`));
  }
  assert.deepEqual(server.seen, []);
});

const failed = (message: string): WatchStatus => ({
  type: "reconnecting",
  error: new Error(message),
  attempt: 1,
  delay: 100,
});

Deno.test("StatusPrinter prints a cause once, and again when it changes", () => {
  const printed: string[] = [];
  using printer = new StatusPrinter((line) => printed.push(line));
  for (const cause of ["refused", "refused", "warming up", "warming up"]) {
    printer.report(failed(cause));
  }
  printer.report({ type: "reconnected" });
  printer.report(failed("warming up"));
  assert.deepEqual(printed, [
    "reconnecting: refused",
    "reconnecting: warming up",
    "reconnected",
    "reconnecting: warming up",
  ]);
});

Deno.test("StatusPrinter thins out a flood, and still prints the newest status", () => {
  mock.timers.enable({ apis: ["setTimeout"] });
  try {
    const printed: string[] = [];
    using printer = new StatusPrinter((line) => printed.push(line));
    for (const id of range(1000)) printer.report(failed(`request ${id}`));
    assert.deepEqual(printed.splice(0), range(5).map((id) => `reconnecting: request ${id}`));
    mock.timers.tick(9999);
    assert.deepEqual(printed.splice(0), []);
    mock.timers.tick(1);
    assert.deepEqual(printed.splice(0), ["reconnecting: request 999"]);
    mock.timers.tick(10_000);
    assert.deepEqual(printed.splice(0), []);
    printer.report({ type: "reconnected" });
    assert.deepEqual(printed, ["reconnected"]);
  } finally {
    mock.timers.reset();
  }
});
