// A program for limits_test.ts, which needs `--v8-flags=--expose-gc`. It prints the MiB that stay in
// use after a peer has sent 400 calls with results of 1 MiB, and has read all but sent no Finish.

import { MessageReader } from "../../lib/capnp/encoding/reader.ts";
import { DEFAULT_LIMITS } from "../../lib/capnp/limits.ts";
import { clientOf, Connection, pipe } from "../../lib/capnp/mod.ts";
import { readMessage } from "../../lib/capnp/rpc/read_message.ts";
import { Service } from "./fixtures/peer.ts";

declare function gc(): void;

const MIB = 2 ** 20;
const CALLS = 400;
const chunk = new Uint8Array(MIB);

async function usedMib() {
  for (let round = 0; round < 3; round++) {
    gc();
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
  const { heapUsed, external } = Deno.memoryUsage();
  return (heapUsed + external) / MIB;
}

const isFinish = (frame: Uint8Array) =>
  readMessage(new MessageReader(frame, DEFAULT_LIMITS).root)?.type === "finish";

/** With `isLate`, every handler has started before the first gives its results. */
async function measure(isLate: boolean) {
  const allStarted = Promise.withResolvers<void>();
  let started = 0;
  function reverse() {
    if (++started === CALLS) allStarted.resolve();
    return isLate ? allStarted.promise.then(() => ({ chunks: [chunk] })) : { chunks: [chunk] };
  }
  const [serving, calling] = pipe();
  using bootstrap = clientOf(Service, { reverse });
  await using _server = new Connection(serving, { bootstrap, limits: { writeQueue: 8 * MIB } });
  await using client = new Connection({
    ...calling,
    send: (frames) => calling.send(frames.filter((frame) => !isFinish(frame))),
  });
  using remote = client.bootstrap(Service);
  const before = await usedMib();
  const ignore = () => {};
  await Promise.all(Array.from({ length: CALLS }, () => remote.reverse().then(ignore, ignore)));
  return Math.round(await usedMib() - before);
}

console.log(JSON.stringify([await measure(false), await measure(true)]));
