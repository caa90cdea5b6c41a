// What a stream of a million addresses takes: memory, and CPU for each full block.

import assert from "node:assert/strict";
import { connect, watchAddresses } from "../../mod.ts";
import { range } from "../support/helpers.ts";
import { repoPath } from "../support/needs.ts";
import { addresses, EVENTS, from, UNIT, USED, watching } from "./address_stream.ts";
import { startWithFullBlocks } from "./full_blocks.ts";
import { interleave, liveMemory, processFigure, report, target } from "./harness.ts";

/** Runs in a process of its own, so that no other contender has raised the peak of memory. */
async function printMemory(flags: string[]) {
  await using node = await connect({ flags });
  const before = await liveMemory();
  await using stream = watchAddresses(node, { addresses: addresses(1_000_000, USED), from });
  for (let count = 0; count < EVENTS; count++) await stream.next();
  console.log("\n1,000,000 addresses, with -rest");
  const goal = { atMost: 300 };
  target("MiB that the stream holds", await liveMemory() - before, goal);
  target("MiB of the whole process at its peak", processFigure(Deno.pid, "VmHWM"), goal);
}

/** Scripts are quicker to take in than addresses are, and a block costs the same. */
function listOf(count: number) {
  const unused = range(count - USED.length).map((index) => {
    const script = new Uint8Array(22).fill(20, 1);
    for (const byte of [0, 1, 2]) script[2 + byte] = index >> (8 * byte);
    return script;
  });
  return [...USED, ...unused];
}

export default async function () {
  await using regtest = await startWithFullBlocks(["-rest"]);
  if (!regtest) return;
  const run = ["run", "-qA", "--config", repoPath("tests/deno.json"), "--v8-flags=--expose-gc"];
  const args = [...run, import.meta.filename!, ...regtest.flags];
  assert.ok((await new Deno.Command(Deno.execPath(), { args }).spawn().status).success);
  const samples = await interleave({
    "10,000": watching(regtest, listOf(10_000), EVENTS),
    "1,000,000": watching(regtest, listOf(1_000_000), EVENTS),
  }, 7);
  report("The same beside 10,000", UNIT, samples);
  target("times the cost", samples["1,000,000"].median / samples["10,000"].median, { atMost: 2 });
}

if (import.meta.main) await printMemory(Deno.args);
