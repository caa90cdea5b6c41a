import * as fc from "fast-check";
import assert from "node:assert/strict";
import { MessageBuilder, ROOT_ADDRESS } from "../../lib/capnp/encoding/builder.ts";
import { FrameDecoder } from "../../lib/capnp/encoding/frames.ts";
import { pack, Unpacker } from "../../lib/capnp/encoding/packing.ts";
import { MessageReader } from "../../lib/capnp/encoding/reader.ts";
import { DEFAULT_LIMITS, type Limits } from "../../lib/capnp/limits.ts";
import { clientOf, dup, type Promised, promised } from "../../lib/capnp/mod.ts";
import { readMessage } from "../../lib/capnp/rpc/read_message.ts";
import { writeMessage } from "../../lib/capnp/rpc/write_message.ts";
import { concat } from "../../lib/common/bytes.ts";
import { ProtocolError } from "../../lib/common/errors.ts";
import { failure, seeded } from "../support/helpers.ts";
import { Counter, type CounterServer, Service } from "./fixtures/peer.ts";
import { End, settle, ticks } from "./network.ts";
import { CASES, service } from "./service.ts";

const OPERATIONS = [
  "deliver",
  "deliver",
  "deliver",
  "deliver",
  "tick",
  "call",
  "call",
  "call",
  "echo",
  "echo",
  "give",
  "new",
  "promise",
  "fulfil",
  "drop",
  "tail",
  "cancel",
] as const;
const operations = fc.array(
  fc.tuple(fc.constantFrom(...OPERATIONS), fc.nat(1), fc.nat(99), fc.nat(99)),
  { minLength: 30, maxLength: 150, size: "max" },
);
type Operations = typeof operations extends fc.Arbitrary<infer T> ? T : never;

/** Plays operations on two engines. Each reference numbers its calls, and each counter checks them. */
async function play(script: Operations, cutAt = Infinity, mayHaveRings = false) {
  const lastSeen = new Map<number, number>();
  const faults: string[] = [];
  let references = 0;
  let open = 0;
  let alive = 0;
  let isCut = false;
  let brokenByRings = 0;
  const hold = (client: Counter) => ({ client, id: ++references, sent: 0 });
  /** A call may fail only for a reason that the script itself has given it. */
  async function track(call: Promise<unknown>, signal?: AbortSignal) {
    open++;
    try {
      await call;
    } catch (error) {
      const { message } = error as Error;
      const isCanceled = signal?.aborted && error === signal.reason;
      const isExpected = message === "never kept" || (isCut && message === "cut") || isCanceled;
      if (mayHaveRings && /resolved to (itself|each other)$/.test(message)) brokenByRings++;
      else if (!isExpected) faults.push(message);
    }
    open--;
  }
  /** The counter gives the call's number back, which shows that the call has reached it. */
  async function callCounter(client: Counter, expected: number) {
    assert.deepEqual(await client.next({ expected }), { value: expected });
  }
  const newCounter = (): CounterServer => (alive++, {
    next({ expected }) {
      const [id, sequence] = [expected >>> 16, expected & 0xffff];
      if (id > 0 && sequence <= (lastSeen.get(id) ?? 0)) {
        faults.push(`reference ${id}: call ${sequence} came late`);
      }
      lastSeen.set(id, sequence);
      return { value: expected };
    },
    [Symbol.dispose]: () => alive--,
  });
  const staged: Counter[][] = [[], []];
  const sides = [0, 1].map((index) => {
    const held = [hold(clientOf(Counter, newCounter()))];
    using bootstrap = clientOf(Service, {
      echo: ({ counter }) => ({ counter }),
      fulfil: ({ counter }) => void (counter && held.push(hold(dup(counter)))),
      // The results of this tail call hold a capability, which may be pipelined on.
      promise: (_, call) =>
        call.tailCall(remotes[index], "echo", { counter: call.defer(staged[index].shift()!) }),
      tail: ({ counter }, call) => counter ? call.tailCall(counter, "next") : undefined,
    });
    return { end: new End(bootstrap), held, promises: [] as Promised<Counter, CounterServer>[] };
  });
  const remotes: Service[] = sides.map(({ end }) => end.bootstrap(Service));

  for (const [step, [operation, index, first, second]] of script.entries()) {
    if (step === cutAt) {
      isCut = true;
      sides.forEach(({ end }) => end.disconnect());
    }
    const [{ end, held, promises }, remote] = [sides[index], remotes[index]];
    const chosen = held[held.length - 1 - first % Math.min(held.length, 4)];
    if (operation === "deliver") end.deliverTo(sides[1 - index].end);
    else if (operation === "tick") await ticks();
    else if (operation === "new" || !chosen) held.push(hold(clientOf(Counter, newCounter())));
    else if (operation === "call") {
      track(callCounter(chosen.client, chosen.id << 16 | ++chosen.sent));
    } else if (operation === "give") track(remote.fulfil({ counter: chosen.client }));
    else if (operation === "drop") held.splice(held.indexOf(chosen), 1)[0].client[Symbol.dispose]();
    else if (operation === "fulfil") promises.shift()?.resolve(chosen.client);
    else if (operation === "promise") {
      held.push(hold(promises[promises.push(promised(Counter)) - 1].client));
    } else if (operation === "tail" && second % 2) track(remote.tail({ counter: chosen.client }));
    else {
      const controller = new AbortController();
      if (operation === "tail") {
        staged[1 - index].push(dup(sides[1 - index].held.at(-1)?.client ?? chosen.client));
      }
      const call = operation === "tail"
        ? remote.promise()
        : remote.echo({ counter: chosen.client }, controller);
      if (operation !== "cancel" || second % 2) held.push(hold(call.pipeline.counter));
      track(call, controller.signal);
      if (operation === "cancel") controller.abort();
    }
  }
  const [a, b] = sides.map(({ end }) => end);
  for (const { promises } of sides) {
    promises.forEach(({ reject }) => reject(new Error("never kept")));
  }
  await settle(a, b);
  assert.equal(open, 0, "a call has not settled");
  assert.deepEqual(faults, []);
  for (
    const client of [
      ...remotes,
      ...staged.flat(),
      ...sides.flatMap(({ held }) => held.map(({ client }) => client)),
    ]
  ) client[Symbol.dispose]();
  await settle(a, b);
  assert.deepEqual([a.sizes, b.sizes, alive], [[0, 0, 0, 0], [0, 0, 0, 0], 0]);
  if (cutAt === Infinity) {
    assert.deepEqual([a.protocol.error, b.protocol.error], [undefined, undefined]);
  }
  return brokenByRings;
}

