// Takes the steps of the tutorial from its page, and runs them in order from an empty folder.

import assert from "node:assert/strict";
import { connect } from "../../mod.ts";
import { testWith } from "../support/needs.ts";
import { freePort } from "../support/proxies.ts";
import { readPage } from "./pages.ts";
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
