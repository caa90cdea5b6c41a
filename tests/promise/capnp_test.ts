// The Cap'n Proto engine, under bindings that the release generated.

import * as capnp from "@btc-toolkit/btc/capnp";
import assert from "node:assert/strict";
import { eventually, range } from "../support/helpers.ts";
import { tempDir, testWith } from "../support/needs.ts";
import {
  Counter,
  type CounterServer,
  Factory,
  type FactoryServer,
  origin,
  Pair,
  Shape,
} from "./stored/bindings/sample.ts";
import { assertHas } from "./support.ts";

const counterFrom = (start: number): CounterServer => ({ next: () => ({ value: start++ }) });

const FACTORY: FactoryServer = {
  next: () => ({ value: 7 }),
  make: ({ start }, call) => ({ counter: call.defer(capnp.clientOf(Counter, counterFrom(start))) }),
  ask: ({ counter }, call) => call.tailCall(counter!, "next", {}),
  keep: (_, { signal }) =>
    new Promise<void>((resolve) => signal.addEventListener("abort", () => resolve())),
};

/** Serves a factory on one transport, and gives its client on the other. */
function link(
  [near, far]: capnp.Transport[],
  client: capnp.ConnectionOptions = {},
  server: capnp.ConnectionOptions = {},
) {
  using bootstrap = capnp.clientOf(Factory, FACTORY);
  const served = new capnp.Connection(far, { bootstrap, ...server });
  const connection = new capnp.Connection(near, client);
  const factory = connection.bootstrap(Factory);
  return {
    connection,
    served,
    factory,
    async [Symbol.asyncDispose]() {
      factory[Symbol.dispose]();
      await connection.close();
      await served.close();
    },
  };
}

Deno.test("released bindings encode, decode, pack and convert to JSON", () => {
  const shape = {
    name: "a",
    size: 2n ** 60n,
    color: "green",
    points: [-1, 2],
    digest: Uint8Array.of(255),
    label: { key: "k", value: "v" },
    outline: { radius: 1.5 },
  } as const;
  const bytes = capnp.encode(Shape, { ...shape, extra: capnp.anyPointer("text", "more") });
  const decoded = capnp.decode(Shape, capnp.unpack(capnp.pack(bytes)));
  assertHas(decoded, { ...shape, inner: null, outline: { which: "radius", radius: 1.5 } });
  assert.equal(decoded.extra!.as("text"), "more");
  assert.throws(() => capnp.unpack(capnp.pack(bytes), 8), capnp.BtcError);
  assertHas(origin, { name: "origin", size: 7n, points: [0, 0] });
  assert.equal(capnp.decodeSparse(Shape, capnp.encode(Shape, {})).name, undefined);
  const pair = Pair("text", capnp.list("uint8"));
  assertHas(capnp.decode(pair, capnp.encode(pair, { value: [1] })), { key: "", value: [1] });

  const json = {
    title: "a",
    size: "1152921504606846976",
    color: "GREEN",
    points: [-1, 2],
    digest: "ff",
    label: { key: "k", value: "v" },
    "outline.kind": "radius",
    "outline.value": 1.5,
  };
  assertHas(capnp.toJson(Shape, shape), json);
  assertHas(capnp.decode(Shape, capnp.encode(Shape, capnp.fromJson(Shape, json))), shape);
});

Deno.test("decoding keeps to each released limit", () => {
  const bytes = capnp.encode(Shape, { inner: { inner: { digest: new Uint8Array(200) } } });
  // Two segments of one word. The first holds a null root.
  const split = new Uint8Array(Uint32Array.of(1, 1, 1, 0, 0, 0, 0, 0).buffer);
  const cases: [Uint8Array, Partial<capnp.Limits>][] = [
    [bytes, { messageSize: 100 }],
    [bytes, { nesting: 2 }],
    [bytes, { traversal: 100 }],
    [split, { segments: 1 }],
  ];
  for (const [message, limits] of cases) {
    assert.equal(capnp.decode(Shape, message).name, "unnamed");
    assert.throws(() => capnp.decode(Shape, message, { limits }), capnp.BtcError);
    assert.throws(() => capnp.decodeSparse(Shape, message, { limits }), capnp.BtcError);
  }
});

