// Our side of fixtures/peer.capnp, and what a client expects of either side's.

import assert from "node:assert/strict";
import {
  CapnpError,
  cast,
  clientOf,
  dup,
  type ExceptionKind,
  type Promised,
  promised,
  whenBroken,
  whenResolved,
} from "../../lib/capnp/mod.ts";
import { eventually, failure, range } from "../support/helpers.ts";
import { Counter, type CounterServer, Named, type NamedServer, Service } from "./fixtures/peer.ts";

export function counter(onDispose = () => {}): NamedServer {
  let count = 0;
  return {
    next({ expected }) {
      if (expected !== count) throw new Error("out of order");
      return { value: count++ };
    },
    name: () => ({ name: "counter" }),
    [Symbol.dispose]: onDispose,
  };
}

export function service() {
  const stats = { canceled: 0, counters: 0 };
  let promise: Promised<Counter, CounterServer>;
  let named = 0;
  return clientOf(Service, {
    add: ({ a, b }) => ({ sum: a + b }),
    makeCounter() {
      stats.counters++;
      const name = () => ({ name: (named++, "counter") });
      return { box: { item: { ...counter(() => stats.counters--), name } } };
    },
    async callBack({ counter, times }) {
      const values = await Promise.all(
        range(Math.min(times, 100)).map((expected) => counter!.next({ expected })),
      );
      return { last: values.at(-1)!.value };
    },
    echo: ({ counter }) => ({ counter }),
    async isOwn({ counter }) {
      // One of our own answers in a few microtasks. The peer's would take a trip.
      const before = named;
      using asNamed = cast(counter!, Named);
      asNamed.name().catch(() => {});
      for (const _ of range(3)) await undefined;
      return { own: named > before };
    },
    hang: (_, { signal }) =>
      new Promise((_, reject) => signal.onabort = () => reject(stats.canceled++)),
    stats: () => stats,
    fail({ kind, reason }) {
      throw new CapnpError(kind as ExceptionKind, reason);
    },
    reverse: ({ chunks }) => ({ chunks: chunks.toReversed() }),
    tail: ({ counter }, call) => call.tailCall(counter!, "next", { expected: 0 }),
    promise: (_, call) => ({ counter: call.defer((promise = promised(Counter)).client) }),
    fulfil: ({ counter }) =>
      counter ? promise.resolve(counter) : promise.reject(new Error("broken promise")),
  });
}

/**
 * Makes one call in each microtask until long after `client` could have resolved, and one more once
 * it has. Some calls are then on their way to the peer at the moment when the route gets shorter.
 */
async function callWhileResolving(client: Counter) {
  const count = 300;
  const calls: Promise<unknown>[] = [];
  for (const expected of range(count)) {
    calls.push(client.next({ expected }).catch((error) => error.message));
    await undefined;
  }
  await whenResolved(client);
  calls.push(client.next({ expected: count }));
  assert.deepEqual(await Promise.all(calls), range(count + 1).map((value) => ({ value })));
}

export const CASES: Record<string, (service: Service) => Promise<void>> = {
  async "pipelining and an inherited method"(service) {
    const made = service.makeCounter();
    using item = made.pipeline.box.item;
    const values = await Promise.all([item.next({ expected: 0 }), item.next({ expected: 1 })]);
    assert.deepEqual(values, [{ value: 0 }, { value: 1 }]);
    assert.equal((await made).box!.item, item);
    assert.deepEqual(await item.name(), { name: "counter" });
  },
  async callbacks(service) {
    assert.deepEqual(await service.callBack({ counter: counter(), times: 5 }), { last: 4 });
  },
  async "a capability sent back to its owner"(service) {
    using item = service.makeCounter().pipeline.box.item;
    await whenResolved(item);
    assert.deepEqual(await service.isOwn({ counter: item }), { own: true });
    assert.deepEqual(await service.isOwn({ counter: counter() }), { own: false });
  },
  async "release of the last reference"(service) {
    await eventually(async () => (await service.stats()).counters === 0);
    const { box } = await service.makeCounter();
    const copy = dup(box!.item!);
    box!.item![Symbol.dispose]();
    assert.deepEqual(await copy.next(), { value: 0 });
    assert.equal((await service.stats()).counters, 1);
    copy[Symbol.dispose]();
    await eventually(async () => (await service.stats()).counters === 0);
  },
  async "order across the embargo of a Return"(service) {
    const echoed = service.echo({ counter: counter() });
    using piped = echoed.pipeline.counter;
    const calls = range(20).map((expected) => piped.next({ expected }));
    await echoed;
    assert.deepEqual(await piped.next({ expected: 20 }), { value: 20 });
    await Promise.all(calls);
  },
  async "order across the embargo of a Resolve"(service) {
    using promise = (await service.promise()).counter!;
    const calls: Promise<unknown>[] = [
      service.fulfil({ counter: counter() }),
      promise.next({ expected: 0 }),
    ];
    await whenResolved(promise);
    assert.deepEqual(await promise.next({ expected: 1 }), { value: 1 });
    await Promise.all(calls);
  },
  async "order of the calls in flight at a Return"(service) {
    using piped = service.echo({ counter: counter() }).pipeline.counter;
    await callWhileResolving(piped);
  },
  async "order of the calls in flight at a Resolve"(service) {
    using promise = (await service.promise()).counter!;
    await Promise.all([service.fulfil({ counter: counter() }), callWhileResolving(promise)]);
  },
  async "a promise of ours that resolves later"(service) {
    const { promise, resolve } = Promise.withResolvers<CounterServer>();
    const called = service.callBack({ counter: promise, times: 3 });
    await service.stats();
    resolve(counter());
    assert.deepEqual(await called, { last: 2 });
  },
  async "a broken promise"(service) {
    using promise = (await service.promise()).counter!;
    const [call, broken] = [failure(promise.next()), whenBroken(promise)];
    await service.fulfil();
    assert.match((await call).message, /broken promise/);
    assert.match((await broken).message, /broken promise/);
  },
  async "a tail call"(service) {
    assert.deepEqual(await service.tail({ counter: counter() }), { value: 0 });
  },
  async cancellation(service) {
    const [controller, before] = [new AbortController(), (await service.stats()).canceled];
    const hanging = failure(service.hang({}, { signal: controller.signal }));
    await service.stats();
    controller.abort("enough");
    assert.equal(await hanging, "enough");
    await eventually(async () => (await service.stats()).canceled === before + 1);
  },
  async exceptions(service) {
    for (const kind of ["failed", "overloaded", "disconnected", "unimplemented"] as const) {
      const error = await failure(service.fail({ kind, reason: "as asked" }));
      assert.deepEqual([error.kind, error.message.endsWith("as asked")], [kind, true]);
    }
    assert.equal((await failure(service.missing())).kind, "unimplemented");
  },
  async "10 MiB, which C++ sends in several segments"(service) {
    const chunks = range(10).map((index) => new Uint8Array(2 ** 20).fill(index));
    const reversed = (await service.reverse({ chunks })).chunks;
    assert.ok(
      reversed.every((chunk, at) =>
        chunk.length === 2 ** 20 && chunk.every((byte) => byte === 9 - at)
      ),
    );
    assert.equal(reversed.length, 10);
  },
};
