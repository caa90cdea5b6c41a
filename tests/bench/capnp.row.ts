import assert from "node:assert/strict";
import { dial } from "../../lib/capnp/mod.ts";
import { buildPeer, servePeer } from "../capnp/cpp_peer.ts";
import { Service } from "../capnp/fixtures/peer.ts";
import { counter } from "../capnp/service.ts";
import { run } from "../support/cli.ts";
import { range } from "../support/helpers.ts";
import { tempDir } from "../support/needs.ts";
import { dialCapnpEs } from "./capnp_es.ts";
import { growth, interleave, liveMemory, rate, report, target } from "./harness.ts";

type Adder = { add(params: { a: bigint; b: bigint }): Promise<{ sum: bigint }> };

const addMany = (service: Adder, count: number, width: number) =>
  rate(count, () =>
    Promise.all(
      range(width).map(async () => {
        for (let a = 0n; a < count / width; a++) {
          assert.ok((await service.add({ a, b: 1n })).sum === a + 1n);
        }
      }),
    ));

export default async function () {
  using dir = tempDir();
  const [peer, path] = [await buildPeer(dir.path, "-O2"), `${dir.path}/s`];
  await using _server = await servePeer(peer, path);
  await using connection = await dial({ path });
  await using theirs = await dialCapnpEs(path);
  using service = connection.bootstrap(Service);
  for (const width of [1, 100]) {
    const rates = await interleave({
      "C++": async () =>
        10_000 / Number((await run([peer, "bench", path, "10000", `${width}`])).stdout) * 1000,
      btc: () => addMany(service, 10_000, width),
      "capnp-es": () => addMany(theirs, 3000, width),
    }, 21);
    report(`Cap'n Proto calls to the C++ server, ${width} in flight`, "calls/s", rates);
    if (width === 1) {
      target("of the C++ client", rates.btc.median / rates["C++"].median, { atLeast: 0.7 });
    }
    target("times capnp-es", rates.btc.median / rates["capnp-es"].median, { atLeast: 1 });
  }

  console.log("\nA million calls, and 100,000 capabilities made and dropped each way");
  const memory = [];
  for (const _ of range(10)) {
    await addMany(service, 100_000, 100);
    await Promise.all(
      range(100).map(async () => {
        for (const _ of range(100)) {
          using item = service.makeCounter().pipeline.box.item;
          assert.equal(
            (await item.next()).value +
              (await service.callBack({ counter: counter(), times: 1 })).last,
            0,
          );
        }
      }),
    );
    memory.push(await liveMemory());
  }
  growth("our memory, from the first tenth to the last", "MiB", memory[0], memory[9], 1);
  assert.deepEqual([
    (await service.stats()).counters,
    connection.tables.imports,
    connection.tables.exports,
  ], [0, 1, 0]);
}
