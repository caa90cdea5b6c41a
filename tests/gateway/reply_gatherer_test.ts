import assert from "node:assert/strict";
import { ReplyGatherer } from "../../lib/gateway/reply_gatherer.ts";
import { range } from "../support/helpers.ts";

/** Lets all that is ready run, and no timer. */
async function settle() {
  for (const _ of range(20)) await undefined;
}

Deno.test("replies are held while more are coming, and go with the last one", async () => {
  const gatherer = new ReplyGatherer();
  const gone: string[] = [];
  for (const name of ["first", "second"]) gatherer.wait(true).then(() => gone.push(name));
  await settle();
  assert.equal(gone.length, 0);

  gatherer.wait(false).then(() => gone.push("last"));
  await settle();
  assert.deepEqual(gone.toSorted(), ["first", "last", "second"]);
});

Deno.test("a held reply goes even if no other ever comes", async () => {
  const gatherer = new ReplyGatherer();
  let count = 0;
  for (const _ of range(2)) await gatherer.wait(true).then(() => count++);
  assert.equal(count, 2);
});
