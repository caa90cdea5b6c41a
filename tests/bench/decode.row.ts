import assert from "node:assert/strict";
import process from "node:process";
import * as btc from "../../mod.ts";
import { BASELINE, loadBaseline } from "./baseline.ts";
import { startWithFullBlocks } from "./full_blocks.ts";
import { interleave, report, target } from "./harness.ts";

const collectGarbage = () => (globalThis as unknown as { gc(): void }).gc();

function cpuTimeOf(work: () => unknown) {
  const before = process.cpuUsage();
  work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000;
}

/**
 * The milliseconds of CPU that `work` costs. It pays for its garbage, and leaves none to the next.
 * What a collection costs when there is no garbage is the benchmark's own, and is taken off.
 */
const costOf = (work: () => unknown) =>
  cpuTimeOf(work) + cpuTimeOf(collectGarbage) - cpuTimeOf(collectGarbage);

export default async function () {
  using baseline = await loadBaseline();
  if (!baseline) return;
  await using regtest = await startWithFullBlocks();
  if (!regtest) return;
  const blocks: Uint8Array[] = [];
  for (const { hash } of regtest.blocks) {
    blocks.push(btc.decodeHex(await regtest.client.call("getblock", [hash, 0]) as string));
  }

  /** Times one job on each of `inputs`, today and as released, and gives how much faster it is. */
  const compare = async <T>(
    work: string,
    inputs: T[],
    job: (code: typeof btc, input: T) => unknown,
  ) => {
    assert.deepEqual(job(btc, inputs[0]), job(baseline.btc, inputs[0]));
    const round = (code: typeof btc) => () => {
      const total = costOf(() => inputs.forEach((input) => job(code, input)));
      return Promise.resolve(total / inputs.length);
    };
    const times = await interleave({ [BASELINE]: round(baseline.btc), btc: round(btc) }, 21);
    report(work, "ms of CPU", times);
    return times[BASELINE].median / times.btc.median;
  };

  const decoding = await compare(
    "decodeBlock of a full block",
    blocks,
    (code, block) => code.decodeBlock(block),
  );
  target(`times ${BASELINE}`, decoding, { atLeast: 2.5 });

  const scripts = blocks.slice(0, 4).map((block) =>
    btc.decodeBlock(block).transactions.slice(1).flatMap(({ outputs }) =>
      outputs.map(({ script }) => script)
    )
  );
  const writing = await compare(
    "scriptToAddress for each of its outputs",
    scripts,
    (code, list) => list.map((script) => code.scriptToAddress(script, "main")),
  );
  target(`times ${BASELINE}`, writing, { atLeast: 4 });

  const addresses = scripts.map((list) =>
    list.map((script) => btc.scriptToAddress(script, "main")!)
  );
  await compare(
    "addressToScript for each of them",
    addresses,
    (code, list) => list.map((address) => code.addressToScript(address, "main")),
  );
}