Deno.test("capabilities are called, passed, promised and cancelled as released", async () => {
  await using ends = link(capnp.pipe());
  const { factory, connection, served } = ends;
  {
    using counter = factory.make({ start: 1 }).pipeline.counter;
    using copy = capnp.dup(counter);
    assert.deepEqual(await Promise.all([counter.next(), copy.next()]), [{ value: 1 }, {
      value: 2,
    }]);
    using parent = capnp.cast(factory, Counter);
    assert.deepEqual(await parent.next(), { value: 7 });
    assert.deepEqual(await factory.ask({ counter: counterFrom(5) }), { value: 5 });
    await connection.drain();
  }
  await eventually(() => {
    const { questions, answers, imports, exports } = connection.tables;
    return questions === 0 && answers === 0 && imports === 1 && exports === 0;
  }, "only the factory to be held");

  const later: capnp.Promised<Counter, CounterServer> = capnp.promised(Counter);
  using promise = later.client;
  const asked = factory.ask({ counter: promise });
  later.resolve(counterFrom(9));
  await capnp.whenResolved(promise);
  assert.deepEqual(await asked, { value: 9 });
  const never = capnp.promised(Counter);
  using broken = never.client;
  never.reject(new capnp.CapnpError("overloaded", "busy"));
  assert.equal((await capnp.whenBroken(broken)).kind, "overloaded");

  const controller = new AbortController();
  const kept = factory.keep({}, { signal: controller.signal });
  controller.abort("stop");
  await assert.rejects(kept, /^stop$/);
  await served.close();
  assert.equal((await connection.closed).kind, "disconnected");
});

Deno.test("a connection keeps to each released limit", async () => {
  const large = { shape: { digest: new Uint8Array(10_000) } };
  const cases: [
    capnp.ConnectionOptions,
    capnp.ConnectionOptions,
    Parameters<Factory["keep"]>[0],
  ][] = [
    [{ limits: { questions: 3 } }, {}, {}],
    [{ limits: { exports: 3 } }, {}, { counters: range(4).map(counterFrom) }],
    [{ limits: { writeQueue: 15_000 } }, {}, large],
    [{}, { limits: { concurrentCalls: 3 } }, {}],
  ];
  for (const [client, server, params] of cases) {
    await using ends = link(capnp.pipe(), client, server);
    await assert.rejects(Promise.all(range(5).map(() => ends.factory.keep(params))), {
      kind: "overloaded",
    });
  }
  await using small = link(capnp.pipe({ limits: { messageSize: 1000 } }));
  await assert.rejects(small.factory.keep(large), capnp.BtcError);
});

Deno.test("transports take packed, traced takes interfaces, and a connection keepAlive", async () => {
  const bytesOfOneCall = async (options: capnp.FramingOptions) => {
    let size = 0;
    const up = new TransformStream<Uint8Array, Uint8Array>({
      transform(chunk, output) {
        size += chunk.length;
        output.enqueue(chunk);
      },
    });
    const down = new TransformStream<Uint8Array, Uint8Array>();
    await using ends = link([
      capnp.streamTransport({ readable: down.readable, writable: up.writable }, options),
      capnp.streamTransport({ readable: up.readable, writable: down.writable }, options),
    ]);
    assert.deepEqual(await ends.factory.next(), { value: 7 });
    return size;
  };
  assert.ok(await bytesOfOneCall({ packed: true }) < await bytesOfOneCall({}) / 2);

  const lines: string[] = [];
  const [near, far] = capnp.pipe({ packed: true });
  await using ends = link([
    capnp.traced(near, (line) => lines.push(line), { interfaces: [Counter] }),
    far,
  ]);
  await ends.factory.next();
  assert.match(lines.join("\n"), /Counter\.next/);

  for (const keepAlive of [true, false]) {
    let isAlive = true;
    const [inner] = capnp.pipe();
    const own: capnp.Transport = {
      send: (messages) => inner.send(messages),
      receive: () => inner.receive(),
      close: () => inner.close(),
      keepAlive: (alive) => isAlive = alive,
    };
    await using _connection = new capnp.Connection(own, { keepAlive });
    assert.equal(isAlive, keepAlive);
  }
});

testWith(
  "permissions",
  "dial() and listen() take their released addresses and options",
  async () => {
    using dir = tempDir();
    using bootstrap = capnp.clientOf(Factory, FACTORY);
    for (const address of [{ path: `${dir.path}/socket` }, { host: "127.0.0.1", port: 0 }]) {
      const accepted: capnp.Connection[] = [];
      const wrapped: capnp.Transport[] = [];
      const options: capnp.SocketOptions = {
        bootstrap,
        packed: true,
        limits: { messageSize: 1000 },
        wrap(transport) {
          wrapped.push(transport);
          return transport;
        },
      };
      await using listener = await capnp.listen(address, {
        ...options,
        onConnection: (each) => accepted.push(each),
      });
      await using connection = await capnp.dial(
        "path" in address ? address : { port: listener.port },
        options,
      );
      using factory = connection.bootstrap(Factory);
      assert.deepEqual(await factory.next(), { value: 7 });
      using back = accepted[0].bootstrap(Factory);
      assert.deepEqual(await back.next(), { value: 7 });
      assert.ok(listener.connections.has(accepted[0]));
      assert.equal(wrapped.length, 2);
      await assert.rejects(
        factory.keep({ shape: { digest: new Uint8Array(2000) } }),
        capnp.BtcError,
      );
      await listener.close();
      assert.equal((await connection.closed).kind, "disconnected");
    }
  },
);
