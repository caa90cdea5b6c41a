import assert from "node:assert/strict";
import { type RpcClient, toSats } from "../../mod.ts";
import { startRegtest } from "../../lib/testing/mod.ts";
import { nodeProgram, repoPath, tempDir, testWith } from "../support/needs.ts";
import { succeed } from "./project.ts";

const RUN = [Deno.execPath(), "run", "-A", "--config", "examples/swap/deno.json"];

/** The terms that docs/swap.md states. */
const AMOUNT = 1_000_000n;
const FEE = 1_000n;
const CANCEL_DELAY = 8;
const PUNISH_DELAY = 5;

interface Mined {
  txid: string;
  height: number;
  vin: { txid: string; sequence: number }[];
  vout: { value: number; scriptPubKey: { address: string } }[];
}

/** The transactions that a part of the output names, as the node has them in its blocks. */
async function readPath(node: RpcClient, text: string, names: string[]): Promise<Mined[]> {
  const lines = [...text.matchAll(/The (\w+) is in block (\d+): (\w+)/g)];
  assert.deepEqual(lines.map(([, name]) => name), names);
  const path: Mined[] = [];
  for (const [, , height, txid] of lines) {
    const hash = await node.call("getblockhash", [Number(height)]);
    const transaction = await node.call("getrawtransaction", [txid, 1, hash]) as Mined;
    if (path.length > 0) assert.equal(transaction.vin[0].txid, path.at(-1)!.txid);
    path.push({ ...transaction, height: Number(height) });
  }
  return path;
}

/** Checks that a path ends in a wallet, with all of the amount but the fees. */
async function assertPaid(wallet: RpcClient, path: Mined[]): Promise<void> {
  const { address } = path.at(-1)!.vout[0].scriptPubKey;
  const received = await wallet.call("getreceivedbyaddress", [address]) as number;
  assert.equal(toSats(received), AMOUNT - FEE * BigInt(path.length));
}

/** Checks that a transaction was refused until the very block in which its delay ended. */
function assertDelayed(text: string, name: string, parent: Mined, child: Mined, delay: number) {
  assert.match(text, new RegExp(`The ${name} has to wait: non-BIP68-final`));
  assert.match(text, new RegExp(`refuses the ${name} one block early: non-BIP68-final`));
  assert.equal(child.vin[0].sequence, delay);
  assert.equal(child.height - parent.height, delay);
}

for (const name of ["knots", "31.99"] as const) {
  testWith(name, `the swap example plays its three outcomes [${name}]`, async (t) => {
    using dir = tempDir();
    const binary = nodeProgram(name)!;
    const output = await succeed([...RUN, "examples/swap.ts", `--datadir=${dir.path}`], {
      cwd: repoPath(),
      env: { BITCOIND: binary },
    });
    const [warning, bought, refunded, punished] = output.split("\n\n");
    assert.match(warning, /no Monero half: not for real money/);

    await using regtest = await startRegtest({
      binary,
      datadir: dir.path,
      args: ["-wallet=alice"],
    });
    const node = regtest.client;

    await t.step("buy", async () => {
      await assertPaid(node.wallet("alice"), await readPath(node, bought, ["lock", "buy"]));
      assert.match(bought, /Bob recovers Alice's share.*: [0-9a-f]{50,64}$/m);
    });

    await t.step("refund", async () => {
      const path = await readPath(node, refunded, ["lock", "cancel", "refund"]);
      const [lock, cancel] = path;
      await assertPaid(node.wallet("bob"), path);
      assertDelayed(refunded, "cancel", lock, cancel, CANCEL_DELAY);
      assert.match(refunded, /Alice recovers Bob's share.*: [0-9a-f]{50,64}$/m);
    });

    await t.step("punish", async () => {
      const path = await readPath(node, punished, ["lock", "cancel", "punish"]);
      const [lock, cancel, punish] = path;
      await assertPaid(node.wallet("alice"), path);
      assertDelayed(punished, "cancel", lock, cancel, CANCEL_DELAY);
      assertDelayed(punished, "punish", cancel, punish, PUNISH_DELAY);
      assert.match(punished, /a punish without the delay: .*Locktime requirement not satisfied/);
    });
  });
}

testWith("permissions", "the parties of the swap example refuse wrong signatures", async () => {
  await succeed([...RUN, "tests/e2e/swap/cheats.ts"], { cwd: repoPath() });
});
