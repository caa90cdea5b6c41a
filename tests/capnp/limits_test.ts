// What a peer can make a server hold or run, and callbacks that fail.

import assert from "node:assert/strict";
import { DEFAULT_LIMITS } from "../../lib/capnp/limits.ts";
import {
  clientOf,
  Connection,
  dial,
  type Limits,
  listen,
  type ListenOptions,
  pipe,
  promised,
  type Transport,
} from "../../lib/capnp/mod.ts";
import { run } from "../support/cli.ts";
import { eventually, failure, range } from "../support/helpers.ts";
import { repoPath, testWith } from "../support/needs.ts";
import { Counter, Service, type ServiceServer } from "./fixtures/peer.ts";
import { End, settle } from "./network.ts";
import { counter, service } from "./service.ts";

const MIB = 2 ** 20;
const CHUNK = new Uint8Array(MIB);

/** Joins a server to a client, whose transport `wrap` can make misbehave. */
function joined(
  handlers: ServiceServer,
  limits: Partial<Limits>,
  wrap = (transport: Transport) => transport,
) {
  const ends = pipe();
  using bootstrap = clientOf(Service, handlers);
  const server = new Connection(ends[0], { bootstrap, limits });
  const client = new Connection(wrap(ends[1]));
  return {
    server,
    remote: client.bootstrap(Service),
    async [Symbol.asyncDispose]() {
      await Promise.all([client.close(), server.close()]);
    },
  };
}

/** A client that reads nothing until `resume` is called. */
function paused() {
  const { promise, resolve } = Promise.withResolvers<void>();
  const wrap = (inner: Transport): Transport => ({
    ...inner,
    receive: () => promise.then(() => inner.receive()),
  });
  return { wrap, resume: resolve };
}

const outcomeOf = (call: Promise<unknown>): Promise<string> =>
  call.then(() => "results", (error) => `${error.kind}: ${error.message}`);

Deno.test("a peer that never reads gets no more results than writeQueue holds", async () => {
  let runs = 0;
  const { wrap, resume } = paused();
  const reverse = () => (runs++, { chunks: [CHUNK] });
  await using pair = joined({ reverse }, { writeQueue: 8 * MIB }, wrap);
  const calls = range(400).map(() => outcomeOf(pair.remote.reverse()));
  await eventually(() => pair.server.tables.answers > 400);
  assert.ok(runs <= 10, `${runs} results were made`);
  resume();
  const outcomes = await Promise.all(calls);
  assert.equal(outcomes.filter((each) => each === "results").length, runs);
  assert.equal(outcomes.filter((each) => each.startsWith("overloaded")).length, 400 - runs);
  assert.equal((await pair.remote.reverse()).chunks[0].length, MIB);
});

Deno.test("a peer that never reads and goes on calling is cut off", async () => {
  const { wrap, resume } = paused();
  await using pair = joined({ stats() {} }, { writeQueue: 10_000 }, wrap);
  const calls = range(1000).map(() => outcomeOf(pair.remote.stats()));
  // Polling keeps the process alive, which a pipe in memory does not.
  let reason = "";
  pair.server.closed.then(({ message }) => reason = message);
  assert.match(await eventually(() => reason), /it sends but does not read/);
  resume();
  await pair[Symbol.asyncDispose]();
  await Promise.all(calls);
});

Deno.test("results that come late for such a peer are dropped, and their calls say so", async () => {
  const allowed = Promise.withResolvers<void>();
  let runs = 0;
  async function reverse() {
    runs++;
    await allowed.promise;
    return { chunks: [CHUNK] };
  }
  const { wrap, resume } = paused();
  await using pair = joined({ reverse }, { writeQueue: 8 * MIB }, wrap);
  const calls = range(100).map(() => outcomeOf(pair.remote.reverse()));
  await eventually(() => runs === 100);
  allowed.resolve();
  resume();
  const outcomes = await Promise.all(calls);
  const kept = outcomes.filter((each) => each === "results").length;
  assert.ok(kept >= 8 && kept <= 18, `${kept} results were kept`);
  assert.equal(outcomes.filter((each) => /^failed: The call ran/.test(each)).length, 100 - kept);
});

Deno.test("results that are freed before their Finish still lead to their capabilities", async () => {
  using bootstrap = clientOf(Service, {
    reverse: () => ({ chunks: [CHUNK] }),
    makeCounter: () => ({ box: { item: counter() } }),
  });
  const [server, client] = [new End(bootstrap), new End()];
  using remote = client.bootstrap(Service);
  const call = remote.reverse();
  const made = remote.makeCounter();
  while (client.deliverTo(server));
  await eventually(() => server.outbox.length === 3);
  // The Returns have been sent, and no Finish has come. A pipelined call must still find its way.
  using item = made.pipeline.box.item;
  const next = item.next();
  await settle(server, client);
  assert.deepEqual([(await call).chunks[0].length, (await next).value], [MIB, 0]);
});

