// Each job at a size and at ten times that, in a process of its own.

import assert from "node:assert/strict";
import process from "node:process";
import { connect, followChain, generate } from "../../mod.ts";
import { run } from "../support/cli.ts";
import { range } from "../support/helpers.ts";
import { repoPath, tempDir } from "../support/needs.ts";
import { processFigure, sampleOf, target } from "./harness.ts";
import { firstNode } from "./nodes.ts";

/** The CPU time of all our threads, the collector's too, and none of the node's. */
const ownTime = () => process.cpuUsage().user + process.cpuUsage().system;

const JOBS: Record<string, (scale: number, folder: string, flags: string[]) => Promise<unknown>> = {
  spec: (scale, folder) => generate(`${folder}/${scale}.json`, `${folder}/out`, "31"),
  async batch(scale, _, flags) {
    const results = await (await connect({ flags })).batch((host) =>
      range(10_000 * scale).map((at) => host.call("getblockhash", [at % 500]))
    );
    assert.ok(results.every(({ status }) => status === "fulfilled"));
  },
  async "concurrent calls"(scale, _, flags) {
    const node = await connect({ flags });
    assert.equal(
      new Set(
        await Promise.all(range(10_000 * scale).map((at) => node.call("getblockhash", [at % 500]))),
      ).size,
      500,
    );
  },
  async reply(scale, _, flags) {
    const text = "x".repeat(2_000_000 * scale);
    assert.ok((await (await connect({ flags })).call("echo", [text]) as string[])[0] === text);
  },
  async chain(scale, _, flags) {
    for await (
      const { height } of followChain(await connect({ flags }), { from: 0, blocks: "raw" })
    ) if (height === 500 * scale) break;
  },
};

export default async function () {
  await using regtest = await firstNode("31.99", "knots");
  if (!regtest) return;
  using dir = tempDir();
  await regtest.mine(5000);
  const spec = JSON.parse(Deno.readTextFileSync(repoPath("specs/v31_1_0_openrpc.json")));
  for (const scale of [1, 10]) {
    const methods = range(scale).flatMap((copy) =>
      spec.methods.map((each: { name: string }) => ({ ...each, name: each.name + (copy || "") }))
    );
    Deno.writeTextFileSync(`${dir.path}/${scale}.json`, JSON.stringify({ ...spec, methods }));
  }
  console.log("At ten times the size");
  for (const job of Object.keys(JOBS)) {
    const runs: number[][][] = [[], []];
    for (const _ of range(11)) {
      for (const [at, scale] of ["1", "10"].entries()) {
        const args = [import.meta.filename!, job, scale, dir.path, ...regtest.flags];
        runs[at].push(JSON.parse((await run([Deno.execPath(), "run", "-A", ...args])).stdout));
      }
    }
    for (const [at, name] of ["time", "our CPU time", "rise in peak memory"].entries()) {
      const [small, large] = runs.map((each) => sampleOf(each.map((run) => run[at])).median);
      target(`${job}, ${name}`, large / small, { atMost: 10 });
    }
  }
}

if (import.meta.main) {
  const [job, scale, folder, ...flags] = Deno.args;
  const figures = (
    memory: string,
  ) => [performance.now(), ownTime(), processFigure(Deno.pid, memory)];
  const before = figures("VmRSS");
  await JOBS[job](Number(scale), folder, flags);
  console.log(JSON.stringify(figures("VmHWM").map((figure, at) => figure - before[at])));
}
