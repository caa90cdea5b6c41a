import assert from "node:assert/strict";
import {
  anyPointer,
  clientOf,
  Connection,
  type ConnectionOptions,
  dial,
  listen,
  pipe,
  promised,
  streamTransport,
  traced,
  whenBroken,
} from "../../lib/capnp/mod.ts";
import { delay, eventually, failure, range } from "../support/helpers.ts";
import { testWith } from "../support/needs.ts";
import { Counter, Service } from "./fixtures/peer.ts";
import { Store } from "./fixtures/values.ts";
import { CASES, counter, service } from "./service.ts";

function joined(serving: ConnectionOptions = {}, calling: ConnectionOptions = {}, ends = pipe()) {
  using bootstrap = service();
  const server = new Connection(ends[0], { bootstrap, ...serving });
  const client = new Connection(ends[1], calling);
  const dispose = async () => void await Promise.all([client.close(), server.close()]);
  return { server, client, remote: client.bootstrap(Service), [Symbol.asyncDispose]: dispose };
}

for (const packed of [false, true]) {
  for (const [name, check] of Object.entries(CASES)) {
    Deno.test(`two ${packed ? "packed " : ""}connections handle ${name}, and keep nothing`, async () => {
      await using pair = joined({}, {}, pipe({ packed }));
      await check(pair.remote);
      pair.remote[Symbol.dispose]();
      await eventually(() =>
        [pair.client, pair.server].every(({ tables }) =>
          Object.values(tables).every((size) => size === 0)
        )
      );
    });
  }
}

testWith(
  "permissions",
  "listen and dial work over TCP, and closing breaks the capabilities",
  async () => {
    using bootstrap = service();
    const listener = await listen({ port: 0 }, { bootstrap });
    await using connection = await dial({ port: listener.port });
    using remote = connection.bootstrap(Service);
    assert.deepEqual(await remote.add({ a: 2n ** 62n, b: -1 }), { sum: 2n ** 62n - 1n });
    const [hanging, broken] = [failure(remote.hang()), whenBroken(remote)];
    await listener.close();
    assert.deepEqual([(await hanging).kind, (await hanging).sent], ["disconnected", true]);
    assert.equal((await broken).kind, "disconnected");
    assert.equal((await failure(remote.stats())).sent, false);
  },
);

Deno.test("a server refuses calls beyond its bound, and goes on reading", async () => {
  await using pair = joined({ limits: { concurrentCalls: 3 } });
  const controller = new AbortController();
  const hanging = range(3).map(() => failure(pair.remote.hang({}, controller)));
  assert.equal((await failure(pair.remote.stats())).kind, "overloaded");
  controller.abort();
  await Promise.all(hanging);
  await eventually(async () => (await pair.remote.stats()).canceled === 3);
});

Deno.test("a call past a limit of ours fails alone", async () => {
  await using pair = joined({}, { limits: { messageSize: 4096, questions: 4, exports: 1 } });
  const { remote } = pair;
  await remote.stats();
  assert.match(
    (await failure(remote.reverse({ chunks: [new Uint8Array(5000)] }))).message,
    /limit is 4096/,
  );
  const never = new Promise<never>(() => {});
  const held = failure(remote.callBack({ counter: never, times: 1 }));
  assert.match((await failure(remote.echo({ counter: counter() }))).message, /over 1 capabilities/);
  const outcomes = await Promise.allSettled(range(4).map(() => remote.stats()));
  assert.deepEqual(outcomes.map(({ status }) => status), [
    "fulfilled",
    "fulfilled",
    "fulfilled",
    "rejected",
  ]);
  await pair.client.close();
  assert.equal((await held).kind, "disconnected");
});

Deno.test("a message past the receiver's limit ends in an Abort that says so", async () => {
  await using pair = joined({ limits: { messageSize: 4096 } });
  const error = await failure(pair.remote.reverse({ chunks: [new Uint8Array(5000)] }));
  assert.match(error.message, /The peer aborted: .* over 4096 bytes/);
});

Deno.test("writes wait for a slow reader, and a full queue refuses calls", async () => {
  const [ours, theirs] = pipe();
  const client = new Connection(ours, { limits: { writeQueue: 10_000 } });
  using remote = client.bootstrap(Service);
  const first = remote.reverse({ chunks: [new Uint8Array(20_000)] });
  assert.equal(await Promise.race([client.drain().then(() => "drained"), delay(20)]), undefined);
  assert.equal((await failure(remote.stats())).kind, "overloaded");
  using bootstrap = service();
  await using _server = new Connection(theirs, { bootstrap });
  await client.drain();
  assert.equal((await first).chunks[0].length, 20_000);
  await client.close();
});

Deno.test("a wrong parameter is named, and nothing is sent", async () => {
  const [serving, calling] = pipe();
  const log: string[] = [];
  const watched = traced(calling, (line) => log.push(line), { interfaces: [Service] });
  await using pair = joined({}, {}, [serving, watched]);
  assert.match(
    (await failure(pair.remote.add({ a: 0.5 }))).message,
    /Service.addParams.a: expected a bigint/,
  );
  assert.match((await failure(pair.remote.add({ c: 1 } as never))).message, /it has no field c/);
  await pair.remote.stats();
  const methodsSent = log.flatMap((line) => /^-> call .*: Service\.(\w+)/.exec(line)?.[1] ?? []);
  assert.deepEqual(methodsSent, ["stats"]);
});

Deno.test("a promise that resolves to itself breaks", async () => {
  const { client, resolve } = promised(Counter);
  resolve(client);
  assert.match((await failure(client.next())).message, /itself/);
});

Deno.test("a capability travels inside an AnyPointer, and a method may be named then", async () => {
  using store = clientOf(Store("any"), {
    get: () => ({ value: anyPointer(Counter, counter()) }),
    then_() {},
  });
  using value = (await store.get()).value!;
  using inner = value.as(Counter)!;
  assert.deepEqual(await inner.next(), { value: 0 });
  assert.deepEqual(await (await store).then_(), {});
});

Deno.test("a trace names calls and values, and a tail call's results stay at home", async () => {
  const [ends, log] = [pipe(), [] as string[]];
  const watched = traced(ends[1], (line) => log.push(line), { interfaces: [Service, Counter] });
  await using pair = joined({}, {}, [ends[0], watched]);
  await pair.remote.add({ a: 1, b: 2 });
  await pair.remote.tail({ counter: counter() });
  assert.ok(log.includes("-> call #1 on answer 0: Service.add(a: 1, b: 2)"), log.join("\n"));
  assert.ok(log.includes("<- return #1 (sum: 3)"));
  assert.match(
    log.join("\n"),
    /<- call #0 \(tail\) on cap 0: Counter.next[^]*takeFromOtherQuestion #0/,
  );
});

Deno.test("a stream may transfer the chunks that it is given", async () => {
  const [there, back] = [0, 1].map(() =>
    new TransformStream<Uint8Array<ArrayBuffer>, Uint8Array>({
      transform: (chunk, out) => out.enqueue(structuredClone(chunk, { transfer: [chunk.buffer] })),
    })
  );
  await using pair = joined({}, {}, [
    streamTransport({ readable: back.readable, writable: there.writable }),
    streamTransport({ readable: there.readable, writable: back.writable }),
  ]);
  const calls = [1, 2, 3].map((a) => pair.remote.add({ a, b: a }));
  const { chunks } = await pair.remote.reverse({ chunks: [new Uint8Array(70_000)] });
  assert.deepEqual((await Promise.all(calls)).map(({ sum }) => sum), [2n, 4n, 6n]);
  assert.equal(chunks[0].length, 70_000);
});
