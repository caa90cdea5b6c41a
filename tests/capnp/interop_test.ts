import assert from "node:assert/strict";
import { dial, listen, type Transport } from "../../lib/capnp/mod.ts";
import { run } from "../support/cli.ts";
import { eventually } from "../support/helpers.ts";
import { tempDir, testWith } from "../support/needs.ts";
import { buildPeer, servePeer } from "./cpp_peer.ts";
import { Service } from "./fixtures/peer.ts";
import { CASES, service } from "./service.ts";

testWith(["capnp", "c++"], "the engine agrees with the C++ one", async (t) => {
  using dir = tempDir();
  const peer = await buildPeer(dir.path);
  let mostSegments = 0;
  const wrap = (inner: Transport): Transport => ({
    ...inner,
    async receive() {
      const frames = await inner.receive();
      for (const frame of frames ?? []) mostSegments = Math.max(mostSegments, frame[0] + 1);
      return frames;
    },
  });

  await using _server = await servePeer(peer, `${dir.path}/cpp.sock`);
  await using connection = await dial({ path: `${dir.path}/cpp.sock` }, { wrap });
  for (const [name, check] of Object.entries(CASES)) {
    await t.step(`our client: ${name}`, async () => {
      using remote = connection.bootstrap(Service);
      await check(remote);
    });
  }
  await t.step("our client: nothing is left, and several segments were seen", async () => {
    await eventually(() => Object.values(connection.tables).every((size) => size === 0));
    assert.ok(mostSegments > 2);
  });

  await t.step("the C++ client passes against our server", async () => {
    using bootstrap = service();
    mostSegments = 0;
    await using _listener = await listen({ path: `${dir.path}/ours.sock` }, { bootstrap, wrap });
    const { code, stdout, stderr } = await run([peer, "check", `${dir.path}/ours.sock`]);
    assert.equal(code, 0, stdout + stderr);
    assert.equal(stdout.trim().split("\n").length, 10);
    assert.ok(mostSegments > 2);
  });
});
