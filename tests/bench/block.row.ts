import assert from "node:assert/strict";
import { connect } from "../../mod.ts";
import { run } from "../support/cli.ts";
import { interleave, processFigure, report, target } from "./harness.ts";
import { bareSocket, firstNode, mineFullBlocks } from "./nodes.ts";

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
  const peak = (who: string) => async () =>
    Number(
      (await run([
        Deno.execPath(),
        "run",
        "-A",
        import.meta.filename!,
        who,
        `${port}`,
        cookieFile,
        hash,
      ])).stdout,
    );
  const peaks = await interleave({ bare: peak("bare"), btc: peak("btc") }, 5);
  report("Its rise in peak memory, in a process of its own", "MiB", peaks);
  target("of a bare read and JSON.parse", peaks.btc.median / peaks.bare.median, { atMost: 1.5 });
}

if (import.meta.main) {
  const [[who, port, cookieFile, hash], before] = [Deno.args, processFigure(Deno.pid, "VmRSS")];
  await read(who, Number(port), cookieFile, hash);
  console.log(`${processFigure(Deno.pid, "VmHWM") - before}`);
}
