import assert from "node:assert/strict";
import { connect } from "../../mod.ts";
import { run } from "../support/cli.ts";
import { interleave, processFigure, report, target } from "./harness.ts";
import { bareSocket, firstNode, mineFullBlocks } from "./nodes.ts";

/** The small objects that each round of the memory row holds more than the last. */
const BALLAST_STEP = 5000;

async function read(who: string, port: number, cookieFile: string, hash: string) {
  await using client = who === "bare"
    ? await bareSocket({ port, cookieFile })
    : await connect({ url: `http://127.0.0.1:${port}`, cookieFile });
  assert.equal((await client.call("getblock", [hash, 2])).tx.length, 7001);
}

export default async function () {
  await using regtest = await firstNode("31.99", "knots");
  if (!regtest) return;
  const [hash] = await mineFullBlocks(regtest, 1);
  const { port, cookieFile } = regtest;
  const times = await interleave({
    bare: () => read("bare", port, cookieFile, hash),
    btc: () => read("btc", port, cookieFile, hash),
  }, 41);
  report("getblock 2 of a full block", "ms", times);
  target("of a bare read and JSON.parse", times.btc.median / times.bare.median, { atMost: 1.2 });
  // The rise depends by several MiB on when V8 collects, so each round starts with a fuller heap.
  const peak = (who: string) => {
    let ballast = 0;
    return async () => {
      const args = [who, `${port}`, cookieFile, hash, `${ballast}`];
      ballast += BALLAST_STEP;
      const { stdout } = await run([Deno.execPath(), "run", "-A", import.meta.filename!, ...args]);
      return Number(stdout);
    };
  };
  const peaks = await interleave({ bare: peak("bare"), btc: peak("btc") }, 25);
  report("Its rise in peak memory, in a process of its own", "MiB", peaks);
  target("of a bare read and JSON.parse", peaks.btc.median / peaks.bare.median, { atMost: 1.5 });
}

if (import.meta.main) {
  const [who, port, cookieFile, hash, count] = Deno.args;
  const ballast = Array.from({ length: Number(count) }, (_, index) => ({ index }));
  const before = processFigure(Deno.pid, "VmRSS");
  await read(who, Number(port), cookieFile, hash);
  console.log(`${processFigure(Deno.pid, "VmHWM") - before}`);
  // This use keeps the ballast alive to the end.
  assert.equal(ballast.length, Number(count));
}