/** Fulfils each promise only with what cannot have been made from it. */
const withoutCycles = (script: Operations): Operations =>
  script.flatMap((step): Operations =>
    step[0] === "fulfil" && step[3] % 2
      ? [["new", step[1], 0, 0], ["echo", step[1], 0, 0], ["fulfil", step[1], 0, 0]]
      : step[0] === "fulfil"
      ? [["new", step[1], 0, 0], ["fulfil", step[1], 0, 0]]
      : [step]
  );

Deno.test("in any schedule, calls keep their order and settle, and the tables end empty", async () => {
  await fc.assert(
    fc.asyncProperty(operations, async (script) => void await play(withoutCycles(script))),
    seeded(1500),
  );
});

const ringOperations = fc.array(
  fc.tuple(
    fc.constantFrom(...OPERATIONS.filter((name) => name !== "new"), "promise", "fulfil", "give"),
    fc.nat(1),
    fc.nat(99),
    // An odd number keeps capabilities out of the results of tail calls. Those results never cross
    // the wire, so neither side could see a ring that runs through them.
    fc.nat(99).map((number) => number | 1),
  ),
  { minLength: 30, maxLength: 150, size: "max" },
);

Deno.test("in any schedule, rings of promises break, and the tables end empty", async () => {
  let brokenByRings = 0;
  await fc.assert(
    fc.asyncProperty(ringOperations, async (script) => {
      brokenByRings += await play(script, Infinity, true);
    }),
    seeded(1000),
  );
  assert.ok(brokenByRings > 100);
});

Deno.test("a disconnect at any point rejects every open call and frees every object", async () => {
  await fc.assert(
    fc.asyncProperty(
      operations,
      fc.nat(29),
      async (script, cut) => void await play(withoutCycles(script), cut),
    ),
    seeded(500),
  );
});

/** The frames of a real conversation, by the side that received them. */
async function record() {
  using bootstrap = service();
  const [server, client] = [new End(bootstrap), new End()];
  const frames: Uint8Array[][] = [[], []];
  const remote = client.bootstrap(Service);
  const checks = Object.entries(CASES).filter(([name]) =>
    /embargo|callbacks|tail|pipelining|broken/.test(name)
  );
  let isDone = false;
  const running = (async () => {
    for (const [, check] of checks) await check(remote);
  })().finally(() => isDone = true);
  while (!isDone) {
    [[client, server], [server, client]].forEach(([from, to], side) => {
      if (from.outbox.length > 0) frames[side].push(from.outbox[0]);
      from.deliverTo(to);
    });
    await ticks();
  }
  await running;
  return frames;
}

