// Takes the steps of the tutorial from its page, and runs them in order from an empty folder.
// The README's program, which leads to the tutorial, is run here too.

import assert from "node:assert/strict";
import { connect } from "../../mod.ts";
import { testWith } from "../support/needs.ts";
import { startNode } from "../support/nodes.ts";
import { freePort } from "../support/proxies.ts";
import { blocksOf, readPage } from "./pages.ts";
import { Reader } from "./reader.ts";

for (const name of ["knots", "31.99"] as const) {
  testWith(name, `the tutorial works from an empty folder [${name}]`, async () => {
    await using reader = new Reader(name);
    const [steps, cleanUp] = readPage("docs/tutorial.md").split(/^## 8\. /m);
    await reader.follow(steps, { "rpcport=18543": `rpcport=${freePort()}` });

    // The node's wallet has sent the deposit and one payment, whose txid all three runs printed.
    await using node = await connect({ datadir: reader.folder });
    const entries = await node.call("listtransactions", ["*", 1000]) as {
      category: string;
      amount: number;
      txid: string;
    }[];
    const sent = entries.filter(({ category }) => category === "send");
    assert.deepEqual(sent.map(({ amount }) => amount), [-0.5, -0.00025]);
    const printed = reader.outputsOf("pay.ts").map((output) => output.trim().split(" ")[1]);
    assert.deepEqual(printed, [sent[1].txid, sent[1].txid, sent[1].txid]);

    await reader.follow(cleanUp);
  });
}

testWith("knots", "the README's program notices a deposit", async () => {
  const address = "bcrt1qw508d6qejxtdg4y5r3zarvary0c5xw7kygt080";
  await using reader = new Reader("knots");
  // The program names no node, so the default data folder has to lead to this one.
  await using regtest = await startNode("knots", { datadir: `${reader.env.HOME}/.bitcoin` });
  const conf = `regtest=1\n[regtest]\nrpcport=${regtest.port}\n`;
  Deno.writeTextFileSync(`${regtest.datadir}/bitcoin.conf`, conf);
  const blocks = blocksOf(readPage("README.md"));
  reader.save("deno.json", blocks.find(({ info }) => info === "json")!.text);
  reader.save("notice.ts", blocks.find(({ file }) => file === "notice.ts")!.text);

  const wallet = await regtest.fundedWallet();
  await wallet.call("sendtoaddress", [address, 0.5]);
  await reader.useSecondTerminal([
    `$ deno run -A notice.ts ${address}`,
    `received 50000000 sats ${address}`,
  ]);
  await regtest.mine(6);
  await reader.useSecondTerminal([
    `reverted received 50000000 sats ${address}`,
    `received 50000000 sats ${address}`,
    `settled 50000000 sats ${address}`,
  ]);
});
