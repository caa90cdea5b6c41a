// With BTC_TEST_RECORD=1, the live runs write the recordings anew.

import assert from "node:assert/strict";
import { CapnpError, type Transport } from "../../lib/capnp/mod.ts";
import { decodeBase64, encodeBase64 } from "../../lib/common/bytes.ts";
import { openIpc } from "../../lib/node/connect_ipc.ts";
import { delay } from "../support/helpers.ts";
import { repoPath, setting, tempDir, testWith } from "../support/needs.ts";
import { IPC_NODES, testOnNodes } from "../support/nodes.ts";
import { converse, prepare } from "./scenario.ts";

/** What we sent, one frame each, and what we received, in the groups in which it came. */
type Turn = { sent: string } | { received: string[] };

const pathOf = (name: string) => repoPath(`tests/ipc/recordings/${name}.jsonl`);

testOnNodes(IPC_NODES, "Mining, Echo, Rpc and Chain agree with JSON-RPC", async (regtest, name) => {
  const [facts, turns] = [await prepare(regtest), [] as Turn[]];
  const wrap = (inner: Transport): Transport => ({
    ...inner,
    send: (
      frames,
    ) => (turns.push(...frames.map((frame) => ({ sent: encodeBase64(frame) }))),
      inner.send(frames)),
    async receive() {
      const frames = await inner.receive();
      if (frames) turns.push({ received: frames.map(encodeBase64) });
      return frames;
    },
  });
  {
    await using ipc = await openIpc(regtest.socket, { wrap });
    await converse(ipc, name, facts);
  }
  assert.deepEqual(await regtest.client.call("getrawmempool"), []);
  if (!setting("BTC_TEST_RECORD")) return;
  Deno.writeTextFileSync(
    pathOf(name),
    [facts, ...turns].map((each) => JSON.stringify(each) + "\n").join(""),
  );
});

/** Plays the node's part: it says each thing once we have said all that came before it. */
function replaying(turns: Turn[], said: string[]): Transport {
  let [at, expected, isClosed] = [0, 0, false];
  return {
    send: (frames) => Promise.resolve(void said.push(...frames.map(encodeBase64))),
    async receive() {
      for (; at < turns.length && "sent" in turns[at]; at++) expected++;
      const turn = turns[at++] as { received: string[] } | undefined;
      for (let tries = 0; !isClosed && (tries === 0 || said.length < expected || !turn); tries++) {
        if (tries === 10_000) {
          throw new CapnpError("failed", "The client said less than in the recording");
        }
        await delay(0);
      }
      return isClosed ? null : turn!.received.map(decodeBase64);
    },
    close: () => void (isClosed = true),
  };
}

for (const name of IPC_NODES) {
  testWith(
    "permissions",
    `a conversation recorded from ${name} replays byte for byte`,
    async () => {
      using dir = tempDir();
      using _listener = Deno.listen({ transport: "unix", path: `${dir.path}/node.sock` });
      Deno.writeTextFileSync(`${dir.path}/debug.log`, "init message: Done loading");
      const [facts, ...turns] = Deno.readTextFileSync(pathOf(name)).trim().split("\n").map((line) =>
        JSON.parse(line)
      );
      const said: string[] = [];
      {
        await using ipc = await openIpc(`${dir.path}/node.sock`, {
          wrap: (socket) => (socket.close(), replaying(turns, said)),
        });
        await converse(ipc, name, facts);
      }
      await delay(5);
      assert.deepEqual(said, turns.flatMap(({ sent }) => sent ?? []));
    },
  );
}