testWith("permissions", "results are not held for a peer that never sends Finish", async () => {
  const program = repoPath("tests/capnp/held_memory.ts");
  const flags = ["--no-config", "--no-lock", "--v8-flags=--expose-gc"];
  const { code, stdout, stderr } = await run([Deno.execPath(), "run", ...flags, program]);
  assert.equal(code, 0, stderr);
  const [atOnce, late] = JSON.parse(stdout);
  assert.ok(atOnce < 32 && late < 32, `These MiB are held: ${stdout}`);
});

Deno.test("a call that is canceled counts until its handler has ended", async () => {
  const allowed = Promise.withResolvers<void>();
  let runs = 0;
  const hang = () => (runs++, allowed.promise);
  await using pair = joined({ hang, stats() {} }, { concurrentCalls: 100 });
  await pair.remote.stats();
  for (const _ of range(5000)) {
    const controller = new AbortController();
    pair.remote.hang({}, controller).catch(() => {});
    controller.abort();
  }
  assert.equal((await failure(pair.remote.stats())).kind, "overloaded");
  assert.equal(runs, 100);
  allowed.resolve();
  await eventually(async () => await outcomeOf(pair.remote.stats()) === "results");
});

Deno.test("the parameters of running calls stay within callBytes", async () => {
  const allowed = Promise.withResolvers<void>();
  let runs = 0;
  const reverse = () => (runs++, allowed.promise);
  await using pair = joined({ reverse }, { callBytes: 4.5 * MIB });
  const calls = range(10).map(() => outcomeOf(pair.remote.reverse({ chunks: [CHUNK] })));
  assert.match(await calls[9], /^overloaded: The calls that are running hold over/);
  assert.equal(runs, 4);
  allowed.resolve();
  await Promise.all(calls);
  await pair.remote.reverse({ chunks: range(6).map(() => CHUNK) });
});

Deno.test("thousands of calls that are pipelined on each other end without deep recursion", async () => {
  const first = promised(Counter);
  await using pair = joined({ echo: ({ counter }) => ({ counter }) }, {});
  let last = first.client;
  const clients = range(3000).map(() =>
    last = pair.remote.echo({ counter: last }).pipeline.counter
  );
  const call = failure(last.next());
  await pair.server.close();
  first.reject(new Error("too late"));
  assert.equal((await call).kind, "disconnected");
  for (const client of [first.client, ...clients]) client[Symbol.dispose]();
});

Deno.test("promises that resolve to each other in a ring break", async () => {
  const ring = range(3).map(() => promised(Counter));
  const waiting = failure(ring[0].client.next());
  ring.forEach(({ resolve }, index) => resolve(ring[(index + 1) % ring.length].client));
  assert.match((await waiting).message, /resolved to itself/);

  await using pair = joined({ echo: ({ counter }) => ({ counter }) }, {});
  const { client, resolve } = promised(Counter);
  using echoed = pair.remote.echo({ counter: client }).pipeline.counter;
  resolve(echoed);
  assert.match((await failure(client.next())).message, /resolved to itself/);
});

const FAILING_CALLBACKS: Record<string, (fail: () => void) => ListenOptions> = {
  "an onConnection that throws": (fail) => ({ onConnection: fail }),
  "an onConnection that rejects": (fail) => ({ onConnection: () => Promise.resolve().then(fail) }),
  "a wrap that throws": (fail) => ({ wrap: (transport) => (fail(), transport) }),
};

for (const [name, optionsWith] of Object.entries(FAILING_CALLBACKS)) {
  testWith("permissions", `listen() with ${name} drops that one connection`, async () => {
    let count = 0;
    const options = optionsWith(() => assert.ok(count++ > 0));
    using bootstrap = service();
    await using listener = await listen({ port: 0 }, { bootstrap, ...options });
    await using dropped = await dial({ port: listener.port }, { keepAlive: true });
    assert.equal((await dropped.closed).kind, "disconnected");
    await using served = await dial({ port: listener.port });
    using remote = served.bootstrap(Service);
    assert.deepEqual(await remote.add({ a: 1, b: 2 }), { sum: 3n });
  });
}

Deno.test("listen() refuses each limit that is not above zero", async () => {
  for (const name of Object.keys(DEFAULT_LIMITS)) {
    for (const value of [0, -1, NaN]) {
      const error = await failure(listen({ port: 0 }, { limits: { [name]: value } }));
      assert.match(error.message, new RegExp(`${name} must be a number`));
    }
  }
});
