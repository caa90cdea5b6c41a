// When ZMQ's messages may be built upon, and when the mempool has to be listed.

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { ChangeLog } from "../../lib/sources/mempool/change_log.ts";
import { MAX_NOTICES, SequenceFeed } from "../../lib/sources/zmq/feed.ts";
import { range, seeded } from "../support/helpers.ts";

const TOTALS = { size: 0, digest: "" };

const added = (number: number, counter = number) =>
  ({ type: "added", txid: `tx ${number}`, number, counter }) as const;

function feedAt(nextNumber: number) {
  const feed = new SequenceFeed();
  feed.restart(nextNumber, TOTALS);
  return feed;
}

Deno.test("whichever messages are lost, the next one that arrives puts the reader right", () => {
  const steps = fc.array(
    fc.record({ key: fc.nat(5), isLost: fc.boolean(), isMined: fc.boolean(), looks: fc.boolean() }),
    { maxLength: 40 },
  );
  fc.assert(
    fc.property(steps, fc.constantFrom(0, 2 ** 32 - 5), (steps, firstCounter) => {
      const mempool = new Set<string>();
      const feed = feedAt(1);
      let known = new Set<string>();
      let number = 1;
      let counter = firstCounter;
      for (const { key, isLost, isMined, looks } of steps) {
        const txid = `tx ${key}`;
        const type = mempool.delete(txid) ? "removed" : "added";
        if (type === "added") mempool.add(txid);
        // A mined transaction uses up a number, and has no message.
        const isAnnounced = type === "added" || !isMined;
        if (isAnnounced && !isLost) feed.push({ type, txid, number, counter });
        if (isAnnounced) counter = (counter + 1) % 2 ** 32;
        number++;
        if (!looks) continue;
        const claims = feed.take(known);
        for (const [txid, isThere] of claims ?? []) isThere ? known.add(txid) : known.delete(txid);
        if (claims === undefined) {
          known = new Set(mempool);
          feed.restart(number, TOTALS);
        }
        if (isAnnounced && !isLost) assert.deepEqual(known, mempool);
      }
    }),
    seeded(1000),
  );
});

Deno.test("a counter that passes 32 bits is no gap", () => {
  const feed = feedAt(1);
  feed.push(added(1, 2 ** 32 - 1));
  feed.push(added(2, 0));
  assert.deepEqual(feed.take(new Set()), new Map([["tx 1", true], ["tx 2", true]]));
});

Deno.test("a gap that only a block's message shows calls for a list", () => {
  const feed = feedAt(1);
  feed.push(added(1));
  feed.push({ type: "block", counter: 3 });
  assert.equal(feed.take(new Set()), undefined);
});

Deno.test("of what comes while the mempool is listed, only the later part counts", () => {
  const feed = new SequenceFeed();
  for (const number of [1, 2, 3]) feed.push(added(number));
  feed.restart(3, TOTALS);
  assert.deepEqual(feed.take(new Set(["tx 1", "tx 2"])), new Map([["tx 3", true]]));
});

Deno.test("a feed that nobody reads forgets its notices, and calls for a list", () => {
  const feed = feedAt(0);
  for (const number of range(MAX_NOTICES + 1)) feed.push(added(number));
  assert.equal(feed.take(new Set()), undefined);
});

Deno.test("the log of changes gives all since a place, or says that it has forgotten", () => {
  const log = new ChangeLog();
  for (const index of range(100_000)) log.push(`${index}`);
  assert.deepEqual(log.since(80_000), range(20_000).map((index) => `${80_000 + index}`));
  assert.deepEqual(log.since(log.end), []);
  assert.equal(log.since(59_999), undefined);
});