const damage = fc.array(
  fc.tuple(fc.nat(), fc.nat(), fc.oneof(fc.nat(255), fc.constantFrom(0, 1, 2, 255))),
  { minLength: 1, maxLength: 4 },
);

Deno.test("damaged messages lead to nothing worse than an Abort", async () => {
  const frames = await record();
  let aborts = 0;
  await fc.assert(
    fc.asyncProperty(fc.nat(1), damage, async (side, edits) => {
      using bootstrap = service();
      const end = new End(bootstrap);
      using remote = end.bootstrap(Service);
      const calls = Promise.allSettled([remote.stats(), remote.stats(), remote.hang()]);
      const sent = frames[side].map((frame) => frame.slice());
      for (const [index, at, byte] of edits) {
        const frame = sent[index % sent.length];
        if (byte === 2) sent[index % sent.length] = frame.subarray(0, at % frame.length + 1);
        else frame[at % frame.length] = byte;
      }
      for (const frame of sent) {
        end.protocol.receive(frame);
        await undefined;
      }
      const { error } = end.protocol;
      if (error && !error.message.startsWith("The peer aborted")) {
        assert.ok(error.cause instanceof ProtocolError, `${(error.cause as Error).stack}`);
        assert.equal(
          readMessage(new MessageReader(end.outbox.at(-1)!, DEFAULT_LIMITS).root)?.type,
          "abort",
        );
        aborts++;
      }
      end.disconnect();
      await calls;
      assert.deepEqual(end.sizes, [0, 0, 0, 0]);
    }),
    seeded(1500),
  );
  assert.ok(aborts > 100);
});

/** Feeds `bytes` to a new decoder in chunks of `chunkSize`, and gives the frames that it finds. */
function feed(bytes: Uint8Array, chunkSize: number, limits: Limits, unpacker?: Unpacker) {
  const decoder = new FrameDecoder(limits);
  const found: Uint8Array[] = [];
  for (let at = 0; at < bytes.length; at += chunkSize) {
    const chunk = bytes.subarray(at, at + chunkSize);
    for (const piece of unpacker?.push(chunk) ?? [chunk]) found.push(...decoder.push(piece));
  }
  return found;
}

Deno.test("the frame decoder gives the same frames however the stream is cut, and refuses damage", async () => {
  const frames = (await record())[0];
  const stream = concat(frames);
  const packedStream = concat(frames.map(pack));
  // The limit is far below the size of the stream, so a damaged table can lead past it.
  const messageSize = Math.max(...frames.map(({ length }) => length));
  const limits = { ...DEFAULT_LIMITS, messageSize };
  await fc.assert(
    fc.property(fc.integer({ min: 1, max: 300 }), damage, fc.boolean(), (size, edits, packed) => {
      const bytes = packed ? packedStream : stream;
      const read = (from: Uint8Array, given: Limits) =>
        feed(from, size, given, packed ? new Unpacker() : undefined);
      assert.deepEqual(read(bytes, limits), frames);
      assert.throws(
        () => read(bytes, { ...limits, messageSize: messageSize - 8 }),
        new RegExp(`it is over ${messageSize - 8} bytes`),
      );

      const broken = bytes.slice();
      for (const [, at, byte] of edits) broken[at % 400] = byte;
      let found: Uint8Array[];
      try {
        found = read(broken, limits);
      } catch (error) {
        assert.ok(error instanceof ProtocolError, `${error}`);
        return;
      }
      assert.ok(found.every(({ length }) => length <= messageSize));
    }),
    seeded(200),
  );
});

Deno.test("a message beyond Level 1 is sent back as unimplemented", () => {
  const [end, builder] = [new End(), new MessageBuilder()];
  const start = builder.struct(ROOT_ADDRESS, 1, 1);
  builder.view.setUint16(start, 10, true); // Provide
  end.protocol.receive(builder.finish());
  const reply = readMessage(new MessageReader(end.outbox[0], DEFAULT_LIMITS).root);
  assert.equal(reply?.type === "unimplemented" && reply.original.struct().uint16(0), 10);
  assert.equal(end.protocol.error, undefined);
});

Deno.test("a Bootstrap that comes back as unimplemented breaks its capability", async () => {
  const end = new End();
  using remote = end.bootstrap(Service);
  end.protocol.receive(
    writeMessage({
      type: "unimplemented",
      original: new MessageReader(end.outbox[0], DEFAULT_LIMITS).root,
    }),
  );
  assert.equal((await failure(remote.stats())).kind, "unimplemented");
  assert.deepEqual(end.sizes, [0, 0, 0, 0]);
});
