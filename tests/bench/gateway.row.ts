// The gateway is a process of its own, as in use, and writes its log to a file.

import assert from "node:assert/strict";
import { connect, RevokedError, type RpcClient } from "../../mod.ts";
import { GatewayFolder } from "../../lib/gateway/folder.ts";
import type { RegtestNode } from "../../lib/testing/mod.ts";
import { btc, btcCommand, start } from "../support/cli.ts";
import { failure, lines, range, take } from "../support/helpers.ts";
import { repoPath, tempDir } from "../support/needs.ts";
import {
  cpuTime,
  growth,
  interleave,
  processFigure,
  rate,
  report,
  sampleOf,
  target,
} from "./harness.ts";
import { firstNode, mineFullBlocks } from "./nodes.ts";

const FLOOD_SECONDS = 60;

async function serve(regtest: RegtestNode) {
  const dir = tempDir();
  const folder = ["--dir", `${dir.path}/gateway`];
  const words = ["gateway", "serve", ...folder, "--listen", "127.0.0.1:0", ...regtest.flags];
  const child = start(["sh", "-c", 'exec "$@" > log', "sh", ...btcCommand(), ...words], {
    cwd: dir.path,
  });
  assert.match((await take(lines(child.stderr), 1))[0], /^listening/);
  return {
    pid: child.pid,
    grant: async (name: string, ...flags: string[]) =>
      (await btc(["gateway", "grant", name, ...folder, "--allow", "read", ...flags])).stdout.trim(),
    revoke: (name: string) => new GatewayFolder(folder[1]).revoke(name),
    async [Symbol.asyncDispose]() {
      child.kill();
      await child.status;
      dir[Symbol.dispose]();
    },
  };
}

type Served = Awaited<ReturnType<typeof serve>>;

async function compare(regtest: RegtestNode, gateway: Served, remote: RpcClient, full: string) {
  const hashes = await regtest.mine(100);
  const count = await regtest.client.call("getblockcount");
  const block = await regtest.client.call("getblock", [full, 0]);
  const hashAt = (index: number) => hashes[index % hashes.length];
  const described = (method: string) => async (node: RpcClient, index: number) =>
    (await node.call(method, [hashAt(index)]) as { hash: string }).hash === hashAt(index);
  const counted = async (node: RpcClient) => await node.call("getblockcount") === count;
  const rows: [string, number, number, (node: RpcClient, index: number) => Promise<boolean>][] = [
    ["500 concurrent getblockcount", 500, 10, counted],
    ["500 concurrent getblockheader", 500, 4, described("getblockheader")],
    ["100 concurrent getblock, which are not joined", 100, 4, described("getblock")],
    [
      "8 concurrent full blocks",
      8,
      1,
      async (node) => await node.call("getblock", [full, 0]) === block,
    ],
    ["One call at a time", 1, 300, counted],
  ];
  const pids = [Deno.pid, regtest.pid, gateway.pid];
  const allCpu = () => pids.reduce((sum, pid) => sum + cpuTime(pid), 0);
  for (const [work, atOnce, turns, read] of rows) {
    const cpu = { direct: 0, gateway: 0 };
    const contender = (name: keyof typeof cpu, node: RpcClient) => async () => {
      cpu[name] -= allCpu();
      const perSecond = await rate(atOnce * turns, async () => {
        for (let turn = 0; turn < turns; turn++) {
          const checks = await Promise.all(range(atOnce).map((index) => read(node, index)));
          assert.ok(checks.every(Boolean));
        }
      });
      cpu[name] += allCpu();
      return perSecond;
    };
    const contenders = {
      direct: contender("direct", regtest.client),
      gateway: contender("gateway", remote),
    };
    // A gateway runs for long, and its code takes some thousands of calls to be compiled.
    const early = await interleave(contenders, 21);
    cpu.direct = cpu.gateway = 0;
    const samples = await interleave(contenders, 41);
    report(work, "calls/s", samples);
    const earlyRatio = early.gateway.median / early.direct.median;
    console.log(`  While warming up, of the direct rate: ${earlyRatio.toFixed(2)}`);
    console.log(
      `  CPU time of all processes, direct over gateway: ${(cpu.direct / cpu.gateway).toFixed(2)}`,
    );
    const ratio = samples.gateway.median / samples.direct.median;
    if (atOnce > 1) target("of the direct rate", ratio, { atLeast: 0.5 });
  }
}

/** Calls one at a time for so many seconds, and gives the milliseconds of each call. */
async function latencies(node: RpcClient, seconds: number, between: () => void = () => {}) {
  const times = [];
  for (const end = performance.now() + seconds * 1000; performance.now() < end; between()) {
    const startedAt = performance.now();
    assert.equal(typeof await node.call("getblockcount"), "number");
    times.push(performance.now() - startedAt);
  }
  return times;
}

async function flood(gateway: Served, remote: RpcClient, full: string) {
  const quiet = await latencies(remote, 2);
  const script = [repoPath("tests/bench/gateway_flood.ts"), await gateway.grant("flood"), full];
  const flooder = start([
    Deno.execPath(),
    "run",
    "-qA",
    "--config",
    repoPath("deno.json"),
    ...script,
  ]);
  const flooded: number[] = [];
  const peaks: number[] = [];
  for (const _ of range(6)) {
    let peak = 0;
    const look = () => peak = Math.max(peak, processFigure(gateway.pid, "VmRSS"));
    for (const time of await latencies(remote, FLOOD_SECONDS / 6, look)) flooded.push(time);
    peaks.push(Math.round(peak));
  }
  await flooder.stdin.close();
  const { code, stdout, stderr } = await flooder.output();
  assert.equal(code, 0, new TextDecoder().decode(stderr));

  report("A call of one grant, while another floods", "ms", {
    quiet: sampleOf(quiet),
    flooded: sampleOf(flooded),
  });
  const slowest = Math.round(flooded.reduce((most, time) => Math.max(most, time)));
  console.log(`  ${flooded.length} calls and no failure; the slowest took ${slowest} ms`);
  console.log(`  The flood's requests: ${new TextDecoder().decode(stdout).trim()}`);
  console.log(`  The gateway's peak of resident memory in each sixth: ${peaks.join(", ")} MiB`);
  const [early, late] = [peaks.slice(0, 3), peaks.slice(3)].map((half) => Math.max(...half));
  growth("from the first half to the second", "MiB", early, late, early / 10);
}

async function revocations(gateway: Served) {
  const times = [];
  for (const name of range(7).map((index) => `brief${index}`)) {
    await using node = await connect({ url: await gateway.grant(name) });
    const waiting = failure(node.call("waitfornewblock"));
    await node.call("uptime");
    const startedAt = performance.now();
    await gateway.revoke(name);
    assert.ok(await waiting instanceof RevokedError);
    times.push(performance.now() - startedAt);
  }
  report("From a revocation to the end of an open wait", "ms", { gateway: sampleOf(times) });
  target("the slowest, in seconds", Math.max(...times) / 1000, { atMost: 1 });
}

export default async function () {
  await using regtest = await firstNode("31.99", "knots");
  if (!regtest) return;
  const [full] = await mineFullBlocks(regtest, 1);
  await using gateway = await serve(regtest);
  await using remote = await connect({
    url: await gateway.grant("reader", "--bandwidth", "0"),
    retries: 0,
  });
  await compare(regtest, gateway, remote, full);
  await revocations(gateway);
  await flood(gateway, remote, full);
}
