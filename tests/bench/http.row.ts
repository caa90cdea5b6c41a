import Client from "bitcoin-core";
import assert from "node:assert/strict";
import { range } from "../support/helpers.ts";
import { interleave, rate, report, target } from "./harness.ts";
import { bareSocket, firstNode } from "./nodes.ts";

export default async function () {
  for (const name of ["knots", "31.99"] as const) {
    await using regtest = await firstNode(name);
    if (!regtest) continue;
    await regtest.mine(7);
    const [username, password] = Deno.readTextFileSync(regtest.cookieFile).split(":");
    // deno-lint-ignore no-explicit-any
    const peer = new (Client as any)({ host: regtest.url, username, password });
    const inTurn = (count: number, call: () => Promise<unknown>) =>
      rate(count, async () => {
        for (let done = 0; done < count; done++) assert.ok(await call() === 7);
      });
    const ours = () => regtest.client.call("getblockcount");
    const single = await interleave({
      async bare() {
        using socket = await bareSocket(regtest);
        return await inTurn(3000, () => socket.call("getblockcount"));
      },
      btc: () => inTurn(3000, ours),
      "bitcoin-core": () => inTurn(500, () => peer.getBlockCount()),
    });
    report("One call at a time", "calls/s", single);
    target("of a bare socket", single.btc.median / single.bare.median, { atLeast: 0.8 });
    target("times bitcoin-core", single.btc.median / single["bitcoin-core"].median, { atLeast: 3 });

    let lost = 0;
    const many = await interleave({
      batch: () =>
        rate(500, async () => {
          const results = await regtest.client.batch((host) =>
            range(500).map(() => host.call("getblockcount"))
          );
          assert.ok(results.every((each) => each.status === "fulfilled" && each.value === 7));
        }),
      btc: () =>
        rate(
          500,
          async () =>
            assert.ok((await Promise.all(range(500).map(ours))).every((count) => count === 7)),
        ),
      "bitcoin-core": () =>
        rate(500, async () => {
          lost += (await Promise.allSettled(
            range(500).map(() => peer.getBlockCount()),
          )).filter(({ status }) => status === "rejected").length;
        }),
    });
    report(`500 concurrent calls (bitcoin-core lost ${lost} in all)`, "calls/s", many);
    target("times bitcoin-core", many.btc.median / many["bitcoin-core"].median, { atLeast: 20 });
  }
}
