import * as fc from "fast-check";
import assert from "node:assert/strict";
import { prefetch } from "../../lib/bitcoin/prefetch.ts";
import { range, seeded } from "../support/helpers.ts";

const MAX_BLOCK_BYTES = 4_000_000;
const LARGEST_BLOCK = new Uint8Array(MAX_BLOCK_BYTES);

const blockSizes = fc.array(fc.constantFrom(250, 250, 250, 100_000, MAX_BLOCK_BYTES), {
  maxLength: 200,
  size: "max",
});
const limits = fc.record({
  bytes: fc.integer({ min: 1, max: 70 * MAX_BLOCK_BYTES }),
  requests: fc.integer({ min: 1, max: 4 }),
  group: fc.integer({ min: 1, max: 64 }),
});

Deno.test("prefetch() fetches each block once, in order, and within its limits", () =>
  fc.assert(
    fc.asyncProperty(blockSizes, limits, async (sizes, limits) => {
      const fetched: number[] = [];
      const taken: number[] = [];
      /** The last key of each request. */
      const lastKeys: number[] = [];
      function fetch(keys: number[]) {
        fetched.push(...keys);
        lastKeys.push(keys.at(-1)!);
        const ahead = fetched.length - taken.length;
        assert.ok(ahead === 1 || ahead * MAX_BLOCK_BYTES <= limits.bytes);
        assert.ok(lastKeys.filter((key) => key >= taken.length).length <= limits.requests);
        assert.ok(keys.length <= limits.group);
        const blocks = keys.map((key) => ({ key, data: LARGEST_BLOCK.subarray(0, sizes[key]) }));
        return Promise.resolve(blocks);
      }
      for await (const { key } of prefetch(range(sizes.length), fetch, limits)) taken.push(key);
      assert.deepEqual(taken, range(sizes.length));
      assert.deepEqual(fetched, taken);
    }),
    seeded(200),
  ));
